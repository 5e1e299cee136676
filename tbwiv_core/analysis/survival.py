"""Observed survival, and the survival that a fit implies."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tbwiv_core.analysis.fit import Fit
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.model.curves import Curves

_STEPS = 200
_DRAWS = 40


def kaplan_meier(cohort: Cohort) -> pd.DataFrame:
    return survival_steps(cohort.subjects)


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


def predicted_survival(fit: Fit) -> pd.DataFrame:
    """exp(−∫ the mean fitted hazard of those at risk): the model's side of Kaplan-Meier.

    Like Kaplan-Meier it respects censoring and delayed entry, and it extrapolates nobody.
    """
    cohort, scales = fit.cohort, fit.model.scales
    edges = np.linspace(cohort.subjects["entry"].min(), cohort.domain[1], _STEPS + 1)
    middles = (edges[:-1] + edges[1:]) / 2
    at_risk, draws = cohort.at_risk(middles), fit.draws.thinned(_DRAWS)

    total = np.zeros(_STEPS)
    for draw in range(len(draws)):
        log_hazard = Curves(fit.design, draws[draw : draw + 1], slice(None)).log_hazard(
            scales.time(middles)
        )
        total += np.exp(np.where(at_risk, log_hazard[:, 0], -np.inf)).sum(axis=1)
    hazard = total / (len(draws) * at_risk.sum(axis=1).clip(min=1))
    cumulative = np.cumsum(hazard * np.diff(scales.time(edges)))
    return pd.DataFrame({"time": edges, "estimate": np.exp(-np.r_[0, cumulative])})
