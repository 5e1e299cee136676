"""Conversions between the kernels' population vectors θ, one row a draw, and ``Draws``."""

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.engines.kernels.population import Layout, PopulationModel, in_each_cause
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.marker.trajectory import LINE


def draws_of(population: PopulationModel, theta: Floats, effects: Floats) -> Draws:
    """Return ``Draws`` from rows of θ, and the subjects' effects as (draw, subject, effect)."""
    at = population.at
    theta = theta.copy()
    if population.weibull:
        scales, shapes = _weibull_places(at)
        theta[:, scales] += theta[:, shapes]
        theta[:, shapes] = np.expm1(theta[:, shapes])
    noise_extras = theta[:, at.noise + 1 : at.sd]
    factor = _correlation_factor(population, theta)
    return Draws(
        beta=theta[:, : at.mean],
        mean=theta[:, at.mean : at.noise],
        noise_sd=np.exp(theta[:, at.noise]),
        noise_slopes=noise_extras[:, :0] if population.subject_noise else noise_extras,
        noise_spread=np.exp(noise_extras if population.subject_noise else noise_extras[:, :0]),
        effect_sd=np.exp(theta[:, at.sd : at.correlation]),
        effect_correlation=factor @ factor.mT,
        gamma=theta[:, at.gamma : at.alpha],
        alpha=theta[:, at.alpha : at.baseline],
        baseline=theta[:, at.baseline : at.competing],
        competing=theta[:, in_each_cause(at, at.gamma, at.competing)[1:]],
        effects=effects,
    )


def vectors_of(population: PopulationModel, draws: Draws) -> Floats:
    """Return θ for each draw, as (draw, place). It is the inverse of ``draws_of``."""
    partial = np.zeros((len(draws), 0))
    if population.correlated:
        factor = np.linalg.cholesky(draws.effect_correlation)
        row, column = np.tril_indices(factor.shape[1], -1)
        remaining_variance = 1 - np.cumsum(factor**2, axis=2) + factor**2
        partial = np.arctanh(factor[:, row, column] / np.sqrt(remaining_variance[:, row, column]))
    noise = [np.log(draws.noise_sd), draws.noise_slopes, np.log(draws.noise_spread)]
    spread = [np.log(draws.effect_sd), partial]
    hazards = [draws.gamma, draws.alpha, draws.baseline, *draws.competing.swapaxes(0, 1)]
    theta = np.column_stack([draws.beta, draws.mean, *noise, *spread, *hazards])
    if population.weibull:
        scales, shapes = _weibull_places(population.at)
        theta[:, shapes] = np.log1p(theta[:, shapes])
        theta[:, scales] -= theta[:, shapes]
    return theta


def effects_of(
    population: PopulationModel, theta: Floats, independent: Floats, noise_scores: Floats
) -> Floats:
    """Return one draw's b as (subject, effect), from the kernels' effects and σ_i's scores."""
    at = population.at
    effects = independent
    if population.correlated:
        sd = np.exp(theta[at.sd : at.correlation])
        effects = effects @ _correlation_factor(population, theta[None])[0].T * sd
    if population.multiplicative:  # the kernels hold b_i2 − 1
        effects = effects + (np.arange(LINE + 1) == LINE)
    if population.subject_noise:
        return np.column_stack([effects, np.exp(theta[at.noise + 1]) * noise_scores])
    return effects


def _weibull_places(at: Layout) -> tuple[Ints, Ints]:
    """Return the places in θ of every Weibull baseline's c, and those of its log shape."""
    places = in_each_cause(at, at.baseline, at.competing).ravel()
    return places[::2], places[1::2]


def _correlation_factor(population: PopulationModel, theta: Floats) -> Floats:
    """Return the Cholesky factor of the effects' correlations, for each row of θ."""
    at = population.at
    factor = np.tile(np.eye(at.correlation - at.sd), (len(theta), 1, 1))
    if population.correlated:
        row, column = np.tril_indices(factor.shape[1], -1)
        factor[:, row, column] = np.tanh(theta[:, at.correlation : at.gamma])
        factor[:, :, 1:] *= np.sqrt(np.cumprod(1 - factor[:, :, :-1] ** 2, axis=2))
    return factor
