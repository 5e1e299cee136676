"""The marker's model, as the readings alone give it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tbwiv_core.basis.splines import Basis
from tbwiv_core.common.arrays import Floats
from tbwiv_core.model.hazard.expectations import FeatureForms
from tbwiv_core.model.hazard.term import Feature, Term
from tbwiv_core.model.noise.batches import Batches
from tbwiv_core.model.noise.covariance import NoiseCovariance
from tbwiv_core.model.noise.mixed import conditional_errors
from tbwiv_core.model.noise.pattern import Pattern
from tbwiv_core.model.noise.subjects import SubjectNoise
from tbwiv_core.model.noise.visits import ScaledVisits

CLEAR_SPREAD = 3  # standard errors by which κ² must exceed 0, for subjects to differ in scatter
_LEAST_PRIOR_SPREAD = 0.15  # or scatter's α would have no prior where subjects hardly differ
_LEAST_SD = 1e-4
_ROUNDS = 8


class AdjustedReadings(NamedTuple):
    """Some visits' readings and their covariance, as they enter a model under the learned noise.

    Attributes:
        marker: The readings. One at a limit is replaced by its expected value beyond that limit.
        covariance: V, the covariance of their errors.
        residual: The residuals about each subject's curve, in SDs of what is usual for such a
            visit.
    """

    marker: Floats
    covariance: NoiseCovariance
    residual: Floats


@dataclass(frozen=True, eq=False)
class LearnedModel:
    """The population's noise and curves, as learned from the readings, on the model's scale.

    Attributes:
        pattern: How the noise's size and correlation vary from visit to visit.
        variance: σ², a typical subject's noise variance.
        spread: κ, the SD of log σ_i between subjects.
        spread_error: The standard error of κ² if subjects did not differ.
        mean, loading: A subject's curve is ``mean``, plus ``loading`` times standard normals.
        beta: The covariates' effects on the marker, which are added to that curve.
    """

    pattern: Pattern
    variance: float
    spread: float
    spread_error: float
    mean: Basis
    loading: Basis
    beta: Floats

    @property
    def subjects_differ(self) -> bool:
        """Whether some subjects clearly scatter more than their time, level and covariates say."""
        return self.spread**2 > CLEAR_SPREAD * self.spread_error

    @property
    def curves(self) -> Basis:
        """The mean and then the functions of the loading, as one basis."""
        both = np.hstack([self.mean.coefficients, self.loading.coefficients])
        return Basis(self.mean.knots, both)

    def deviation(self, visits: ScaledVisits, marker: Floats) -> Floats:
        """Return these readings less the population's mean at their times and covariates."""
        return marker - self.mean(visits.time)[:, 0] - visits.marker_terms @ self.beta

    def adjusted_readings(self, visits: ScaledVisits) -> AdjustedReadings:
        """Return the visits' adjusted readings, their covariance and their residuals.

        The population's parameters are held, and a few rounds fit each subject's σ_i, wild
        readings and censored ones. So each subject's result rests on its own readings alone.
        """
        pattern = self.pattern
        batches = Batches(visits.subject)
        rows = self.loading(visits.time)
        level, leverage = pattern.pilot.levels(visits)
        sd = np.exp(
            (pattern.log_variance_without_level(visits) + pattern.log_variance_of_level(level)) / 2
        )
        correlation = pattern.correlation(visits)
        subjects = SubjectNoise(visits, leverage)
        prior_precision = 1 / (4 * self.spread**2)  # of log σ_i²
        for _ in range(_ROUNDS):
            covariance = subjects.covariance(sd, correlation)
            deviation = self.deviation(visits, subjects.marker)
            variances = subjects.variances(self.variance)
            errors = conditional_errors(batches, rows, deviation, covariance, variances)
            scores, _ = subjects.update(errors, covariance, self.variance)
            gradient = subjects.summing @ scores.score - prior_precision * subjects.log_ratio
            information = subjects.summing @ scores.information + prior_precision
            subjects.log_ratio += gradient / information

        final_leverage = errors.variance / (sd**2 * variances[visits.subject])
        usual_sd = sd * np.sqrt(self.variance * (1 - final_leverage).clip(min=1e-3))
        covariance = subjects.covariance(sd, correlation)
        return AdjustedReadings(subjects.marker, covariance, residual=errors.mean / usual_sd)

    def sd_of(self, term: Term, times: Floats) -> float:
        """Return the SD of a term between subjects, as its median over these times."""
        if term.feature == Feature.NOISE:  # σ_i is log-normal
            inflation = np.exp(max(self.spread, _LEAST_PRIOR_SPREAD) ** 2)
            return float(np.sqrt(self.variance * inflation * (inflation - 1)))
        times = times.clip(min=term.start + (times[-1] - term.start) / 10)
        prior_mean = np.zeros((len(times), self.loading.size))
        prior_covariance = np.tile(np.eye(self.loading.size), (len(times), 1, 1))
        forms = FeatureForms.of(term, self.curves, times)
        _, variances = forms.moments(np.arange(len(times)), prior_mean, prior_covariance)
        return max(float(np.sqrt(np.median(variances))), _LEAST_SD)
