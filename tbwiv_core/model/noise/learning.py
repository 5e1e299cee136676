"""Learning the noise and the curves together, from the readings alone.

The model is that of ``mixed.py``, with log σ_i ~ N(log σ, κ²) and V_i from a ``Pattern``. Each
round takes one step for the curves, and one of Fisher's scoring for the σ_i, V's diagonal and ρ.
"""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from tbwiv_core.basis.splines import Domain
from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.errors import InputError
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.noise.covariance import Covariance
from tbwiv_core.model.noise.habits import Habits
from tbwiv_core.model.noise.learned import Learned
from tbwiv_core.model.noise.mixed import MixedModel
from tbwiv_core.model.noise.pattern import Pattern, Pilot, Size
from tbwiv_core.model.noise.subjects import LEAST_VARIANCE, Scores, Subjects
from tbwiv_core.model.noise.visits import Visits
from tbwiv_core.model.scales import Scales

_PILOT_ROUNDS, _ROUNDS = 8, 22
_CORRELATED_FROM, _JUDGED_AT = 2, 12  # the rounds at which ρ is first tried, and kept or dropped
_LEAST_GAIN = 5.0  # in log-likelihood, for ρ to be kept
_MOST_SHARE = 0.95
_LONGEST_MEMORY = 0.5  # a twentieth of the study. What lasts longer is the trajectory's
_MEMORIES = 16
_LEAST_SPREAD = 0.02
_LEAST_SUBJECTS = 5


def learn(cohort: Cohort) -> Learned:
    scales, habits = Scales.of(cohort), Habits.of(cohort)
    visits, domain = Visits.of(cohort, scales, habits), scales.domain(cohort)
    if len(np.unique(visits.time)) < 3 or np.sum(visits.rank == 1) < _LEAST_SUBJECTS:
        raise InputError(
            f"Learning the noise needs 3 distinct visit times, and {_LEAST_SUBJECTS} subjects with "
            "repeated visits."
        )
    with threadpool_limits(1):  # the matrices are small
        pilot, factor, variance = pilot_of(visits, domain)
        model, noise = MixedModel(visits, domain, factor), _Noise(visits, pilot, variance)
        for round in range(_ROUNDS):
            tries_correlation = _CORRELATED_FROM <= round <= _JUDGED_AT or noise.share > 0
            noise.step(model, tries_correlation, _LEAST_GAIN * (round == _JUDGED_AT))
    return Learned(
        Pattern(habits, pilot, noise.size, noise.coefficients[:-1], noise.share, noise.memory),
        noise.variance,
        noise.between**0.5 / 2,
        noise.between_error / 4,
        model.mean,
        model.loading,
        model.covariate_effects,
    )


def pilot_of(visits: Visits, domain: Domain) -> tuple[Pilot, Floats, float]:
    """Also returns its L and its σ², from which to go on."""
    model = MixedModel(replace(visits, marker_terms=visits.marker_terms[:, :0]), domain)
    even, variance = Covariance.even(len(visits.time)), 0.5
    for _ in range(_PILOT_ROUNDS):
        errors = model.step(visits.marker, even, np.full(visits.subject[-1] + 1, variance))
        freedom = np.sum(1 - errors.variance / variance)
        variance = max(float(errors.mean @ errors.mean / freedom), LEAST_VARIANCE)
    spread = replace(model.loading, coefficients=model.loading.coefficients / variance**0.5)
    return Pilot(model.mean, spread), model.factor, variance


class _Noise:
    """Its parameters so far. ``between`` is the variance of log σ_i², so 4κ².

    The last regressor is the subject's number of visits, which is no part of the pattern. If the
    noisy die early, it keeps that from passing for noise that settles with time.
    """

    def __init__(self, visits: Visits, pilot: Pilot, variance: float) -> None:
        level, leverage = pilot.levels(visits)
        self._subjects, self._gap = Subjects(visits, leverage), visits.gap
        self.size, length = Size.of(visits.time, level), np.log(np.bincount(visits.subject))
        length = (length - length.mean())[visits.subject]
        self._rows = np.column_stack([self.size.rows(visits, level), length])
        shortest = min(float(np.quantile(visits.gap[visits.rank > 0], 0.02)), _LONGEST_MEMORY)
        self._memories = np.geomspace(shortest / 2, _LONGEST_MEMORY, _MEMORIES)
        self._shapes = np.exp(-visits.gap / self._memories[:, None])

        self.coefficients, self.variance = np.zeros(self._rows.shape[1]), variance
        self.between, self.between_error = 0.5, 0.0
        self.share, self.memory = 0.0, _LONGEST_MEMORY

    @property
    def _correlation(self) -> Floats:
        return self.share * np.exp(-self._gap / self.memory)

    def step(self, model: MixedModel, tries_correlation: bool, least_gain: float) -> None:
        subjects, rho = self._subjects, self._correlation
        covariance = subjects.covariance(np.exp(self._rows @ self.coefficients / 2), rho)
        errors = model.step(subjects.marker, covariance, subjects.variances(self.variance))
        of_size, of_correlation = subjects.learn_from(errors, covariance, self.variance)
        if tries_correlation:
            self._step_correlation(of_correlation, least_gain)
        # A change of ρ has moved each u's variance, and the size need only do the rest.
        moved = np.log((1 - self._correlation**2) / (1 - rho**2))
        self._step_size(of_size._replace(score=of_size.score - of_size.information * moved))

    def _step_correlation(self, scores: Scores, least_gain: float) -> None:
        """For each memory, the share that is best by weighted least squares. Then the best pair."""
        pulls = self._shapes @ (scores.information * self._correlation + scores.score)
        stiffness = self._shapes**2 @ scores.information + 1
        shares = (pulls / stiffness).clip(0, _MOST_SHARE)
        gains = shares * (pulls - shares * stiffness / 2)
        best = gains.argmax()
        self.share = float(shares[best]) if gains[best] > least_gain else 0.0
        self.memory = float(self._memories[best])

    def _step_size(self, scores: Scores) -> None:
        """For the coefficients and subjects' own effects together, and then for their spread."""
        subjects, weighted = self._subjects, self._rows.T * scores.information
        seen, shared = subjects.total @ scores.information, subjects.total @ weighted.T
        stiffness, penalty = seen + 1 / self.between, self.size.penalty(len(self.coefficients))
        pull = subjects.total @ scores.score - subjects.own / self.between
        change = np.linalg.solve(
            weighted @ self._rows + penalty - shared.T / stiffness @ shared,
            scores.score @ self._rows - penalty @ self.coefficients - pull / stiffness @ shared,
        )
        self.coefficients += change
        subjects.own += (pull - shared @ change) / stiffness

        average = float(np.mean(self._rows[:, :-1] @ self.coefficients[:-1]))
        self.coefficients[self.size.of_time] -= average
        self.variance = max(self.variance * float(np.exp(average)), LEAST_VARIANCE)
        between = float(subjects.own @ subjects.own / np.sum(seen / stiffness))
        self.between = max(between, 4 * _LEAST_SPREAD**2)
        self.between_error = float(np.sqrt(2 / (seen @ seen)))
