"""What a proposed study would estimate at each step of a verdict, and how precisely.

Many subjects are drawn, and filtered as the method that sees only the past would filter them. A Cox
model is then fitted to their expected terms, with each subject's chance of an event in place of the
event itself. That is the exemplary data set of Lyles, Lin and Williamson (2007). With exact
readings and a small effect, it gives the formula of Hsieh and Lavori (2000).
"""

import math
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from tbwiv_core.basis.natural import NaturalSpline
from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.model.hazard.expectations import FeatureForms
from tbwiv_core.model.hazard.terms import TERMS, level
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.kinds import Kind
from tbwiv_core.model.noise.visits import ScaledVisits
from tbwiv_core.planning.pilot import MarkerModel
from tbwiv_core.planning.population import Population, draw_population
from tbwiv_core.planning.proposal import LEAST_SUBJECTS, Proposal
from tbwiv_core.verdicts.past.filter import FilterState, filtered, filtered_at
from tbwiv_core.verdicts.past.risk_sets import latest_rows
from tbwiv_core.verdicts.steps import ADJUSTED, ALONE, PAST_ADJUSTED, PAST_ALONE, PAST_LAGGED, Step

_INTERVALS = 11  # of follow-up. It is prime, so that their middles fall at all stages of a gap
_MOST_DRAWN, _FEWEST_DRAWN, _USUAL_READINGS = 4000, 1000, 60_000
_FOR_RESOLUTION = 200  # of those subjects
_CURVE_TERMS = {
    Kind.CURVATURE: WIVS["current"].term("curvature", "", start=0.0, width=0.0, lag=0.0),
    "level": level.TERM,
    **{name: TERMS[name] for name in ADJUSTED.rivals if name != "level-spline"},
}
_RIDGE = 1e-6  # of a term's information, so that two terms that are one cannot break the solver
_MOST_STEPS, _SETTLED = 60, 1e-9  # of Newton's method, and its squared distance from the maximum
_LONGEST_STEP = 3.0  # in any subject's log hazard

# Corrections, fitted to the simulated designs that docs/planning.md describes.
_COST_OF_LEARNING = 4.5
_TAKEN_BY_RIVALS = 0.1
_JOINT_GAIN, _JOINT_GAIN_IF_PROTECTIVE = 0.19, -0.17  # over the method that sees only the past
_SCATTER_SHRINKAGE, _SCATTER_SPREAD = 0.96, 0.9  # of the joint model's estimate


class Expectation(NamedTuple):
    """What one step would estimate.

    Attributes:
        log_ratio: The expected log hazard ratio per SD.
        error: The standard error that it would report, times the root of the number of subjects.
        spread: The SD of its estimates from study to study, over that standard error.
    """

    log_ratio: float
    error: float
    spread: float = 1.0


@dataclass(frozen=True)
class Precision:
    """What a design would give, whatever its number of subjects.

    Attributes:
        steps: The expectation at each step that a verdict may ask for.
        reliability: The share of the variance between those at risk that past readings explain.
        resolution: The share of the variance of the second derivative that all of a subject's
            readings would explain. Where it is low, a real study mistakes noise for bends.
    """

    steps: dict[Step, Expectation]
    reliability: float
    resolution: float


def precision_of(model: MarkerModel, proposal: Proposal) -> Precision:
    """Return the precision of this design, which is remembered for other numbers of subjects."""
    return _precision_of(model, replace(proposal, n=LEAST_SUBJECTS))


@lru_cache(64)
def _precision_of(model: MarkerModel, proposal: Proposal) -> Precision:
    """Draw a large population, and fit each step's Cox model to its expected outcomes."""
    size = int(np.clip(_USUAL_READINGS / proposal.visits, _FEWEST_DRAWN, _MOST_DRAWN))
    population = draw_population(model, proposal, size, np.random.default_rng(0))
    outcomes = _ExpectedOutcomes.of(population)
    truth = population.variability(_INTERVALS).ravel()
    kind = proposal.kind
    lags = (0.0, _last_stretch(population)) if kind == Kind.SCATTER else (0.0,)
    by_lag = _expected_terms(population, lags)
    latest = by_lag[0]

    def expectation(terms: dict[str, Floats], rivals: list[str]) -> Expectation:
        per_sd = terms[kind] / truth.std()
        return outcomes.cox(np.column_stack([per_sd, *(terms[name] for name in rivals)]))

    rivals = [name for name in latest if name != kind]
    alone, adjusted = expectation(latest, ["level"]), expectation(latest, rivals)
    steps = {ALONE: alone, ADJUSTED: adjusted, PAST_ALONE: alone, PAST_ADJUSTED: adjusted}
    reliability = min(outcomes.variance(latest[kind]) / outcomes.variance(truth), 1.0)
    ideal = Precision(steps, reliability, _resolution(population))
    if kind == Kind.SCATTER:
        joint = {step: _for_scatter(steps[step]) for step in (ALONE, ADJUSTED)}
        return replace(ideal, steps=steps | joint | {PAST_LAGGED: expectation(by_lag[1], rivals)})
    return replace(ideal, steps={step: _for_curvature(step, ideal, proposal) for step in steps})


def _for_scatter(from_past: Expectation) -> Expectation:
    """Return the joint model's expectation, which is the other method's, shrunk a little."""
    return Expectation(_SCATTER_SHRINKAGE * from_past.log_ratio, from_past.error, _SCATTER_SPREAD)


def _for_curvature(step: Step, ideal: Precision, proposal: Proposal) -> Expectation:
    """Correct an expectation that took the marker's model as known.

    A real study has to learn how curves bend, and does so badly from few or noisy visits.
    """
    log_ratio, error, _ = ideal.steps[step]
    log_ratio *= ideal.resolution ** (_COST_OF_LEARNING / math.sqrt(proposal.visits))
    unexplained = 1 - ideal.reliability
    if step.rivals:
        log_ratio *= 1 - _TAKEN_BY_RIVALS * unexplained
    if not step.from_past:
        gain = _JOINT_GAIN if proposal.ratio > 1 else _JOINT_GAIN_IF_PROTECTIVE
        error /= 1 + gain * unexplained
    return Expectation(log_ratio, error)


def _resolution(population: Population) -> float:
    """Return the share of the second derivative's variance that a full follow-up would explain."""
    learned, visits = population.model.learned, population.visits
    rows = _FOR_RESOLUTION * population.proposal.visits
    some = ScaledVisits(*(getattr(visits, part.name)[:rows] for part in fields(visits)))
    last_visits = np.flatnonzero(some.rank == some.rank.max())
    covariance = filtered(learned, some, last_visits).covariance[:-1]
    times = population.midpoints(_INTERVALS)[population.entry_group[:_FOR_RESOLUTION]]
    bends = learned.loading(times, 2)
    return float(1 - np.sum(bends @ covariance * bends) / np.sum(bends**2))


def _last_stretch(population: Population) -> float:
    """Return the time before an event whose readings the lagged step leaves out."""
    proposal = population.proposal
    median_share_followed = min(1.0, math.log(0.5) / math.log1p(-proposal.event_share))
    gap = proposal.gap / population.model.time_unit
    return max(2 * gap, median_share_followed * population.followup / 5)


@dataclass(frozen=True, eq=False)
class _ExpectedOutcomes:
    """The exemplary data set's outcomes, with one entry for each subject and interval.

    Attributes:
        risk_set: The number of the risk set, which those who share an entry and an interval form.
        at_risk: The share of the interval for which the subject is expected to be at risk.
        events: The chance of an event in it, over the number of subjects.
    """

    risk_set: Ints
    at_risk: Floats
    events: Floats

    @classmethod
    def of(cls, population: Population) -> "_ExpectedOutcomes":
        cumulative = population.cumulative_hazard(_INTERVALS)
        hazard = np.diff(cumulative, axis=1)
        survival = np.exp(-cumulative[:, :-1])
        at_risk = survival * exprel(-hazard)
        events = at_risk * hazard / len(cumulative)
        return cls(_risk_sets(population), at_risk.ravel(), events.ravel())

    def variance(self, values: Floats) -> float:
        """Return the variance within risk sets, among those at risk."""
        deviations = self._centred(values[:, None], self.at_risk)[:, 0]
        return float(np.average(deviations**2, weights=self.at_risk))

    def cox(self, terms: Floats) -> Expectation:
        """Maximise the expected partial likelihood, and return the first term's coefficient."""
        events_by_set = np.bincount(self.risk_set, self.events)
        coefficients = np.zeros(terms.shape[1])
        for _ in range(_MOST_STEPS):
            fitted = self.at_risk * np.exp(terms @ coefficients)
            fitted *= (events_by_set / np.bincount(self.risk_set, fitted))[self.risk_set]
            terms = self._centred(terms, fitted)
            information = terms.T @ (terms * fitted[:, None])
            information += _RIDGE * np.diag(information.diagonal() + _RIDGE)
            score = self.events @ terms
            covariance = np.linalg.inv(information)
            step = covariance @ score
            if score @ step < _SETTLED * events_by_set.sum():
                return Expectation(float(coefficients[0]), float(np.sqrt(covariance[0, 0])))
            coefficients += step / max(1.0, np.abs(terms @ step).max() / _LONGEST_STEP)
        raise FitFailure("the Cox model of the planned study did not converge")

    def _centred(self, columns: Floats, weights: Floats) -> Floats:
        """Take from each column its weighted mean in the risk set."""
        totals = [np.bincount(self.risk_set, weights * column) for column in columns.T]
        means = np.column_stack(totals) / np.bincount(self.risk_set, weights)[:, None]
        return columns - means[self.risk_set]


def _risk_sets(population: Population) -> Ints:
    """Number the risk set of each subject and interval, in the order of ``midpoints``."""
    return (_INTERVALS * population.entry_group[:, None] + np.arange(_INTERVALS)).ravel()


def _expected_terms(population: Population, lags: tuple[float, ...]) -> list[dict[str, Floats]]:
    """For each lag, return every term as expected from the readings that are at least so old.

    A term has one row for each subject and interval.
    """
    learned, visits = population.model.learned, population.visits
    times = population.midpoints(_INTERVALS).ravel()
    risk_set = _risk_sets(population)
    subject = np.repeat(np.arange(len(population.entry)), _INTERVALS)
    last_seen = [
        latest_rows(visits.subject, visits.time, subject, times[risk_set] - lag) for lag in lags
    ]
    known, places_by_lag = filtered_at(learned, visits, np.array(last_seen))

    forms = {
        name: FeatureForms.of(term, learned.curves, times) for name, term in _CURVE_TERMS.items()
    }
    spline = NaturalSpline.of(visits.marker)
    by_lag = []
    for places in places_by_lag:
        now = FilterState(*(part[places] for part in known))
        terms = {name: forms[name].moments(risk_set, now.mean, now.covariance)[0] for name in forms}
        terms["level-spline"] = spline(terms["level"])
        if learned.subjects_differ:
            terms[Kind.SCATTER] = now.scatter
        by_lag.append(terms)
    return by_lag
