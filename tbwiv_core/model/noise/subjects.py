"""What each subject's own readings add to the pattern: σ_i, wild readings, and those at a limit.

A wild reading counts as if it were 2.5 SDs out (Huber's weight). Otherwise a subject who is
followed for longer has had more chances of one, and scatter passes for a sign of long life.

A reading at a floor or ceiling is censored, and stands at its expected value beyond the limit.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from tbwiv_core.basis.face import by_subject
from tbwiv_core.common.arrays import Floats
from tbwiv_core.model.noise.covariance import Covariance
from tbwiv_core.model.noise.mixed import Errors
from tbwiv_core.model.noise.visits import Visits

WILD = 2.5
LEAST_VARIANCE = 1e-10  # of the noise, against the marker's
_DAMPING = 0.7  # neighbours at a limit move together, and a whole step would overshoot


class Scores(NamedTuple):
    """Each visit's score and information for one of its parameters."""

    score: Floats
    information: Floats


class Subjects:
    """``own`` is each one's log σ_i² − log σ², and ``marker`` has the values that stand."""

    def __init__(self, visits: Visits, leverage: Floats) -> None:
        self.visits, self.total = visits, by_subject(visits.subject)
        self.own, self.marker = np.zeros(self.total.shape[0]), visits.marker.copy()
        self._rounding = visits.rounding_variance * (1 - leverage)
        self._unseen, self._weight = self._rounding.copy(), np.ones(len(leverage))

    def variances(self, typical: float) -> Floats:
        return (typical * np.exp(self.own)).clip(min=LEAST_VARIANCE)

    def covariance(self, sd: Floats, correlation: Floats) -> Covariance:
        return Covariance(sd, correlation, self._weight, self._unseen)

    def learn_from(
        self, errors: Errors, covariance: Covariance, typical: float
    ) -> tuple[Scores, Scores]:
        """Returns the scores of the log variance of u_j, and of ρ_j with that held."""
        unit = covariance.sd * np.sqrt(self.variances(typical))[self.visits.subject]
        rho = covariance.correlation
        rest = (1 - rho**2) / covariance.weight
        mean, variance = errors.mean / unit, errors.variance / unit**2
        across, unseen = errors.with_before / (unit * np.roll(unit, 1)), self._unseen / unit**2
        last_mean, last_variance, last_unseen = np.roll([mean, variance, unseen], 1, axis=1)

        squares = ((mean - rho * last_mean) ** 2 + unseen + rho**2 * last_unseen) / rest
        freedom = (1 - (variance - 2 * rho * across + rho**2 * last_variance) / rest).clip(min=1e-6)
        pull = mean * last_mean + across - rho * (last_mean**2 + last_variance + last_unseen)
        self._weight = 1 / (squares / covariance.weight / WILD**2).clip(min=1)
        self._censor(errors, unit)
        # Halfway between the expected and the observed information, so that no step overshoots.
        return (
            Scores((squares - freedom) / 2, (squares + freedom) / 4),
            Scores(pull / rest, (freedom + last_mean**2) / 2 / rest),
        )

    def _censor(self, errors: Errors, unit: Floats) -> None:
        """From the subject's other readings, each such reading is normal, and then cut off."""
        at = np.flatnonzero(self.visits.limit)
        side, rest = self.visits.limit[at], (1 - errors.variance[at] / unit[at] ** 2).clip(min=0.05)
        expected, sd = self.marker[at] - errors.mean[at] / rest, unit[at] / np.sqrt(rest)
        shift, share = beyond(side * (expected - self.visits.marker[at]) / sd)
        self.marker[at] += _DAMPING * (expected + side * sd * shift - self.marker[at])
        self._unseen = self._rounding.copy()
        self._unseen[at] = share * (sd * rest) ** 2


def beyond(lead: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of a standard normal that is known to be above −``lead``."""
    mean = np.exp(-(lead**2) / 2 - log_ndtr(lead)) / np.sqrt(2 * np.pi)
    return mean, (1 - mean * (mean + lead)).clip(0, 1)
