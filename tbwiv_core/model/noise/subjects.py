"""What each subject's own readings add to the pattern: σ_i, wild readings, and those at a limit.

A wild reading counts as if it were 2.5 SDs out (Huber's weight). Otherwise a subject who is
followed for longer has had more chances of one, and scatter passes for a sign of long life.

A reading at a floor or ceiling is censored, and is replaced by its expected value beyond the limit.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from tbwiv_core.basis.face import summing_matrix
from tbwiv_core.common.arrays import Floats
from tbwiv_core.model.noise.covariance import NoiseCovariance
from tbwiv_core.model.noise.mixed import Errors
from tbwiv_core.model.noise.visits import ScaledVisits

WILD = 2.5  # SDs, beyond which a reading is weighted down
LEAST_VARIANCE = 1e-10  # of the noise, against the marker's
_DAMPING = 0.7  # neighbours at a limit move together, and a whole step would overshoot


class Scores(NamedTuple):
    """Each visit's score and information for one parameter of its noise, for Fisher's scoring."""

    score: Floats
    information: Floats


class SubjectNoise:
    """The parts of the noise that are particular to each subject, while they are being fitted.

    Attributes:
        log_ratio: Each subject's log σ_i² − log σ², which the caller updates.
        marker: The readings, with those at a limit replaced by their expected values.
        summing: The matrix that sums visits' rows by subject.
    """

    def __init__(self, visits: ScaledVisits, leverage: Floats) -> None:
        self.visits = visits
        self.summing = summing_matrix(visits.subject)
        self.log_ratio = np.zeros(self.summing.shape[0])
        self.marker = visits.marker.copy()
        self._rounding = visits.rounding_variance * (1 - leverage)
        self._unseen = self._rounding.copy()
        self._weight = np.ones(len(leverage))

    def variances(self, typical_variance: float) -> Floats:
        """Return each subject's σ_i², given σ²."""
        return (typical_variance * np.exp(self.log_ratio)).clip(min=LEAST_VARIANCE)

    def covariance(self, sd: Floats, correlation: Floats) -> NoiseCovariance:
        """Return V, from the pattern's SDs and correlations, and the readings' current weights."""
        return NoiseCovariance(sd, correlation, self._weight, self._unseen)

    def update(
        self, errors: Errors, covariance: NoiseCovariance, typical_variance: float
    ) -> tuple[Scores, Scores]:
        """Update the wild readings' weights and the censored readings' values from these errors.

        Returns:
            The scores for the log variance of each innovation u_j, as in ``covariance.py``, and
            the scores for each ρ_j with that variance held.
        """
        error_sd = covariance.sd * np.sqrt(self.variances(typical_variance))[self.visits.subject]
        rho = covariance.correlation
        innovation_variance = (1 - rho**2) / covariance.weight

        # The moments of each error in units of its SD, and those of the error before it.
        mean = errors.mean / error_sd
        variance = errors.variance / error_sd**2
        lag_covariance = errors.lag_covariance / (error_sd * np.roll(error_sd, 1))
        unseen = self._unseen / error_sd**2
        last_mean, last_variance, last_unseen = np.roll([mean, variance, unseen], 1, axis=1)

        squares = (mean - rho * last_mean) ** 2 + unseen + rho**2 * last_unseen
        squares = squares / innovation_variance
        uncertainty = variance - 2 * rho * lag_covariance + rho**2 * last_variance
        freedom = (1 - uncertainty / innovation_variance).clip(min=1e-6)
        last_square = last_mean**2 + last_variance + last_unseen
        rho_gradient = mean * last_mean + lag_covariance - rho * last_square

        self._weight = 1 / (squares / covariance.weight / WILD**2).clip(min=1)
        self._impute_censored(errors, error_sd)
        # Halfway between the expected and the observed information, so that no step overshoots.
        variance_scores = Scores((squares - freedom) / 2, (squares + freedom) / 4)
        correlation_scores = Scores(
            rho_gradient / innovation_variance, (freedom + last_mean**2) / 2 / innovation_variance
        )
        return variance_scores, correlation_scores

    def _impute_censored(self, errors: Errors, error_sd: Floats) -> None:
        """Move each reading at a limit towards its expected value beyond that limit.

        Given the subject's other readings it is normal, and the limit truncates that normal.
        """
        rows = np.flatnonzero(self.visits.limit)
        side = self.visits.limit[rows]
        freedom = (1 - errors.variance[rows] / error_sd[rows] ** 2).clip(min=0.05)  # 1 − leverage
        predicted = self.marker[rows] - errors.mean[rows] / freedom
        sd = error_sd[rows] / np.sqrt(freedom)
        mean, variance = truncated_normal_moments(
            side * (predicted - self.visits.marker[rows]) / sd
        )
        self.marker[rows] += _DAMPING * (predicted + side * sd * mean - self.marker[rows])
        self._unseen = self._rounding.copy()
        self._unseen[rows] = variance * (sd * freedom) ** 2


def truncated_normal_moments(lead: Floats) -> tuple[Floats, Floats]:
    """Return the mean and variance of a standard normal that is truncated below at −``lead``."""
    mean = np.exp(-(lead**2) / 2 - log_ndtr(lead)) / np.sqrt(2 * np.pi)
    return mean, (1 - mean * (mean + lead)).clip(0, 1)
