"""Subjects' fitted levels and variability, who stands out, and the random effects' variances."""

import math

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.errors import InputError
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.fit import Fit
from tbwiv_core.model.curves import Curves
from tbwiv_core.model.marker.approaches import APPROACHES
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

    batch_count = math.ceil(len(times) / _SUBJECTS_AT_ONCE)
    batches = np.array_split(np.arange(len(times)), batch_count)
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
    """Return subjects' variability by their row, the highest first, unless it is extrapolated."""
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

    spans = visit_spans(fit.cohort)
    start, stop = usual_span(fit.cohort)
    covered = spans["last"].clip(upper=stop) - spans["first"].clip(lower=start)
    rows = np.flatnonzero(covered >= (stop - start) / 2)
    if len(rows) < _LEAST_FOR_DEPTH:
        return pd.Series(dtype=float)

    times = np.linspace(start, stop, _DEPTH_TIMES)
    curves = Curves(fit.design, fit.draws.thinned(_DEPTH_DRAWS), rows)
    levels = curves.level(fit.model.scales.time(times)).mean(axis=1)
    depths = ModifiedBandDepth()(FDataGrid(levels.T, times))
    return pd.Series(np.ravel(depths), rows).sort_values(ascending=False, kind="stable")


def effect_variances(fit: Fit) -> pd.DataFrame:
    """Return the posterior of each random effect's variance, by its name, in the user's units.

    The columns are ``mean``, ``sd``, and the 95% limits ``lower`` and ``upper``.
    """
    effects = APPROACHES[fit.spec.approach].effects
    scales = fit.model.scales
    rows = {}
    for place, sds in enumerate(fit.draws.effect_sd.T):
        kind = min(place, len(effects) - 1)  # the last kind stands for all the rest, by number
        effect = effects[kind]
        unit = scales.marker_unit**effect.marker_power / scales.time_unit**effect.time_power
        variances = (unit * sds.astype(float)) ** 2
        limits = np.quantile(variances, [0.025, 0.975])
        rows[effect.name.format(place - kind + 1)] = [variances.mean(), variances.std(), *limits]
    return pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "sd", "lower", "upper"])


def _check_time(cohort: Cohort, time: float) -> None:
    """Raise an ``InputError`` if the trajectories do not reach this time."""
    start, stop = cohort.curve_domain
    if not start <= time <= stop:
        raise InputError(
            f"The trajectories run from {start:g} to {stop:g}, so they have no value at {time:g}."
        )


def _estimates(fit: Fit, rows: Ints, times: Floats) -> pd.DataFrame:
    """Return the level and variability of these subjects, each at its own time, with 95% limits."""
    model, scales = fit.model, fit.model.scales
    distinct_times, places = np.unique(scales.time(times), return_inverse=True)
    curves = Curves(fit.design, fit.draws, rows)
    values = {"level": scales.user_marker(curves.level(distinct_times))}
    if model.has_wiv:
        values["wiv"] = model.unit("wiv") * curves.feature("wiv", distinct_times)
    if model.noise != Noise.COMMON:
        values["scatter"] = scales.marker_unit * curves.noise_sd(distinct_times)

    columns: dict[str, Floats] = {}
    for name, at_every_time in values.items():
        draws = at_every_time[places, :, np.arange(len(rows))]  # (subject, draw)
        median, lower, upper = np.quantile(draws, [0.5, 0.025, 0.975], axis=1)
        columns |= {name: median, f"{name}_lower": lower, f"{name}_upper": upper}
    return pd.DataFrame(columns, index=rows)
