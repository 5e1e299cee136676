"""How much does it matter? The risks from a landmark, in the lowest and the highest quartile.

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
from tbwiv_core.verdicts.past.method import covariate
from tbwiv_core.verdicts.past.regression import Coefficients, Predictor, Regression
from tbwiv_core.verdicts.past.risk_sets import RiskSets, risk_sets
from tbwiv_core.verdicts.plan import KINDS
from tbwiv_core.verdicts.ratio import CLEAR

GROUPS = {"low": 0, "high": 3}  # their quartiles
QUARTILE_PRIOR_SD = 2.5  # a competing event may never have come in one of them
_INDICATORS = np.eye(4)[:, 1:]
_LEAST_EVENTS = 20
_FIRST_EVENTS = 5  # no risk is given for a time before so many have come
_STILL_FOLLOWED = 0.1  # the least share of each stratum, at the last time that is given
_ENOUGH_VISITS = 10
_LANDMARKS, _TIMES, _BINS_A_TIME = 16, 12, 5
_USUAL_LEVELS = 0.1, 0.9  # the quantiles of a group that must overlap the other's
_EXAMPLES = 3


def risks(evidence: Evidence, kind: str) -> Detail:
    cohort = evidence.readings.by_visit
    if cohort.has_notice(Doubt.SAMPLING_WEIGHTS):
        raise FitFailure(
            "the subjects seem to have weights, so their risks are not the population's"
        )
    visits = _visits_by(cohort, landmark := landmark_of(cohort))
    members = np.flatnonzero(visits)
    exits, cause = cohort.subjects["followup"].to_numpy()[members], cohort.cause[members]
    times = _times(landmark, _last_time(cohort, members), exits[cause == 1])
    regression, quartile = at_landmark(evidence, kind, landmark)
    level = regression.predictors["level"].values[:, 0]
    least, most = shared_levels(level, quartile)
    distance = np.abs(level - np.median([least, most, np.median(level)]))

    def within(quartiles: Ints) -> Regression:
        indicators = Predictor(_INDICATORS[quartiles], QUARTILE_PRIOR_SD)
        return regression.replacing({"quartile": indicators})

    observed = within(quartile)
    edges = [np.linspace(*ends, _BINS_A_TIME + 1)[1:] for ends in pairwise([landmark, *times])]
    incidence = Incidence(
        np.r_[landmark, *edges],
        exits,
        cause,
        cohort.stratum[members],
        observed.matrix,
        [_fitted(cohort, each, observed) for each in range(len(cohort.cause_names))],
    )
    rows, examples = [], {}
    for group, own in GROUPS.items():
        by_bin = incidence.had_they(within(np.full(len(members), own)).matrix)
        risk, error = (each[_BINS_A_TIME - 1 :: _BINS_A_TIME] for each in by_bin)
        rows.append(pd.DataFrame({"time": times, "group": group} | _with_limits(risk, error)))
        examples[group] = members[_nearest(distance, visits[members], quartile == own)].tolist()
    table = pd.concat(rows, ignore_index=True)
    return Detail(table, landmark=landmark, examples=examples, is_extrapolated=least > most)


def at_landmark(evidence: Evidence, kind: str, landmark: float) -> tuple[Regression, Ints]:
    """What is held for those then at risk, as one set, and each one's quartile."""
    cohort = evidence.readings.by_visit
    just_after = np.array([landmark + 1e-9 * evidence.adjusted.scales.time_unit])
    everyone = RiskSets(just_after, np.zeros(1, int), np.flatnonzero(_visits_by(cohort, landmark)))
    known = evidence.past.regression_on(evidence.adjusted, everyone).predictors
    values = known[KINDS[kind]].values
    quartile = (values > np.quantile(values, [0.25, 0.5, 0.75])).sum(axis=1)
    if np.bincount(quartile, minlength=4).min() < len(values) / 8:
        raise FitFailure("too many subjects have the same estimate at the landmark")
    other_kind = [name for other, name in KINDS.items() if other != kind]
    held = ["level", "level_spline", *other_kind, *map(covariate, cohort.hazard_terms)]
    return Regression(everyone, {name: known[name] for name in held if name in known}), quartile


def landmark_of(cohort: Cohort) -> float:
    """The end of the window, or else the round time that most events follow on enough visits."""
    if cohort.columns.exposure_until is not None:
        return cohort.columns.exposure_until

    def information(time: float) -> int:
        visits = _visits_by(cohort, time)[is_counted]
        return int(np.sum(visits.clip(2, _ENOUGH_VISITS) - 2))

    is_counted = cohort.cause == 1
    if cohort.strata:
        everyone = np.arange(len(is_counted))
        is_counted &= cohort.subjects["followup"].to_numpy() <= _last_time(cohort, everyone)

    return max(round_times(*cohort.domain, _LANDMARKS), key=information)


def _visits_by(cohort: Cohort, landmark: float) -> Ints:
    """Of each subject who is at risk just after it. The others have 0."""
    entry, followup = cohort.subjects[["entry", "followup"]].to_numpy().T
    seen = cohort.visits["subject"][cohort.visits["time"] <= landmark]
    return np.bincount(seen, minlength=len(entry)) * ((entry <= landmark) & (landmark < followup))


def _last_time(cohort: Cohort, members: Ints) -> float:
    """Return the time at which the follow-up of these subjects first runs out in a stratum."""
    exits = cohort.subjects["followup"].iloc[members].groupby(cohort.stratum[members])
    return float(exits.quantile(1 - _STILL_FOLLOWED).min())


def _times(landmark: float, last: float, event_times: Floats) -> list[float]:
    if len(event_times) >= _LEAST_EVENTS and last > landmark:
        first = np.sort(event_times)[_FIRST_EVENTS - 1]
        if times := [time for time in round_times(landmark, last, _TIMES) if time >= first]:
            return times
    raise FitFailure(f"too few events came between the landmark, at {landmark:g}, and {last:.3g}")


def _fitted(cohort: Cohort, cause: int, at_landmark: Regression) -> Coefficients:
    members, size = at_landmark.sets.subject, at_landmark.matrix.shape[1]
    entries = np.full(len(cohort.subjects), np.inf)
    entries[members] = -np.inf
    sets = risk_sets(cohort, cause, entries)
    if len(sets.times) < _LEAST_EVENTS:  # too few for more than one rate for all
        return Coefficients(np.zeros(size), np.zeros((size, size)))
    rows = np.searchsorted(members, sets.subject)
    own = {name: Predictor(x[rows], sd) for name, (x, sd) in at_landmark.predictors.items()}
    return Regression(sets, own).fitted()


def _with_limits(risk: Floats, error: Floats) -> dict[str, Floats]:
    """On the scale of log(−log(1 − risk))."""
    hazard = -np.log1p(-risk)
    stretch = np.exp(CLEAR * error / ((1 - risk) * hazard))
    lower, upper = -np.expm1(-hazard / stretch), -np.expm1(-hazard * stretch)
    return {"risk": risk, "lower": lower, "upper": upper}


def shared_levels(level: Floats, quartile: Ints) -> tuple[float, float]:
    """The least and the most that are usual in both groups. If there are none, they cross."""
    ends = np.array([np.quantile(level[quartile == own], _USUAL_LEVELS) for own in GROUPS.values()])
    return float(ends[:, 0].max()), float(ends[:, 1].min())


def _nearest(distance: Floats, visits: Ints, is_in: Bools) -> Ints:
    """A few of a group's better observed half."""
    rows = np.flatnonzero(is_in & (visits >= np.median(visits[is_in])))
    return rows[np.argsort(distance[rows], stable=True)[:_EXAMPLES]]
