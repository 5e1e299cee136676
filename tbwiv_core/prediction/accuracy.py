"""How well held-out subjects' risks matched what happened, from one landmark to one horizon."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.text import counted
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.exploration.incidence import aalen_johansen
from tbwiv_core.fits.survival import survival_steps
from tbwiv_core.prediction import metrics

RESAMPLES = 1000
_RESAMPLES_AT_ONCE = 100
_MOST_GROUPS = 10
_EVENTS_A_GROUP = 8

# From subjects and their folds, the risk of each by a model that never saw them.
HeldOut = Callable[[Cohort, Ints], Floats]


@dataclass(frozen=True, eq=False)
class Accuracy:
    """Scores are ``auc`` and ``brier``, each with ``_lower`` and ``_upper`` from the bootstrap.

    Attributes:
        counts: Who was ``at_risk``, and how many of them were ``events`` or ``censored``, or
            had a ``competing`` event if the study has those.
        left_out: The ids of the other subjects, by the reason.
        differences: The scores of ``model`` less those of ``against``, on the same resamples.
        calibration: ``predicted`` and ``observed`` risk, in groups by each model's prediction.
    """

    landmark: float
    horizon: float
    counts: dict[str, int]
    left_out: dict[str, list[str]]
    scores: pd.DataFrame
    differences: pd.DataFrame
    calibration: pd.DataFrame


def risk_set(cohort: Cohort, landmark: float) -> tuple[Ints, dict[str, list[str]]]:
    """The rows of the subjects who can be given a forecast, and why each other one cannot."""
    subjects, first = cohort.subjects, cohort.visits.groupby("subject")["time"].min()
    gone = subjects["followup"] <= landmark
    present = ~gone & (subjects["entry"] <= landmark)
    reasons = {
        "had already had the event": gone & subjects["event"],
        "had already had a competing event": gone & (cohort.cause > 1),
        "were already censored": gone & (cohort.cause == 0),
        "had not entered": subjects["entry"] > landmark,
        "had no visit yet": present & (first > landmark),
        "lacked a covariate": present & (first <= landmark) & cohort.lacks_covariates(landmark),
    }
    left_out = {why: subjects["id"][who].tolist() for why, who in reasons.items() if who.any()}
    return np.flatnonzero(~np.any([*reasons.values()], axis=0)), left_out


def assess(
    cohort: Cohort, fold_of: Ints, models: Mapping[str, HeldOut], landmark: float, horizon: float
) -> Accuracy:
    """The observed risk of the other folds is a yardstick. It ranks nobody, so its AUC is a half.

    A subject who has a competing event is known not to have the main one, and so is a control.
    """
    rows, left_out = risk_set(cohort, landmark)
    at_risk, fold_of = cohort.only(rows), fold_of[rows]
    risks = {name: held_out(at_risk, fold_of) for name, held_out in models.items()}
    outcomes = at_risk.subjects.assign(entry=landmark, cause=at_risk.cause)
    ended, free = metrics.cases_and_controls(
        outcomes["followup"].to_numpy(), at_risk.cause > 0, horizon
    )
    cases = ended & (at_risk.cause == 1)
    controls = (ended | free) & ~cases
    if min(cases.sum(), controls.sum()) < 2:
        raise InputError(
            f"Of the {counted(len(rows), 'subject')} at risk at {landmark:g}, {cases.sum()} had "
            f"the event by {horizon:g} and {controls.sum()} stayed free of it. Scores need 2 of "
            "each."
        )

    groups = int(np.clip(cases.sum() // _EVENTS_A_GROUP, 2, _MOST_GROUPS))
    calibration = [_calibration(outcomes, risk, groups, horizon) for risk in risks.values()]
    by_fold = {k: _observed(outcomes[fold_of != k], horizon)["observed"] for k in set(fold_of)}
    yardstick = "Aalen-Johansen" if cohort.columns.competing_names else "Kaplan-Meier"
    risks[yardstick] = np.array([by_fold[fold] for fold in fold_of])
    scores = _resampled_scores(outcomes, risks, horizon)
    scores[yardstick]["auc"] = 0.5
    counts = {"at_risk": len(rows), "events": cases.sum(), "censored": np.sum(~cases & ~controls)}
    if cohort.columns.competing_names:
        counts["competing"] = np.sum(ended & ~cases)
    return Accuracy(
        landmark,
        horizon,
        {name: int(count) for name, count in counts.items()},
        left_out,
        pd.DataFrame({"model": name} | _intervals(own) for name, own in scores.items()),
        pd.DataFrame(
            {"model": one, "against": other} | _intervals(scores[one] - scores[other])
            for one, other in combinations(scores, 2)
        ),
        pd.concat(calibration, keys=list(models), names=["model", "group"]).reset_index(),
    )


def _resampled_scores(
    outcomes: pd.DataFrame, risks: Mapping[str, Floats], horizon: float
) -> dict[str, pd.DataFrame]:
    """The first row is the sample itself. Each resample has censoring weights of its own."""
    followup, cause = outcomes["followup"].to_numpy(), outcomes["cause"].to_numpy()
    cases = metrics.cases_and_controls(followup, cause == 1, horizon)[0]
    rng, n = np.random.default_rng(0), len(outcomes)
    found: dict[str, list[pd.DataFrame]] = {name: [] for name in risks}
    for batch in range(1 + RESAMPLES // _RESAMPLES_AT_ONCE):
        counts = np.ones((1, n))
        if batch:
            counts = rng.multinomial(n, counts[0] / n, _RESAMPLES_AT_ONCE).astype(float)
        weights = metrics.censoring_weights(followup, cause > 0, horizon, counts)
        for name, risk in risks.items():
            auc = metrics.auc(risk, cases, weights)
            brier = metrics.brier_score(risk, cases, weights)
            found[name].append(pd.DataFrame({"auc": auc, "brier": brier}))
    return {name: pd.concat(parts, ignore_index=True) for name, parts in found.items()}


def _intervals(scores: pd.DataFrame) -> dict[str, float]:
    return {
        f"{name}{part}": float(value)
        for name, values in scores.items()
        for part, value in {
            "": values[0],
            "_lower": values[1:].quantile(0.025),
            "_upper": values[1:].quantile(0.975),
        }.items()
    }


def _calibration(outcomes: pd.DataFrame, risk: Floats, groups: int, horizon: float) -> pd.DataFrame:
    return pd.DataFrame(
        {"subjects": len(rows), "predicted": risk[rows].mean()}
        | _observed(outcomes.iloc[rows], horizon)
        for rows in np.array_split(np.argsort(risk), groups)
    )


def _observed(outcomes: pd.DataFrame, horizon: float) -> dict[str, float]:
    """The risk by the horizon, with its interval if there was an event."""
    if "competing" in outcomes:
        entry, followup, cause = (outcomes[c].to_numpy() for c in ("entry", "followup", "cause"))
        steps = aalen_johansen(entry, followup, cause, 1)
    else:
        steps = survival_steps(outcomes).rename(columns={"lower": "upper", "upper": "lower"})
        steps = (1 - steps).assign(time=steps["time"])
    last = steps[steps["time"] <= horizon].iloc[-1]
    lower, upper = last[["lower", "upper"]] if last["estimate"] else (np.nan, np.nan)
    return {"observed": last["estimate"], "lower": lower, "upper": upper}
