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

# A function from some subjects and their folds to each one's risk, by a model that never saw it.
HeldOut = Callable[[Cohort, Ints], Floats]


@dataclass(frozen=True, eq=False)
class Accuracy:
    """How well some models forecast the event between a landmark and a horizon.

    Attributes:
        counts: The number of subjects ``at_risk``, and how many of them were ``events`` or
            ``censored``, or had a ``competing`` event if the study has those.
        left_out: The ids of the other subjects, by the reason.
        scores: Each ``model``'s ``auc`` and ``brier``, with their ``_lower`` and ``_upper`` limits
            from the bootstrap.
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
    """Return the rows of the subjects who can be given a forecast, and the other ids by reason."""
    subjects = cohort.subjects
    first_visit = cohort.visits.groupby("subject")["time"].min()
    gone = subjects["followup"] <= landmark
    present = ~gone & (subjects["entry"] <= landmark)
    seen = present & (first_visit <= landmark)
    reasons = {
        "had already had the event": gone & subjects["event"],
        "had already had a competing event": gone & (cohort.cause > 1),
        "were already censored": gone & (cohort.cause == 0),
        "had not entered": subjects["entry"] > landmark,
        "had no visit yet": present & (first_visit > landmark),
        "lacked a covariate": seen & cohort.lacks_covariates(landmark),
    }
    left_out = {why: subjects["id"][who].tolist() for why, who in reasons.items() if who.any()}
    return np.flatnonzero(~np.any([*reasons.values()], axis=0)), left_out


def assess(
    cohort: Cohort, fold_of: Ints, models: Mapping[str, HeldOut], landmark: float, horizon: float
) -> Accuracy:
    """Score each model's held-out risks, for the subjects who are at risk at the landmark.

    ``fold_of`` gives each subject's fold. The observed risk in the other folds joins the models as
    a yardstick. It ranks nobody, so its AUC is a half.
    """
    rows, left_out = risk_set(cohort, landmark)
    at_risk = cohort.only(rows)
    fold_of = fold_of[rows]
    risks = {name: held_out(at_risk, fold_of) for name, held_out in models.items()}
    counts = _count_outcomes(at_risk, landmark, horizon)
    outcomes = at_risk.subjects.assign(entry=landmark, cause=at_risk.cause)

    groups = int(np.clip(counts["events"] // _EVENTS_A_GROUP, 2, _MOST_GROUPS))
    calibration = [_calibration(outcomes, risk, groups, horizon) for risk in risks.values()]

    yardstick = "Aalen-Johansen" if cohort.columns.competing_names else "Kaplan-Meier"
    risks[yardstick] = _risk_in_other_folds(outcomes, fold_of, horizon)
    scores = _resampled_scores(outcomes, risks, horizon)
    scores[yardstick]["auc"] = 0.5
    return Accuracy(
        landmark,
        horizon,
        counts,
        left_out,
        pd.DataFrame({"model": name} | _intervals(table) for name, table in scores.items()),
        pd.DataFrame(
            {"model": one, "against": other} | _intervals(scores[one] - scores[other])
            for one, other in combinations(scores, 2)
        ),
        pd.concat(calibration, keys=list(models), names=["model", "group"]).reset_index(),
    )


def _count_outcomes(at_risk: Cohort, landmark: float, horizon: float) -> dict[str, int]:
    """Return ``Accuracy.counts``, and refuse if there are too few cases or controls to score.

    A subject who has a competing event is known not to have the main one, and so is a control.
    """
    followup = at_risk.subjects["followup"].to_numpy()
    had_any_event, stayed_free = metrics.cases_and_controls(followup, at_risk.cause > 0, horizon)
    cases = had_any_event & (at_risk.cause == 1)
    controls = (had_any_event | stayed_free) & ~cases
    if min(cases.sum(), controls.sum()) < 2:
        raise InputError(
            f"Of the {counted(len(followup), 'subject')} at risk at {landmark:g}, {cases.sum()} "
            f"had the event by {horizon:g} and {controls.sum()} stayed free of it. Scores need 2 "
            "of each."
        )
    counts = {
        "at_risk": len(followup),
        "events": int(cases.sum()),
        "censored": int(np.sum(~cases & ~controls)),
    }
    if at_risk.columns.competing_names:
        counts["competing"] = int(np.sum(had_any_event & ~cases))
    return counts


def _risk_in_other_folds(outcomes: pd.DataFrame, fold_of: Ints, horizon: float) -> Floats:
    """Return, for each subject, the observed risk among the subjects of the other folds."""
    by_fold = {
        fold: _observed_risk(outcomes[fold_of != fold], horizon)["observed"]
        for fold in set(fold_of)
    }
    return np.array([by_fold[fold] for fold in fold_of])


def _resampled_scores(
    outcomes: pd.DataFrame, risks: Mapping[str, Floats], horizon: float
) -> dict[str, pd.DataFrame]:
    """Return each model's ``auc`` and ``brier``, on the sample and then on each resample.

    All models share the bootstrap's resamples. Each resample has censoring weights of its own.
    """
    followup, cause = outcomes["followup"].to_numpy(), outcomes["cause"].to_numpy()
    cases, _ = metrics.cases_and_controls(followup, cause == 1, horizon)
    rng = np.random.default_rng(0)
    subjects = len(outcomes)
    batches: dict[str, list[pd.DataFrame]] = {name: [] for name in risks}
    for batch in range(1 + RESAMPLES // _RESAMPLES_AT_ONCE):
        if batch == 0:
            counts = np.ones((1, subjects))
        else:
            equal_chances = np.ones(subjects) / subjects
            counts = rng.multinomial(subjects, equal_chances, _RESAMPLES_AT_ONCE).astype(float)
        weights = metrics.censoring_weights(followup, cause > 0, horizon, counts)
        for name, risk in risks.items():
            auc = metrics.auc(risk, cases, weights)
            brier = metrics.brier_score(risk, cases, weights)
            batches[name].append(pd.DataFrame({"auc": auc, "brier": brier}))
    return {name: pd.concat(parts, ignore_index=True) for name, parts in batches.items()}


def _intervals(scores: pd.DataFrame) -> dict[str, float]:
    """Return each score from the first row, with 95% percentile limits from the other rows."""
    figures = {}
    for name, values in scores.items():
        figures[f"{name}"] = float(values[0])
        figures[f"{name}_lower"] = float(values[1:].quantile(0.025))
        figures[f"{name}_upper"] = float(values[1:].quantile(0.975))
    return figures


def _calibration(outcomes: pd.DataFrame, risk: Floats, groups: int, horizon: float) -> pd.DataFrame:
    """Return the mean predicted risk and the observed risk, in equal groups by predicted risk."""
    return pd.DataFrame(
        {"subjects": len(rows), "predicted": risk[rows].mean()}
        | _observed_risk(outcomes.iloc[rows], horizon)
        for rows in np.array_split(np.argsort(risk), groups)
    )


def _observed_risk(outcomes: pd.DataFrame, horizon: float) -> dict[str, float]:
    """Return the ``observed`` risk by the horizon, with limits that are NaN if it is 0."""
    if "competing" in outcomes:
        entry = outcomes["entry"].to_numpy()
        followup = outcomes["followup"].to_numpy()
        steps = aalen_johansen(entry, followup, outcomes["cause"].to_numpy(), 1)
    else:
        # The risk is 1 − survival, so the limits change places.
        steps = survival_steps(outcomes).rename(columns={"lower": "upper", "upper": "lower"})
        steps = (1 - steps).assign(time=steps["time"])
    last = steps[steps["time"] <= horizon].iloc[-1]
    lower, upper = last[["lower", "upper"]] if last["estimate"] else (np.nan, np.nan)
    return {"observed": last["estimate"], "lower": lower, "upper": upper}
