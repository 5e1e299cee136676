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
from tbwiv_core.model.noise.covariance import NoiseCovariance
from tbwiv_core.model.noise.habits import RecordingHabits
from tbwiv_core.model.noise.learned import LearnedModel
from tbwiv_core.model.noise.mixed import MixedModel
from tbwiv_core.model.noise.pattern import LevelModel, Pattern, VarianceRegressors
from tbwiv_core.model.noise.subjects import LEAST_VARIANCE, Scores, SubjectNoise
from tbwiv_core.model.noise.visits import ScaledVisits
from tbwiv_core.model.scales import Scales

_LEVEL_MODEL_ROUNDS = 8
_ROUNDS = 22
_CORRELATED_FROM = 2  # the round at which ρ is first tried
_JUDGED_AT = 12  # the round at which ρ is kept or dropped
_LEAST_GAIN = 5.0  # in log-likelihood, for ρ to be kept
_MOST_SHARE = 0.95
_LONGEST_MEMORY = 0.5  # a twentieth of the study. What lasts longer is the trajectory's
_MEMORIES = 16  # the number of values of the memory that are tried
_LEAST_SPREAD = 0.02
_LEAST_SUBJECTS = 5


def learn(cohort: Cohort) -> LearnedModel:
    """Fit the noise and the curves to the cohort's readings. The outcomes play no part."""
    scales = Scales.of(cohort)
    habits = RecordingHabits.of(cohort)
    visits = ScaledVisits.of(cohort, scales, habits)
    domain = scales.domain(cohort)
    if len(np.unique(visits.time)) < 3 or np.sum(visits.rank == 1) < _LEAST_SUBJECTS:
        raise InputError(
            f"Learning the noise needs 3 distinct visit times, and {_LEAST_SUBJECTS} subjects with "
            "repeated visits."
        )
    with threadpool_limits(1):  # the matrices are small
        level_model, factor, variance = fit_level_model(visits, domain)
        curves = MixedModel(visits, domain, factor)
        noise = _NoiseFit(visits, level_model, variance)
        for number in range(_ROUNDS):
            tries_correlation = _CORRELATED_FROM <= number <= _JUDGED_AT or noise.share > 0
            least_gain = _LEAST_GAIN if number == _JUDGED_AT else 0.0
            noise.step(curves, tries_correlation, least_gain)
    pattern = Pattern(
        habits, level_model, noise.regressors, noise.coefficients[:-1], noise.share, noise.memory
    )
    return LearnedModel(
        pattern,
        variance=noise.variance,
        spread=noise.between_variance**0.5 / 2,
        spread_error=noise.between_error / 4,
        mean=curves.mean,
        loading=curves.loading,
        beta=curves.covariate_effects,
    )


def fit_level_model(visits: ScaledVisits, domain: Domain) -> tuple[LevelModel, Floats, float]:
    """Fit a first mixed model, with even noise and no covariates, to find each visit's level.

    Returns:
        That model, and its factor L and noise variance σ², from which the full fit goes on.
    """
    model = MixedModel(replace(visits, marker_terms=visits.marker_terms[:, :0]), domain)
    even = NoiseCovariance.even(len(visits.time))
    variance = 0.5
    for _ in range(_LEVEL_MODEL_ROUNDS):
        errors = model.step(visits.marker, even, np.full(visits.subject[-1] + 1, variance))
        degrees_of_freedom = np.sum(1 - errors.variance / variance)
        variance = max(float(errors.mean @ errors.mean / degrees_of_freedom), LEAST_VARIANCE)
    spread = replace(model.loading, coefficients=model.loading.coefficients / variance**0.5)
    return LevelModel(model.mean, spread), model.factor, variance


class _NoiseFit:
    """The noise's parameters while they are being fitted.

    Attributes:
        regressors, coefficients: The regression of the log variance, as in ``Pattern``. One more
            regressor comes last: the log of the subject's number of visits. It is no part of the
            pattern. If the noisy die early, it keeps that from passing for noise that settles with
            time.
        variance: σ².
        between_variance: The variance of log σ_i² between subjects, which is 4κ².
        between_error: The standard error of that variance if subjects did not differ.
        share, memory: The parameters of ρ, as in ``Pattern``.
    """

    def __init__(self, visits: ScaledVisits, level_model: LevelModel, variance: float) -> None:
        level, leverage = level_model.levels(visits)
        self._subjects = SubjectNoise(visits, leverage)
        self.regressors = VarianceRegressors.of(visits.time, level)
        log_visits = np.log(np.bincount(visits.subject))
        log_visits = (log_visits - log_visits.mean())[visits.subject]
        self._rows = np.column_stack([self.regressors.rows(visits, level), log_visits])

        self._gap = visits.gap
        shortest = min(float(np.quantile(visits.gap[visits.rank > 0], 0.02)), _LONGEST_MEMORY)
        self._memories = np.geomspace(shortest / 2, _LONGEST_MEMORY, _MEMORIES)
        self._decays = np.exp(-visits.gap / self._memories[:, None])  # (memory, visit)

        self.coefficients = np.zeros(self._rows.shape[1])
        self.variance = variance
        self.between_variance = 0.5
        self.between_error = 0.0
        self.share = 0.0
        self.memory = _LONGEST_MEMORY

    @property
    def _correlation(self) -> Floats:
        """The correlation ρ of each visit's error with the one before."""
        return self.share * np.exp(-self._gap / self.memory)

    def step(self, curves: MixedModel, tries_correlation: bool, least_gain: float) -> None:
        """Take one step for the curves, one for ρ if it is tried, and one for the variances.

        ρ is set to 0 unless it gains more than ``least_gain`` in log-likelihood.
        """
        subjects = self._subjects
        old_correlation = self._correlation
        sd = np.exp(self._rows @ self.coefficients / 2)
        covariance = subjects.covariance(sd, old_correlation)
        errors = curves.step(subjects.marker, covariance, subjects.variances(self.variance))
        variance_scores, correlation_scores = subjects.update(errors, covariance, self.variance)
        if tries_correlation:
            self._step_correlation(correlation_scores, least_gain)
        # A change of ρ has moved each u's variance, so the regression need only do the rest.
        moved = np.log((1 - self._correlation**2) / (1 - old_correlation**2))
        remaining = variance_scores.score - variance_scores.information * moved
        self._step_variances(Scores(remaining, variance_scores.information))

    def _step_correlation(self, scores: Scores, least_gain: float) -> None:
        """Update ρ: find each memory's best share by weighted least squares, and keep the best."""
        moments = self._decays @ (scores.information * self._correlation + scores.score)
        information = self._decays**2 @ scores.information + 1
        shares = (moments / information).clip(0, _MOST_SHARE)
        gains = shares * (moments - shares * information / 2)
        best = gains.argmax()
        self.share = float(shares[best]) if gains[best] > least_gain else 0.0
        self.memory = float(self._memories[best])

    def _step_variances(self, scores: Scores) -> None:
        """Update the coefficients and the subjects' σ_i together, and then σ² and κ.

        The subjects' block of the information is diagonal, so its Schur complement gives the
        coefficients' step.
        """
        subjects = self._subjects
        weighted = self._rows.T * scores.information
        data_information = subjects.summing @ scores.information
        information = data_information + 1 / self.between_variance
        cross = subjects.summing @ weighted.T
        gradient = subjects.summing @ scores.score - subjects.log_ratio / self.between_variance
        penalty = self.regressors.penalty(len(self.coefficients))
        change = np.linalg.solve(
            weighted @ self._rows + penalty - cross.T / information @ cross,
            scores.score @ self._rows
            - penalty @ self.coefficients
            - gradient / information @ cross,
        )
        self.coefficients += change
        subjects.log_ratio += (gradient - cross @ change) / information

        self._centre_pattern()
        degrees_of_freedom = np.sum(data_information / information)
        between_variance = float(subjects.log_ratio @ subjects.log_ratio / degrees_of_freedom)
        self.between_variance = max(between_variance, 4 * _LEAST_SPREAD**2)
        self.between_error = float(np.sqrt(2 / (data_information @ data_information)))

    def _centre_pattern(self) -> None:
        """Move the pattern's average log variance into σ², so that the pattern averages 0."""
        average = float(np.mean(self._rows[:, :-1] @ self.coefficients[:-1]))
        self.coefficients[self.regressors.time_columns] -= average
        self.variance = max(self.variance * float(np.exp(average)), LEAST_VARIANCE)
