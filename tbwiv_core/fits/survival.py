"""Observed outcomes over time, and those that a fit implies.

*Curves* are survival alone, or under competing events the cumulative incidence of each cause.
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
    """Under delayed entry, the time by which enough are at risk, if an event came before.

    One early event among a few would otherwise take the curve near its end for good.
    """
    if not cohort.has_delayed_entry:
        return None
    starts = []
    for group in list(groups) or [cohort]:
        entry, followup = np.sort(group.subjects[["entry", "followup"]].to_numpy().T)
        at_risk = entry.searchsorted(entry, "right") - followup.searchsorted(entry, "right")
        start = entry[np.argmax(at_risk >= min(ENOUGH_AT_RISK, at_risk.max() / 2))]
        if (group.subjects["followup"][group.cause > 0] <= start).any():
            starts.append(float(start))
    return max(starts, default=None)


def observed_curves(cohort: Cohort, start: float | None = None) -> list[pd.DataFrame]:
    """Among those free of every event at ``start``, which by default is ``curves_start``."""
    if (start := curves_start(cohort) if start is None else start) is not None:
        late = cohort.subjects.assign(entry=cohort.subjects["entry"].clip(lower=start))
        if len(rows := np.flatnonzero(late["followup"] > start)):
            cohort = replace(cohort, subjects=late).only(rows)
    if not cohort.columns.competing_names:
        return [survival_steps(cohort.subjects)]
    entry, followup = cohort.subjects[["entry", "followup"]].to_numpy().T
    causes = range(1, 1 + len(cohort.cause_names))
    return [aalen_johansen(entry, followup, cohort.cause, which) for which in causes]


def curves_on_a_grid(cohort: Cohort, start: float | None = None) -> list[pd.DataFrame]:
    """The observed curves without their steps, which are subjects' event times."""

    def on_grid(steps: pd.DataFrame) -> pd.DataFrame:
        grid = np.linspace(steps["time"].iloc[0], steps["time"].iloc[-1], _GRID)
        return steps.iloc[np.searchsorted(steps["time"], grid, "right") - 1].assign(time=grid)

    return list(map(on_grid, observed_curves(cohort, start)))


def survival_steps(subjects: pd.DataFrame) -> pd.DataFrame:
    """Kaplan-Meier, with a log-log 95% interval. Subjects are at risk only after their entry."""
    from statsmodels.duration.survfunc import SurvfuncRight  # slow to import

    names, first = ["time", "estimate", "lower", "upper"], [subjects["entry"].min(), 1, 1, 1]
    if not subjects["event"].any():
        return pd.DataFrame([first], columns=names)
    entry = np.nextafter(subjects["entry"].to_numpy(float), np.inf)  # it counts ties as at risk
    with np.errstate(divide="ignore", invalid="ignore"):
        curve = SurvfuncRight(
            subjects["followup"].to_numpy(), subjects["event"].to_numpy(int), entry
        )
        survival = curve.surv_prob
        spread = np.exp(ndtri(0.975) * curve.surv_prob_se / (survival * -np.log(survival)))
    steps = np.column_stack(
        [curve.surv_times, survival, survival**spread, survival ** (1 / spread)]
    )
    last = [subjects["followup"].max(), *steps[-1, 1:]]
    return pd.DataFrame([first, *steps, last], columns=names)


def predicted_curves(fit: Fit) -> list[pd.DataFrame]:
    """From the mean fitted hazards of those at risk.

    Like the observed ones they respect censoring and delayed entry, and extrapolate nobody.
    """
    cohort, scales = fit.cohort, fit.model.scales
    start = curves_start(cohort)
    edges = np.linspace(
        cohort.subjects["entry"].min() if start is None else start, cohort.domain[1], _STEPS + 1
    )
    middles = (edges[:-1] + edges[1:]) / 2
    at_risk, draws = cohort.at_risk(middles), fit.draws.thinned(_DRAWS)

    log_hazards = log_hazards_at(fit.model, scales.time(middles))
    total = np.zeros((fit.model.causes, _STEPS))
    for draw in range(len(draws)):
        own = log_hazards(Curves(fit.design, draws[draw : draw + 1], slice(None)))[:, :, 0]
        total += np.exp(np.where(at_risk, own, -np.inf)).sum(axis=2)
    hazards = total / (len(draws) * at_risk.sum(axis=1).clip(min=1))
    survival, risks = chances(hazards * np.diff(scales.time(edges)))
    curves = risks if cohort.columns.competing_names else [survival]
    return [pd.DataFrame({"time": edges, "estimate": each}) for each in curves]
