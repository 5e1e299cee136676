"""What was learned of a study's noise. It holds for any subject, in the study or new.

    log var ε_j = log σ_i² + f(time) + g(level) + covariates' effects + c / rank + d / readings
    ρ_j = share · exp(−gap / memory)

f and g are straight between their knots, and flat beyond them.
"""

from dataclasses import dataclass

import numpy as np

from tbwiv_core.basis.splines import Basis
from tbwiv_core.common.arrays import Floats
from tbwiv_core.model.noise.batches import Batches
from tbwiv_core.model.noise.covariance import Covariance
from tbwiv_core.model.noise.habits import Habits
from tbwiv_core.model.noise.mixed import errors_given
from tbwiv_core.model.noise.visits import Visits

_TIME_QUANTILES = (0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.9, 0.99)
_LEVEL_QUANTILES = (0.005, 0.05, 0.2, 0.5, 0.8, 0.95, 0.995)
_STEP_SD = 0.5  # of the prior on the change in log variance from one knot to the next
_EFFECT_SD = 1.0  # and on each other coefficient


@dataclass(frozen=True, eq=False)
class Pilot:
    """A mixed model with even noise, which says at about what level a reading was taken.

    A subject's curve is ``mean`` plus ``spread`` times normal effects with the noise's variance.
    """

    mean: Basis
    spread: Basis

    def levels(self, visits: Visits) -> tuple[Floats, Floats]:
        """Each visit's level from the subject's other visits, and its leverage.

        With its own reading in, an error would raise its own variance.
        """
        errors = errors_given(
            Batches(visits.subject),
            self.spread(visits.time),
            visits.marker - self.mean(visits.time)[:, 0],
            Covariance.even(len(visits.time)),
            np.ones(visits.subject[-1] + 1),
        )
        residual, leverage = errors.mean, errors.variance.clip(max=1 - 1e-9)
        return visits.marker - residual / (1 - leverage), leverage


@dataclass(frozen=True, eq=False)
class Size:
    """The regressors of the log variance. Its knots are on the model's scale."""

    time_knots: Floats
    level_knots: Floats

    @classmethod
    def of(cls, time: Floats, level: Floats) -> "Size":
        return cls(_knots(time, _TIME_QUANTILES), _knots(level, _LEVEL_QUANTILES))

    def rows(self, visits: Visits, level: Floats) -> Floats:
        return np.column_stack(
            [
                _hats(visits.time, self.time_knots),
                _hats(level, self.level_knots),
                1 / (1 + visits.rank),
                1 / visits.readings,
                visits.covariates,
            ]
        )

    def penalty(self, size: int) -> Floats:
        """The prior precision of so many coefficients. f and g are random walks."""
        precision = np.eye(size) / _EFFECT_SD**2
        for part in (self.of_time, self.of_level):
            steps = np.diff(np.eye(size)[part], axis=0)
            precision[part, part] *= 1e-3
            precision += steps.T @ steps / _STEP_SD**2
        return precision

    @property
    def of_time(self) -> slice:
        return slice(len(self.time_knots))

    @property
    def of_level(self) -> slice:
        return slice(len(self.time_knots), len(self.time_knots) + len(self.level_knots))


@dataclass(frozen=True, eq=False)
class Pattern:
    """On the model's scale. ``coefficients`` make log V's diagonal average 0 over the study."""

    habits: Habits
    pilot: Pilot
    size: Size
    coefficients: Floats
    share: float
    memory: float

    def of_level(self, level: Floats) -> Floats:
        """g."""
        return np.interp(level, self.size.level_knots, self.coefficients[self.size.of_level])

    def apart_from_level(self, visits: Visits) -> Floats:
        """The rest of log V's diagonal. Before revision 4, it had no covariates that change."""
        anywhere = np.zeros(len(visits.time))
        rows = self.size.rows(visits, anywhere)[:, : len(self.coefficients)]
        return rows @ self.coefficients - self.of_level(anywhere)

    def correlation(self, visits: Visits) -> Floats:
        return self.share * np.exp(-visits.gap / self.memory)


def _knots(values: Floats, quantiles: tuple[float, ...]) -> Floats:
    knots = np.quantile(values, quantiles)
    return knots[np.diff(knots, prepend=-np.inf) > 1e-6]


def _hats(values: Floats, knots: Floats) -> Floats:
    return np.column_stack([np.interp(values, knots, peak) for peak in np.eye(len(knots))])
