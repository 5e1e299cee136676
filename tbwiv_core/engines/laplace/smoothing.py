"""The precision λ of the mean's RW2 prior, which this engine holds at a few values in turn.

With λ integrated out, as the samplers have it, the mode can lie in a narrow spike of smooth means
that holds little of the posterior.
"""

from dataclasses import dataclass

import numpy as np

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

    def quantiles(self, shares: Floats) -> Floats:
        hyper, penalty = self.population.hyper, self.population.penalty
        values, turn = np.linalg.eigh(self.axes.T @ penalty @ self.axes)
        precision = self.held * np.exp(_LOG_FACTORS)
        change = (precision - self.held)[:, None]
        stiffness = 1 + change * values.clip(max=1 / self.held)
        pull = (self.slopes - change * (self.mean @ penalty @ self.axes)) @ turn
        log_density = (pull**2 / stiffness - np.log(stiffness)).sum(axis=1) / 2
        log_density += (hyper.smoothing_shape + len(self.mean) / 2) * _LOG_FACTORS
        log_density -= (hyper.smoothing_rate + self.mean @ penalty @ self.mean / 2) * precision
        mass = np.exp(log_density - log_density.max())
        return self.held * np.exp(
            np.interp(shares, (mass.cumsum() - mass / 2) / mass.sum(), _LOG_FACTORS)
        )
