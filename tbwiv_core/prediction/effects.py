"""Drawing a subject's effects given the readings alone, under each posterior draw.

Most models are linear and normal in their effects, so this is a normal distribution. The others
are so once the subject's scales are known, s_i and σ_i, which are drawn first from grids.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.marker.trajectory import LINE, Effects
from tbwiv_core.model.noise.kinds import Noise

# From posterior draws' rows and a count, so many sets of effects for each: (row, count, effect).
Proposal = Callable[[Ints, int], Floats]

_LOG_SCALES = np.linspace(-8, 3, 72)  # of s_i, over its prior's SD
_NOISE_SCORES = np.linspace(-8, 8, 321)  # b_i^σ, in its SDs
_SCOUTS = 6
_SHORT_GRID = 10
_NEGLIGIBLE = 6.0  # so far below the peak of a log density


class _Posterior(NamedTuple):
    """``evidence`` is each draw's log p(readings), less that with no effects, up to a constant."""

    propose: Proposal
    evidence: Floats


def given_readings(subject: Design, draws: Draws, rng: np.random.Generator) -> Proposal:
    """``subject`` is a design of one subject."""
    residuals = subject.marker - np.hstack([draws.beta, draws.mean]) @ subject.fixed_rows.T
    if subject.model.noise == Noise.LOCATION_SCALE:
        return _location_scale(subject, draws, residuals, rng)
    if subject.model.noise.has_own_sd:
        return _own_noise(subject, draws, subject.covariance.whiten(residuals.T).T, rng)
    return _given_noise(subject, draws, residuals, rng).propose


def _given_noise(
    subject: Design, draws: Draws, residuals: Floats, rng: np.random.Generator
) -> _Posterior:
    is_local = subject.model.trajectory.effects == Effects.LOCAL_GLOBAL
    return (_local_global if is_local else _normal)(subject, draws, residuals, rng)


def _own_noise(
    subject: Design, draws: Draws, residuals: Floats, rng: np.random.Generator
) -> Proposal:
    """A few draws on a fine grid show where σ_i lies. Then each gets a short, jittered one."""
    squares = (residuals**2).sum(axis=1) + subject.covariance.unseen_squares.sum()

    def on_grid(rows: Ints, scores: Floats) -> tuple[Proposal, Floats]:
        each = np.repeat(rows, scores.shape[1])
        sd = draws.noise_sd[each] * np.exp(draws.noise_spread[each, 0] * scores.ravel())
        found = _given_noise(subject, replace(draws[each], noise_sd=sd), residuals[each], rng)
        alone = -0.5 * squares[each] / sd**2 - len(subject.time) * np.log(sd)
        return found.propose, (found.evidence + alone).reshape(scores.shape) - scores**2 / 2

    scouts, fine = np.linspace(0, len(draws) - 1, _SCOUTS).astype(int), _NOISE_SCORES[::4]
    density = on_grid(scouts, np.tile(fine, (_SCOUTS, 1)))[1]
    likely = fine[(density > density.max(axis=1, keepdims=True) - _NEGLIGIBLE).any(axis=0)]
    least, most = likely[0] - (fine[1] - fine[0]), likely[-1] + (fine[1] - fine[0])
    places = np.arange(_SHORT_GRID) + rng.random((len(draws), 1))
    scores = least + (most - least) * places / _SHORT_GRID
    given_sd, density = on_grid(np.arange(len(draws)), scores)
    pick = _grid_sampler(density, rng)

    def propose(rows: Ints, count: int) -> Floats:
        place = (_SHORT_GRID * rows[:, None] + pick(rows, count)).ravel()
        log_sd = (draws.noise_spread * scores).ravel()[place]
        return np.column_stack([given_sd(place, 1)[:, 0], log_sd]).reshape(len(rows), count, -1)

    return propose


def _normal(
    subject: Design, draws: Draws, residuals: Floats, rng: np.random.Generator
) -> _Posterior:
    """b = centre + Lz, with z standard normal before the readings are seen."""
    trajectory, factor = subject.model.trajectory, _covariance_factor(draws)
    centre = (np.arange(factor.shape[1]) == LINE) * (trajectory.effects == Effects.MULTIPLICATIVE)
    loading = trajectory.deviation(draws.mean, centre + factor.mT).mT
    information, score = _evidence(subject, loading, residuals, draws.noise_sd)
    spread = np.linalg.inv(np.linalg.cholesky(np.eye(len(centre)) + information))
    root = spread @ factor.mT
    mean = centre + np.vecmat(np.matvec(spread, score), root)

    def propose(rows: Ints, count: int) -> Floats:
        return mean[rows, None] + rng.standard_normal((len(rows), count, len(centre))) @ root[rows]

    log_determinant = np.log(spread.diagonal(axis1=1, axis2=2)).sum(axis=1)
    return _Posterior(propose, log_determinant + (np.matvec(spread, score) ** 2).sum(axis=1) / 2)


def _local_global(
    subject: Design, draws: Draws, residuals: Floats, rng: np.random.Generator
) -> _Posterior:
    """The line is integrated out, and the wiggles turned so that they are independent given s_i."""
    loading = _covariance_factor(draws)
    information, score = _evidence(subject, loading, residuals, draws.noise_sd)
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
    density = log_prior + (np.log(shrink) + variances * turned**2).sum(axis=2) / 2
    pick = _grid_sampler(density, rng)

    def propose(rows: Ints, count: int) -> Floats:
        variance = variances[rows[:, None], pick(rows, count)]
        wiggles = rng.normal(variance * turned[rows], np.sqrt(variance)) @ axes[rows].mT
        line = rng.standard_normal((len(rows), count, LINE)) @ line_root[rows]
        line += line_mean[rows, None] - wiggles @ pull[rows]
        return np.concatenate([line, wiggles], axis=2) * draws.effect_sd[rows, None]

    of_line = np.linalg.slogdet(line_variance)[1] + np.vecdot(line_mean, score[:, :LINE])
    return _Posterior(propose, of_line / 2 + scipy.special.logsumexp(density, axis=1))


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
    subject: Design, loading: Floats, residuals: Floats, noise_sd: Floats
) -> tuple[Floats, Floats]:
    """The information and score for z, when residuals = Z · loading · z + noise, all whitened."""
    rows = subject.covariance.whiten(subject.subject_rows)
    scaled = loading / noise_sd[:, None, None]
    score = np.vecmat(residuals @ rows / noise_sd[:, None], scaled)
    return scaled.mT @ (rows.T @ rows) @ scaled, score


def _grid_sampler(log_density: Floats, rng: np.random.Generator) -> Callable[[Ints, int], Ints]:
    """Places on a grid, from a density as (draw, grid) that need not sum to 1."""
    cumulative = np.exp(log_density - log_density.max(axis=1, keepdims=True)).cumsum(axis=1)
    cumulative /= cumulative[:, -1:]
    return lambda rows, count: (cumulative[rows, None] < rng.random((len(rows), count, 1))).sum(2)
