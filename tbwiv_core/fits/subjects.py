"""Every subject's fitted level and variability, and the subjects who stand out."""

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.errors import InputError
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.fit import Fit
from tbwiv_core.model.curves import Curves
from tbwiv_core.model.noise.kinds import Noise

_SUBJECTS_AT_ONCE = 24  # each is computed at the times of all the others in its batch
_DEPTH_TIMES = 25
_DEPTH_DRAWS = 100
_LEAST_FOR_DEPTH = 8  # subjects


def subject_estimates(fit: Fit, at: float | None = None) -> pd.DataFrame:
    """Return a row for each subject at one ``time``, which by default is its last visit.

    ``level`` is a posterior median, with a 95% interval from ``level_lower`` to ``level_upper``.
    ``wiv`` and ``scatter`` have the same columns, if the model has them. ``extrapolated`` says
    whether the time is outside that subject's visits.
    """
    spans = visit_spans(fit.cohort)
    times = spans["last"].to_numpy(float)
    if at is not None:
        _check_time(fit.cohort, at)
        times = np.full(len(spans), float(at))

    batches = np.array_split(np.arange(len(times)), -(-len(times) // _SUBJECTS_AT_ONCE))
    estimates = pd.concat([_estimates(fit, rows, times[rows]) for rows in batches])
    table = pd.DataFrame({"id": fit.cohort.subjects["id"].to_numpy(), "time": times})
    is_extrapolated = (times < spans["first"].to_numpy()) | (times > spans["last"].to_numpy())
    return table.join(estimates).assign(extrapolated=is_extrapolated)


def visit_spans(cohort: Cohort) -> pd.DataFrame:
    """Return the times of each subject's ``first`` and ``last`` visit."""
    times = cohort.visits.groupby("subject")["time"]
    return pd.DataFrame({"first": times.min(), "last": times.max()})


def variability_column(fit: Fit) -> str | None:
    """Return the column of ``subject_estimates`` that has this model's variability, if any does."""
    if fit.model.has_wiv:
        return "wiv"
    return "scatter" if fit.spec.has_scatter else None


def by_variability(fit: Fit, estimates: pd.DataFrame) -> pd.Series:
    """Return each subject's variability by its row, the highest first. None is extrapolated."""
    observed = estimates[~estimates["extrapolated"]]
    return observed[variability_column(fit)].sort_values(ascending=False, kind="stable")


def usual_span(cohort: Cohort) -> tuple[float, float]:
    """Return the median first and last visit, of the subjects who have more than one."""
    spans = visit_spans(cohort)
    medians = spans[spans["last"] > spans["first"]].median()
    return float(medians["first"]), float(medians["last"])


def by_depth(fit: Fit) -> pd.Series:
    """Return the modified band depth of each subject's trajectory by its row, the deepest first.

    A deep curve lies amid the others, and a shallow one at their edge. They are compared over the
    ``usual_span``, and only if a subject's visits cover half of it. It is empty if too few do.
    """
    from skfda import FDataGrid  # slow to import
    from skfda.exploratory.depth import ModifiedBandDepth

    spans, (start, stop) = visit_spans(fit.cohort), usual_span(fit.cohort)
    covered = spans["last"].clip(upper=stop) - spans["first"].clip(lower=start)
    rows = np.flatnonzero(covered >= (stop - start) / 2)
    if len(rows) < _LEAST_FOR_DEPTH:
        return pd.Series(dtype=float)

    times = np.linspace(start, stop, _DEPTH_TIMES)
    curves = Curves(fit.design, fit.draws.thinned(_DEPTH_DRAWS), rows)
    levels = curves.level(fit.model.scales.time(times)).mean(axis=1)
    depths = ModifiedBandDepth()(FDataGrid(levels.T, times))
    return pd.Series(np.ravel(depths), rows).sort_values(ascending=False, kind="stable")


def _check_time(cohort: Cohort, time: float) -> None:
    start, stop = cohort.curve_domain
    if not start <= time <= stop:
        raise InputError(
            f"The trajectories run from {start:g} to {stop:g}, so they have no value at {time:g}."
        )


def _estimates(fit: Fit, rows: Ints, times: Floats) -> pd.DataFrame:
    """Return the figures of these subjects, each at its own time."""
    model, scales = fit.model, fit.model.scales
    distinct, places = np.unique(scales.time(times), return_inverse=True)
    curves = Curves(fit.design, fit.draws, rows)
    values = {"level": scales.user_marker(curves.level(distinct))}
    if model.has_wiv:
        values["wiv"] = model.unit("wiv") * curves.feature("wiv", distinct)
    if model.noise != Noise.COMMON:
        values["scatter"] = scales.marker_unit * curves.noise_sd(distinct)

    columns: dict[str, Floats] = {}
    for name, at_every_time in values.items():
        draws = at_every_time[places, :, np.arange(len(rows))]  # (subject, draw)
        middle, lower, upper = np.quantile(draws, [0.5, 0.025, 0.975], axis=1)
        columns |= {name: middle, f"{name}_lower": lower, f"{name}_upper": upper}
    return pd.DataFrame(columns, index=rows)
