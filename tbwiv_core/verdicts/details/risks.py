"""The absolute risks from a landmark time, in the lowest and the highest quartile.

Subjects are ranked by what was known at the landmark. Each cause has a Cox model of the quartile,
the level, the other kind of variability and the covariates. Everyone's risk is then taken as if
they were in one quartile.
"""

from itertools import pairwise

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Bools, Floats, Ints
from tbwiv_core.common.codes import Doubt
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.defaults import round_times
from tbwiv_core.verdicts.details.detail import Detail
from tbwiv_core.verdicts.details.incidence import Incidence
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.past.method import covariate_key
from tbwiv_core.verdicts.past.regression import Coefficients, Predictor, Regression
from tbwiv_core.verdicts.past.risk_sets import RiskSets, risk_sets
from tbwiv_core.verdicts.ratio import Z_95
from tbwiv_core.verdicts.steps import KINDS

GROUPS = {"low": 0, "high": 3}  # their quartiles
QUARTILE_PRIOR_SD = 2.5  # a competing event may never have come in one of them
_INDICATORS = np.eye(4)[:, 1:]
_LEAST_EVENTS = 20
_FIRST_EVENTS = 5  # no risk is given for a time before so many have come
_STILL_FOLLOWED = 0.1  # the least share of each stratum, at the last time that is given
_ENOUGH_VISITS = 10  # more make a landmark no better
_LANDMARKS = 16  # about so many round times are tried as the landmark
_TIMES = 12  # and about so many are given a risk
_BINS_A_TIME = 5
_USUAL_LEVELS = 0.1, 0.9  # the quantiles of a group that must overlap the other's
_EXAMPLES = 3  # subjects of each group


def risks(evidence: Evidence, kind: str) -> Detail:
    """Return each group's standardised risk at some round times, with example subjects."""
    cohort = evidence.readings.by_visit
    if cohort.has_notice(Doubt.SAMPLING_WEIGHTS):
        raise FitFailure(
            "the subjects seem to have weights, so their risks are not the population's"
        )
    landmark = _landmark_of(cohort)
    visit_counts = _visits_by(cohort, landmark)
    members = np.flatnonzero(visit_counts)
    exits = cohort.subjects["followup"].to_numpy()[members]
    cause = cohort.cause[members]
    times = _times_to_show(landmark, _last_time(cohort, members), exits[cause == 1])
    regression, quartile = at_landmark(evidence, kind, landmark)
    level = regression.predictors["level"].values[:, 0]
    least, most = _shared_levels(level, quartile)
    example_level = np.median([least, most, np.median(level)])
    distance = np.abs(level - example_level)

    def with_quartiles(quartiles: Ints) -> Regression:
        indicators = Predictor(_INDICATORS[quartiles], QUARTILE_PRIOR_SD)
        return regression.replacing({"quartile": indicators})

    observed = with_quartiles(quartile)
    edges = [np.linspace(*ends, _BINS_A_TIME + 1)[1:] for ends in pairwise([landmark, *times])]
    incidence = Incidence(
        np.r_[landmark, *edges],
        exits,
        cause,
        cohort.stratum[members],
        observed.matrix,
        [_fitted(cohort, number, observed) for number in range(len(cohort.cause_names))],
    )
    at_times = slice(_BINS_A_TIME - 1, None, _BINS_A_TIME)
    rows = []
    examples = {}
    for group, group_quartile in GROUPS.items():
        all_in_group = with_quartiles(np.full(len(members), group_quartile))
        risk, error = incidence.standardised_risk(all_in_group.matrix)
        figures = _with_limits(risk[at_times], error[at_times])
        rows.append(pd.DataFrame({"time": times, "group": group} | figures))
        chosen = _example_subjects(distance, visit_counts[members], quartile == group_quartile)
        examples[group] = members[chosen].tolist()
    table = pd.concat(rows, ignore_index=True)
    return Detail(table, landmark=landmark, examples=examples, is_extrapolated=least > most)


def at_landmark(evidence: Evidence, kind: str, landmark: float) -> tuple[Regression, Ints]:
    """Return the predictors that risks are standardised over, and each subject's quartile.

    Both are for those at risk at the landmark, who form the regression's one risk set.
    """
    cohort = evidence.readings.by_visit
    just_after = np.array([landmark + 1e-9 * evidence.adjusted_model.scales.time_unit])
    everyone = RiskSets(just_after, np.zeros(1, int), np.flatnonzero(_visits_by(cohort, landmark)))
    predictors = evidence.past.regression_on(evidence.adjusted_model, everyone).predictors
    values = predictors[KINDS[kind]].values
    quartile = (values > np.quantile(values, [0.25, 0.5, 0.75])).sum(axis=1)
    if np.bincount(quartile, minlength=4).min() < len(values) / 8:
        raise FitFailure("too many subjects have the same estimate at the landmark")
    other_kind = [name for other, name in KINDS.items() if other != kind]
    names = ["level", "level_spline", *other_kind, *map(covariate_key, cohort.hazard_terms)]
    kept = {name: predictors[name] for name in names if name in predictors}
    return Regression(everyone, kept), quartile


def _landmark_of(cohort: Cohort) -> float:
    """Return the window's end, or else the round time that most events follow on enough visits."""
    if cohort.columns.exposure_until is not None:
        return cohort.columns.exposure_until

    is_counted = cohort.cause == 1
    if cohort.strata:
        everyone = np.arange(len(is_counted))
        is_counted &= cohort.subjects["followup"].to_numpy() <= _last_time(cohort, everyone)

    def information(time: float) -> int:
        """Count the visits by this time, after their first two, of those who have a later event."""
        visit_counts = _visits_by(cohort, time)[is_counted]
        return int(np.sum(visit_counts.clip(2, _ENOUGH_VISITS) - 2))

    return max(round_times(*cohort.domain, _LANDMARKS), key=information)


def _visits_by(cohort: Cohort, landmark: float) -> Ints:
    """Count each subject's visits up to the landmark, or give 0 if it is not then at risk."""
    entry, followup = cohort.subjects[["entry", "followup"]].to_numpy().T
    seen = cohort.visits["subject"][cohort.visits["time"] <= landmark]
    return np.bincount(seen, minlength=len(entry)) * ((entry <= landmark) & (landmark < followup))


def _last_time(cohort: Cohort, members: Ints) -> float:
    """Return the time at which the follow-up of these subjects first runs out in a stratum."""
    exits = cohort.subjects["followup"].iloc[members].groupby(cohort.stratum[members])
    return float(exits.quantile(1 - _STILL_FOLLOWED).min())


def _times_to_show(landmark: float, last: float, event_times: Floats) -> list[float]:
    """Return the round times at which to give a risk, and fail if the events are too few."""
    if len(event_times) >= _LEAST_EVENTS and last > landmark:
        first = np.sort(event_times)[_FIRST_EVENTS - 1]
        if times := [time for time in round_times(landmark, last, _TIMES) if time >= first]:
            return times
    raise FitFailure(f"too few events came between the landmark, at {landmark:g}, and {last:.3g}")


def _fitted(cohort: Cohort, cause: int, at_landmark: Regression) -> Coefficients:
    """Fit one cause's Cox model, with each subject's predictors fixed at the landmark."""
    members = at_landmark.sets.subject
    size = at_landmark.matrix.shape[1]
    entries = np.full(len(cohort.subjects), np.inf)  # so that only the members are ever at risk
    entries[members] = -np.inf
    sets = risk_sets(cohort, cause, entries)
    if len(sets.times) < _LEAST_EVENTS:  # too few for more than one rate for all
        return Coefficients(np.zeros(size), np.zeros((size, size)))
    rows = np.searchsorted(members, sets.subject)
    predictors = {
        name: Predictor(values[rows], prior_sd)
        for name, (values, prior_sd) in at_landmark.predictors.items()
    }
    return Regression(sets, predictors).fitted()


def _with_limits(risk: Floats, error: Floats) -> dict[str, Floats]:
    """Return risks with 95% limits, which are symmetric on the scale of log(−log(1 − risk))."""
    hazard = -np.log1p(-risk)
    factor = np.exp(Z_95 * error / ((1 - risk) * hazard))
    lower, upper = -np.expm1(-hazard / factor), -np.expm1(-hazard * factor)
    return {"risk": risk, "lower": lower, "upper": upper}


def _shared_levels(level: Floats, quartile: Ints) -> tuple[float, float]:
    """Return the least and the most level that are usual in both groups.

    If no level is usual in both, the least is above the most.
    """
    ends = np.array(
        [np.quantile(level[quartile == number], _USUAL_LEVELS) for number in GROUPS.values()]
    )
    return float(ends[:, 0].max()), float(ends[:, 1].min())


def _example_subjects(distance: Floats, visit_counts: Ints, is_in_group: Bools) -> Ints:
    """Return the few rows at the least distance, among the half of a group with most visits."""
    rows = np.flatnonzero(is_in_group & (visit_counts >= np.median(visit_counts[is_in_group])))
    return rows[np.argsort(distance[rows], stable=True)[:_EXAMPLES]]
