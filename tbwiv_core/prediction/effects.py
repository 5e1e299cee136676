"""Drawing a subject's effects given the readings alone, under each posterior draw.

Most models are linear and normal in their effects, so this is a normal distribution. The others
are so once a single number is known, s_i or b_i^σ, which is drawn first from a fine grid.
"""

from collections.abc import Callable

import numpy as np

from tbwiv_core.arrays import Floats, Ints
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.marker.trajectory import LINE, Effects

# From posterior draws' rows and a count, so many sets of effects for each: (row, count, effect).
Proposal = Callable[[Ints, int], Floats]

_LOG_SCALES = np.linspace(-8, 3, 72)  # of s_i, over its prior's SD
_NOISE_SCORES = np.linspace(-8, 8, 321)  # b_i^σ, in its SDs


def given_readings(subject: Design, draws: Draws, rng: np.random.Generator) -> Proposal:
    """``subject`` is a design of one subject."""
    residuals = subject.marker - np.hstack([draws.beta, draws.mean]) @ subject.fixed_rows.T
    special = {Effects.LOCAL_GLOBAL: _local_global, Effects.LOCATION_SCALE: _location_scale}
    return special.get(subject.model.trajectory.effects, _normal)(subject, draws, residuals, rng)


def _normal(subject: Design, draws: Draws, residuals: Floats, rng: np.random.Generator) -> Proposal:
    """b = centre + Lz, with z standard normal before the readings are seen."""
    trajectory, factor = subject.model.trajectory, _covariance_factor(draws)
    centre = (np.arange(factor.shape[1]) == LINE) * (trajectory.effects == Effects.MULTIPLICATIVE)
    loading = trajectory.deviation(draws.mean, centre + factor.mT).mT
    information, score = _evidence(subject.subject_rows, loading, residuals, draws.noise_sd)
    spread = np.linalg.inv(np.linalg.cholesky(np.eye(len(centre)) + information))
    root = spread @ factor.mT
    mean = centre + np.vecmat(np.matvec(spread, score), root)

    def propose(rows: Ints, count: int) -> Floats:
        return mean[rows, None] + rng.standard_normal((len(rows), count, len(centre))) @ root[rows]

    return propose


def _local_global(
    subject: Design, draws: Draws, residuals: Floats, rng: np.random.Generator
) -> Proposal:
    """The line is integrated out, and the wiggles turned so that they are independent given s_i."""
    loading = _covariance_factor(draws)
    information, score = _evidence(subject.subject_rows, loading, residuals, draws.noise_sd)
    line_variance = np.linalg.inv(np.eye(LINE) + information[:, :LINE, :LINE])
    line_root = np.linalg.cholesky(line_variance).mT
    line_mean = np.matvec(line_variance, score[:, :LINE])
    pull = information[:, LINE:, :LINE] @ line_variance
    beyond_line = information[:, LINE:, LINE:] - pull @ information[:, :LINE, LINE:]
    values, axes = np.linalg.eigh(beyond_line)
    turned = np.vecmat(score[:, LINE:] - np.matvec(pull, score[:, :LINE]), axes)[:, None]

    squares = (subject.model.spec.priors.local_sd * np.exp(_LOG_SCALES))[:, None] ** 2
    shrink = 1 / (1 + squares * values.clip(min=0)[:, None])
    variances = squares * shrink  # (draw, grid, axis)
    log_prior = _LOG_SCALES - np.exp(2 * _LOG_SCALES) / 2  # half-normal, on the log scale
    pick = _grid_sampler(log_prior + (np.log(shrink) + variances * turned**2).sum(axis=2) / 2, rng)

    def propose(rows: Ints, count: int) -> Floats:
        variance = variances[rows[:, None], pick(rows, count)]
        wiggles = rng.normal(variance * turned[rows], np.sqrt(variance)) @ axes[rows].mT
        line = rng.standard_normal((len(rows), count, LINE)) @ line_root[rows]
        line += line_mean[rows, None] - wiggles @ pull[rows]
        return np.concatenate([line, wiggles], axis=2) * draws.effect_sd[rows, None]

    return propose


def _location_scale(
    subject: Design, draws: Draws, residuals: Floats, rng: np.random.Generator
) -> Proposal:
    """b = Lz with L triangular, so z₀ alone sets b_i^σ, and the rest are normal given it."""
    factor, terms = _covariance_factor(draws), subject.marker_covariates[0]
    slopes = draws.noise_slopes
    usual_sd = draws.noise_sd[:, None] * np.exp(
        slopes[:, :1] * subject.time + (slopes[:, 1:] @ terms)[:, None]
    )
    residuals = residuals / usual_sd
    rows_of_z = subject.subject_rows @ factor / usual_sd[:, :, None]
    first, rest = rows_of_z[:, :, 0], rows_of_z[:, :, 1:]
    values, axes = np.linalg.eigh(rest.mT @ rest)

    z0 = _NOISE_SCORES
    log_sd = factor[:, :1, 0] * z0  # (draw, grid)
    weight = np.exp(-2 * log_sd)
    score, slope = (np.vecmat(each, rest @ axes)[:, None] for each in (residuals, first))
    turned = weight[:, :, None] * (score - z0[:, None] * slope)
    variances = 1 / (1 + weight[:, :, None] * values.clip(min=0)[:, None])
    products = np.vecdot([residuals, residuals, first], [residuals, first, first])
    squares = products.T @ np.array([np.ones_like(z0), -2 * z0, z0**2])
    fit = (np.log(variances) + variances * turned**2).sum(axis=2) - weight * squares
    pick = _grid_sampler((fit - z0**2) / 2 - len(subject.time) * log_sd, rng)

    def propose(rows: Ints, count: int) -> Floats:
        place = rows[:, None], pick(rows, count)
        z = rng.normal(variances[place] * turned[place], np.sqrt(variances[place])) @ axes[rows].mT
        return np.concatenate([z0[place[1], None], z], axis=2) @ factor[rows].mT

    return propose


def _covariance_factor(draws: Draws) -> Floats:
    return draws.effect_sd[:, :, None] * np.linalg.cholesky(draws.effect_correlation)


def _evidence(
    rows: Floats, loading: Floats, residuals: Floats, noise_sd: Floats
) -> tuple[Floats, Floats]:
    """The information and the score for z, when residuals = rows · loading · z + noise."""
    scaled = loading / noise_sd[:, None, None]
    score = np.vecmat(residuals @ rows / noise_sd[:, None], scaled)
    return scaled.mT @ (rows.T @ rows) @ scaled, score


def _grid_sampler(log_density: Floats, rng: np.random.Generator) -> Callable[[Ints, int], Ints]:
    """Places on a grid, from a density as (draw, grid) that need not sum to 1."""
    cumulative = np.exp(log_density - log_density.max(axis=1, keepdims=True)).cumsum(axis=1)
    cumulative /= cumulative[:, -1:]
    return lambda rows, count: (cumulative[rows, None] < rng.random((len(rows), count, 1))).sum(2)
