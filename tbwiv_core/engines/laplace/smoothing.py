"""The precision λ of the mean's RW2 prior, which this engine holds at a few values in turn.

With λ integrated out, as the samplers have it, the mode can lie in a narrow spike of smooth means
that holds little of the posterior. See docs/mathematics.md#the-smoothing-precision.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.population import PopulationModel

_SHARP_SHAPE = 1e6  # a gamma prior of this shape is as good as a fixed value
_LOG_FACTORS = np.linspace(-5, 5, 201)  # the grid of log(λ / the held λ)


def with_fixed_smoothing(population: PopulationModel, precision: float) -> PopulationModel:
    """Return the population model with λ fixed at this precision, by a very sharp gamma prior."""
    sharp_prior = {"smoothing_shape": _SHARP_SHAPE, "smoothing_rate": _SHARP_SHAPE / precision}
    return population._replace(hyper=population.hyper._replace(**sharp_prior))


def expected_precision(population: PopulationModel, mean: Floats) -> float:
    """Return λ's posterior mean, given the mean's penalised coefficients."""
    hyper = population.hyper
    roughness = mean @ population.penalty @ mean
    return float((hyper.smoothing_shape + len(mean) / 2) / (hyper.smoothing_rate + roughness / 2))


@dataclass(frozen=True, eq=False)
class SmoothingPosterior:
    """λ's posterior, from a normal approximation to the other parameters' at one value of λ.

    Attributes:
        held: That value.
        mean: The mean's penalised coefficients, at the approximation's centre.
        axes: Their change along each of its axes, as (coefficient, axis).
        slopes: The log posterior's slope along each of its axes.
    """

    population: PopulationModel
    held: float
    mean: Floats
    axes: Floats
    slopes: Floats

    def influence(self, precision: float) -> float:
        """Return about how many SDs the other parameters would move by, at this λ."""
        penalty_gradient = self.mean @ self.population.penalty @ self.axes
        return float(abs(precision - self.held) * np.linalg.norm(penalty_gradient))

    @cached_property
    def _roughness(self) -> tuple[Floats, Floats]:
        """The eigenvalues and eigenvectors of the penalty, in the approximation's axes."""
        values, eigenvectors = np.linalg.eigh(self.axes.T @ self.population.penalty @ self.axes)
        return values.clip(max=1 / self.held), eigenvectors

    def _normal_given(self, precisions: Floats) -> tuple[Floats, Floats]:
        """Return the log posterior's curvature and slope at each λ, in ``_roughness``'s axes."""
        values, eigenvectors = self._roughness
        change = (precisions - self.held)[:, None]
        slope = self.slopes - change * (self.mean @ self.population.penalty @ self.axes)
        return 1 + change * values, slope @ eigenvectors

    @cached_property
    def _cell_probabilities(self) -> Floats:
        """The posterior probability of each cell of the grid of log λ."""
        hyper = self.population.hyper
        penalty = self.population.penalty
        precisions = self.held * np.exp(_LOG_FACTORS)
        curvature, slope = self._normal_given(precisions)
        log_density = (slope**2 / curvature - np.log(curvature)).sum(axis=1) / 2
        log_density += (hyper.smoothing_shape + len(self.mean) / 2) * _LOG_FACTORS
        log_density -= (hyper.smoothing_rate + self.mean @ penalty @ self.mean / 2) * precisions
        return softmax(log_density)

    def quantiles(self, shares: Floats) -> Floats:
        """Return the quantiles of λ at these probabilities."""
        probabilities = self._cell_probabilities
        cumulative = probabilities.cumsum() - probabilities / 2
        return self.held * np.exp(np.interp(shares, cumulative, _LOG_FACTORS))

    def draws(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return draws of λ, and the log density of each one's log, up to a constant."""
        cells = rng.choice(len(_LOG_FACTORS), count, p=self._cell_probabilities)
        jitter = (rng.random(count) - 0.5) * (_LOG_FACTORS[1] - _LOG_FACTORS[0])
        precisions = self.held * np.exp(_LOG_FACTORS[cells] + jitter)
        return precisions, np.log(self._cell_probabilities[cells])

    def moved(self, normal: Floats, precisions: Floats) -> tuple[Floats, Floats]:
        """Move each row of scores from the held λ to its own. Also return the log Jacobians."""
        curvature, slope = self._normal_given(precisions)
        eigenvectors = self._roughness[1]
        scores = (normal @ eigenvectors / np.sqrt(curvature) + slope / curvature) @ eigenvectors.T
        return scores, -np.log(curvature).sum(axis=1) / 2


def log_density_given_mean(
    population: PopulationModel, precisions: Floats, means: Floats
) -> Floats:
    """Return the exact log density of each log λ, given that row of penalised coefficients."""
    shape = population.hyper.smoothing_shape + means.shape[1] / 2
    rates = population.hyper.smoothing_rate + np.vecdot(means @ population.penalty, means) / 2
    return shape * np.log(rates * precisions) - rates * precisions
