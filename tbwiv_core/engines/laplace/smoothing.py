"""The precision λ of the mean's RW2 prior, which this engine holds at a few values in turn.

With λ integrated out, as the samplers have it, the mode can lie in a narrow spike of smooth means
that holds little of the posterior.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.population import Population

_SURE_SHAPE = 1e6  # a gamma prior of this shape is as good as a fixed value
_LOG_FACTORS = np.linspace(-5, 5, 201)


def holding(population: Population, precision: float) -> Population:
    sure = {"smoothing_shape": _SURE_SHAPE, "smoothing_rate": _SURE_SHAPE / precision}
    return population._replace(hyper=population.hyper._replace(**sure))


def expected_precision(population: Population, mean: Floats) -> float:
    """Given the mean's penalised coefficients."""
    hyper, roughness = population.hyper, mean @ population.penalty @ mean
    return float((hyper.smoothing_shape + len(mean) / 2) / (hyper.smoothing_rate + roughness / 2))


@dataclass(frozen=True, eq=False)
class Smoothing:
    """λ's posterior, from a normal approximation to the other parameters' when it is ``held``.

    ``mean`` has the penalised coefficients. Along each axis of that approximation, ``axes`` has
    their change, as (coefficient, axis), and ``slopes`` the log posterior's.
    """

    population: Population
    held: float
    mean: Floats
    axes: Floats
    slopes: Floats

    def influence(self, precision: float) -> float:
        """About how many SDs the other parameters would move by, at this λ."""
        pull = self.mean @ self.population.penalty @ self.axes
        return float(abs(precision - self.held) * np.linalg.norm(pull))

    @cached_property
    def _roughness(self) -> tuple[Floats, Floats]:
        """The eigenvalues and eigenvectors of the penalty, in the approximation's axes."""
        values, turn = np.linalg.eigh(self.axes.T @ self.population.penalty @ self.axes)
        return values.clip(max=1 / self.held), turn

    def _normal_given(self, precisions: Floats) -> tuple[Floats, Floats]:
        """For each λ, the log posterior's curvature and slope along each of those eigenvectors."""
        values, turn = self._roughness
        change = (precisions - self.held)[:, None]
        pull = self.slopes - change * (self.mean @ self.population.penalty @ self.axes)
        return 1 + change * values, pull @ turn

    @cached_property
    def _masses(self) -> Floats:
        """The posterior probability of each cell of the grid of log λ."""
        hyper, penalty = self.population.hyper, self.population.penalty
        precisions = self.held * np.exp(_LOG_FACTORS)
        stiffness, pull = self._normal_given(precisions)
        log_density = (pull**2 / stiffness - np.log(stiffness)).sum(axis=1) / 2
        log_density += (hyper.smoothing_shape + len(self.mean) / 2) * _LOG_FACTORS
        log_density -= (hyper.smoothing_rate + self.mean @ penalty @ self.mean / 2) * precisions
        return softmax(log_density)

    def quantiles(self, shares: Floats) -> Floats:
        masses = self._masses
        return self.held * np.exp(np.interp(shares, masses.cumsum() - masses / 2, _LOG_FACTORS))

    def draws(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return draws of λ, and the log density of each one's log, up to a constant."""
        cells = rng.choice(len(_LOG_FACTORS), count, p=self._masses)
        jitter = (rng.random(count) - 0.5) * (_LOG_FACTORS[1] - _LOG_FACTORS[0])
        return self.held * np.exp(_LOG_FACTORS[cells] + jitter), np.log(self._masses[cells])

    def moved(self, normal: Floats, precisions: Floats) -> tuple[Floats, Floats]:
        """Move each row of scores from the held λ to its own. Also return the log Jacobians."""
        stiffness, pull = self._normal_given(precisions)
        turn = self._roughness[1]
        scores = (normal @ turn / np.sqrt(stiffness) + pull / stiffness) @ turn.T
        return scores, -np.log(stiffness).sum(axis=1) / 2


def log_density_given_mean(population: Population, precisions: Floats, means: Floats) -> Floats:
    """Return the exact log density of each log λ, given that row of penalised coefficients."""
    shape = population.hyper.smoothing_shape + means.shape[1] / 2
    rates = population.hyper.smoothing_rate + np.vecdot(means @ population.penalty, means) / 2
    return shape * np.log(rates * precisions) - rates * precisions
