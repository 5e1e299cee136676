"""Observed outcomes over time, and those that a fit implies.

*Curves* are a list of tables of ``time`` and ``estimate``: survival alone, or under competing
events the cumulative incidence of each cause. Observed ones also have ``lower`` and ``upper``.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.exploration.incidence import aalen_johansen
from tbwiv_core.fits.fit import Fit
from tbwiv_core.model.curves import Curves, log_hazards_at
from tbwiv_core.model.hazard.chances import chances

ENOUGH_AT_RISK = 10
_STEPS = 200
_DRAWS = 40
_GRID = 60


def curves_start(cohort: Cohort, groups: Iterable[Cohort] = ()) -> float | None:
    """Return the time at which the curves should start, or None to start at the first entry.

    Under delayed entry, one early event among a few would take a curve near its end for good. So if
    an event came before enough were at risk, the curves start when enough were. With ``groups``, it
    is the latest such time of any group.
    """
    if not cohort.has_delayed_entry:
        return None
    starts = []
    for group in list(groups) or [cohort]:
        entry, followup = np.sort(group.subjects[["entry", "followup"]].to_numpy().T)
        at_risk = entry.searchsorted(entry, "right") - followup.searchsorted(entry, "right")
        enough = min(ENOUGH_AT_RISK, at_risk.max() / 2)
        start = entry[np.argmax(at_risk >= enough)]
        if (group.subjects["followup"][group.cause > 0] <= start).any():
            starts.append(float(start))
    return max(starts, default=None)


def observed_curves(cohort: Cohort, start: float | None = None) -> list[pd.DataFrame]:
    """Return the Kaplan-Meier curve, or each cause's Aalen-Johansen cumulative incidence.

    They are among those free of every event at ``start``, which by default is ``curves_start``.
    """
    if start is None:
        start = curves_start(cohort)
    if start is not None:
        cohort = _at_risk_from(cohort, start)
    if not cohort.columns.competing_names:
        return [survival_steps(cohort.subjects)]
    entry, followup = cohort.subjects[["entry", "followup"]].to_numpy().T
    causes = range(1, 1 + len(cohort.cause_names))
    return [aalen_johansen(entry, followup, cohort.cause, cause) for cause in causes]


def _at_risk_from(cohort: Cohort, start: float) -> Cohort:
    """Return the subjects followed beyond ``start``, with no entry before it.

    If there are none, the cohort is returned as it is.
    """
    subjects = cohort.subjects.assign(entry=cohort.subjects["entry"].clip(lower=start))
    rows = np.flatnonzero(subjects["followup"] > start)
    if not len(rows):
        return cohort
    return replace(cohort, subjects=subjects).only(rows)


def curves_on_a_grid(cohort: Cohort, start: float | None = None) -> list[pd.DataFrame]:
    """Return the observed curves at even times, since their steps are subjects' event times."""

    def on_grid(steps: pd.DataFrame) -> pd.DataFrame:
        grid = np.linspace(steps["time"].iloc[0], steps["time"].iloc[-1], _GRID)
        latest_steps = np.searchsorted(steps["time"], grid, "right") - 1
        return steps.iloc[latest_steps].assign(time=grid)

    return list(map(on_grid, observed_curves(cohort, start)))


def survival_steps(subjects: pd.DataFrame) -> pd.DataFrame:
    """Return the Kaplan-Meier curve, with a log-log 95% interval. Risk starts only after entry."""
    from statsmodels.duration.survfunc import SurvfuncRight  # slow to import

    columns = ["time", "estimate", "lower", "upper"]
    first_row = [subjects["entry"].min(), 1, 1, 1]
    if not subjects["event"].any():
        return pd.DataFrame([first_row], columns=columns)
    # Statsmodels would count a subject as at risk at the very time of entry.
    entry = np.nextafter(subjects["entry"].to_numpy(float), np.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        curve = SurvfuncRight(
            subjects["followup"].to_numpy(), subjects["event"].to_numpy(int), entry
        )
        survival = curve.surv_prob
        exponent = np.exp(ndtri(0.975) * curve.surv_prob_se / (survival * -np.log(survival)))
    steps = np.column_stack(
        [curve.surv_times, survival, survival**exponent, survival ** (1 / exponent)]
    )
    last_row = [subjects["followup"].max(), *steps[-1, 1:]]
    return pd.DataFrame([first_row, *steps, last_row], columns=columns)


def predicted_curves(fit: Fit) -> list[pd.DataFrame]:
    """Return the curves that a fit implies, from the mean fitted hazards of those at risk.

    Like the observed ones they respect censoring and delayed entry, and extrapolate nobody.
    """
    cohort = fit.cohort
    scales = fit.model.scales
    start = curves_start(cohort)
    if start is None:
        start = cohort.subjects["entry"].min()
    edges = np.linspace(start, cohort.domain[1], _STEPS + 1)
    middles = (edges[:-1] + edges[1:]) / 2
    at_risk = cohort.at_risk(middles)
    draws = fit.draws.thinned(_DRAWS)

    log_hazards = log_hazards_at(fit.model, scales.time(middles))
    total = np.zeros((fit.model.causes, _STEPS))
    for draw in range(len(draws)):
        trajectories = Curves(fit.design, draws[draw : draw + 1], slice(None))
        log_hazard = log_hazards(trajectories)[:, :, 0]  # (cause, time, subject)
        total += np.exp(np.where(at_risk, log_hazard, -np.inf)).sum(axis=2)
    hazards = total / (len(draws) * at_risk.sum(axis=1).clip(min=1))
    survival, risks = chances(hazards * np.diff(scales.time(edges)))
    curves = risks if cohort.columns.competing_names else [survival]
    return [pd.DataFrame({"time": edges, "estimate": curve}) for curve in curves]
