"""The pattern of a study's noise, which holds for any subject, in the study or new.

    log var ε_j = log σ_i² + f(time) + g(level) + covariates' effects + c / j + d / readings
    ρ_j = share · exp(−gap / memory)

Here j numbers the subject's visits from 1, ρ_j is the correlation of ε_j with the error before it,
and the gap is the time between them. f and g are straight between their knots, and flat beyond.
"""

from dataclasses import dataclass

import numpy as np

from tbwiv_core.basis.splines import Basis
from tbwiv_core.common.arrays import Floats
from tbwiv_core.model.noise.batches import Batches
from tbwiv_core.model.noise.covariance import NoiseCovariance
from tbwiv_core.model.noise.habits import RecordingHabits
from tbwiv_core.model.noise.mixed import conditional_errors
from tbwiv_core.model.noise.visits import ScaledVisits

_TIME_QUANTILES = (0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.9, 0.99)
_LEVEL_QUANTILES = (0.005, 0.05, 0.2, 0.5, 0.8, 0.95, 0.995)
_STEP_SD = 0.5  # of the prior on the change in log variance from one knot to the next
_EFFECT_SD = 1.0  # and on each other coefficient


@dataclass(frozen=True, eq=False)
class LevelModel:
    """A mixed model with even noise, which says at about what level a reading was taken.

    A subject's curve is ``mean`` plus ``spread`` times normal effects with the noise's variance.
    """

    mean: Basis
    spread: Basis

    def levels(self, visits: ScaledVisits) -> tuple[Floats, Floats]:
        """Return each visit's level, as the subject's other visits predict it, and its leverage.

        If a visit's own reading counted, its error would raise its own variance.
        """
        errors = conditional_errors(
            Batches(visits.subject),
            self.spread(visits.time),
            visits.marker - self.mean(visits.time)[:, 0],
            NoiseCovariance.even(len(visits.time)),
            np.ones(visits.subject[-1] + 1),
        )
        leverage = errors.variance.clip(max=1 - 1e-9)
        return visits.marker - errors.mean / (1 - leverage), leverage


@dataclass(frozen=True, eq=False)
class VarianceRegressors:
    """The regressors of the noise's log variance. The knots of f and g are on the model's scale."""

    time_knots: Floats
    level_knots: Floats

    @classmethod
    def of(cls, time: Floats, level: Floats) -> "VarianceRegressors":
        """Place the knots at quantiles of the visits' times and levels."""
        return cls(_knots(time, _TIME_QUANTILES), _knots(level, _LEVEL_QUANTILES))

    def rows(self, visits: ScaledVisits, level: Floats) -> Floats:
        """Return the design matrix, with one row a visit: f, g, 1 / j, 1 / readings, covariates."""
        return np.column_stack(
            [
                _hat_functions(visits.time, self.time_knots),
                _hat_functions(level, self.level_knots),
                1 / (1 + visits.rank),
                1 / visits.readings,
                visits.covariates,
            ]
        )

    def penalty(self, size: int) -> Floats:
        """Return the prior precision matrix of so many coefficients. f and g are random walks."""
        precision = np.eye(size) / _EFFECT_SD**2
        for part in (self.time_columns, self.level_columns):
            steps = np.diff(np.eye(size)[part], axis=0)
            precision[part, part] *= 1e-3
            precision += steps.T @ steps / _STEP_SD**2
        return precision

    @property
    def time_columns(self) -> slice:
        """The columns of f, whose coefficients are its values at the knots."""
        return slice(len(self.time_knots))

    @property
    def level_columns(self) -> slice:
        """The columns of g, whose coefficients are its values at the knots."""
        return slice(len(self.time_knots), len(self.time_knots) + len(self.level_knots))


@dataclass(frozen=True, eq=False)
class Pattern:
    """How the noise's variance and correlation change from visit to visit, on the model's scale.

    Attributes:
        habits: The rules that turn the study's readings into visits.
        pilot: The first, rough model, which gives each visit's level.
        size: The regressors of the log variance.
        coefficients: Their coefficients, which make the log of V's diagonal average 0 over the
            study.
        share: The correlation of two errors at no gap. It is 0 if errors are independent.
        memory: The gap over which that correlation falls by a factor of e.
    """

    habits: RecordingHabits
    pilot: LevelModel
    size: VarianceRegressors
    coefficients: Floats
    share: float
    memory: float

    def log_variance_of_level(self, level: Floats) -> Floats:
        """Return g(level), the level's part of the log of V's diagonal."""
        return np.interp(level, self.size.level_knots, self.coefficients[self.size.level_columns])

    def log_variance_without_level(self, visits: ScaledVisits) -> Floats:
        """Return the log of V's diagonal at each visit, without the level's part.

        A pattern from before revision 4 has no coefficients for time-varying covariates, so their
        columns are cut off.
        """
        any_level = np.zeros(len(visits.time))
        rows = self.size.rows(visits, any_level)[:, : len(self.coefficients)]
        return rows @ self.coefficients - self.log_variance_of_level(any_level)

    def correlation(self, visits: ScaledVisits) -> Floats:
        """Return ρ, the correlation of each visit's error with the one before."""
        return self.share * np.exp(-visits.gap / self.memory)


def _knots(values: Floats, quantiles: tuple[float, ...]) -> Floats:
    """Return these quantiles of the values, without any that tie."""
    knots = np.quantile(values, quantiles)
    return knots[np.diff(knots, prepend=-np.inf) > 1e-6]


def _hat_functions(values: Floats, knots: Floats) -> Floats:
    """Return the linear B-splines on these knots, as (value, knot)."""
    return np.column_stack([np.interp(values, knots, peak) for peak in np.eye(len(knots))])
