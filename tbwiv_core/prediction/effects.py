"""Drawing a subject's random effects given its readings alone, under each posterior draw.

Most models are linear and normal in their effects b, so this is a normal distribution. The others
are so once the subject's scales are known: the P-spline's s_i, and the residual SD σ_i. Those are
drawn first, from grids.

Throughout, ``subject`` is a design of one subject, and ``residuals`` are its readings less their
fixed effects, as (draw, visit).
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

# A sampler of effects. It takes the rows of some posterior draws and a count, and returns that many
# sets of effects for each row, as (row, count, effect).
Proposal = Callable[[Ints, int], Floats]

_LOG_SCALES = np.linspace(-8, 3, 72)  # of s_i, over its prior's SD
_NOISE_SCORES = np.linspace(-8, 8, 321)  # b_i^σ, in its SDs
_TRIAL_DRAWS = 6  # posterior draws, which show where σ_i lies
_SHORT_GRID = 10  # values of σ_i, for each posterior draw
_NEGLIGIBLE = 6.0  # so far below the peak of a log density


class _Posterior(NamedTuple):
    """A sampler of the effects given the readings, with each draw's marginal likelihood.

    ``log_evidence`` is log p(readings), less its value with no effects, up to a constant.
    """

    propose: Proposal
    log_evidence: Floats


def effects_sampler(subject: Design, draws: Draws, rng: np.random.Generator) -> Proposal:
    """Return a sampler of the effects given the readings, for a design of one subject."""
    residuals = subject.marker - np.hstack([draws.beta, draws.mean]) @ subject.fixed_rows.T
    if subject.model.noise == Noise.LOCATION_SCALE:
        return _location_scale_sampler(subject, draws, residuals, rng)
    if subject.model.noise.has_own_sd:
        whitened = subject.covariance.whiten(residuals.T).T
        return _subject_sd_sampler(subject, draws, whitened, rng)
    return _posterior_given_sd(subject, draws, residuals, rng).propose


def _posterior_given_sd(
    subject: Design, draws: Draws, residuals: Floats, rng: np.random.Generator
) -> _Posterior:
    """Return the posterior of the trajectory's effects, if the residual SD is each draw's σ."""
    if subject.model.trajectory.effects == Effects.LOCAL_GLOBAL:
        return _local_global_posterior(subject, draws, residuals, rng)
    return _normal_posterior(subject, draws, residuals, rng)


def _subject_sd_sampler(
    subject: Design, draws: Draws, residuals: Floats, rng: np.random.Generator
) -> Proposal:
    """Return a sampler for a model with a σ_i for each subject, from whitened residuals.

    The grids are of σ_i's standard score, (log σ_i − log σ) / κ. A few draws on a fine grid show
    where it lies. Then every draw gets a short, jittered grid over that range.
    """
    squares = (residuals**2).sum(axis=1) + subject.covariance.unseen_squares.sum()

    def on_grid(rows: Ints, scores: Floats) -> tuple[Proposal, Floats]:
        """Return a sampler with a row for each (draw, score), and the scores' log density."""
        repeated = np.repeat(rows, scores.shape[1])
        sd = draws.noise_sd[repeated] * np.exp(draws.noise_spread[repeated, 0] * scores.ravel())
        with_sd = replace(draws[repeated], noise_sd=sd)
        posterior = _posterior_given_sd(subject, with_sd, residuals[repeated], rng)
        without_effects = -0.5 * squares[repeated] / sd**2 - len(subject.time) * np.log(sd)
        log_likelihood = (posterior.log_evidence + without_effects).reshape(scores.shape)
        return posterior.propose, log_likelihood - scores**2 / 2

    trial_rows = np.linspace(0, len(draws) - 1, _TRIAL_DRAWS).astype(int)
    fine = _NOISE_SCORES[::4]
    _, log_density = on_grid(trial_rows, np.tile(fine, (_TRIAL_DRAWS, 1)))
    is_likely = log_density > log_density.max(axis=1, keepdims=True) - _NEGLIGIBLE
    likely = fine[is_likely.any(axis=0)]
    spacing = fine[1] - fine[0]
    least, most = likely[0] - spacing, likely[-1] + spacing

    jittered = np.arange(_SHORT_GRID) + rng.random((len(draws), 1))
    scores = least + (most - least) * jittered / _SHORT_GRID
    propose_given_sd, log_density = on_grid(np.arange(len(draws)), scores)
    pick = _grid_sampler(log_density, rng)

    def propose(rows: Ints, count: int) -> Floats:
        place = (_SHORT_GRID * rows[:, None] + pick(rows, count)).ravel()
        log_sd = (draws.noise_spread * scores).ravel()[place]
        effects = np.column_stack([propose_given_sd(place, 1)[:, 0], log_sd])
        return effects.reshape(len(rows), count, -1)

    return propose


def _normal_posterior(
    subject: Design, draws: Draws, residuals: Floats, rng: np.random.Generator
) -> _Posterior:
    """Return the posterior of normal effects b = centre + Lz, where z's prior is N(0, I)."""
    trajectory = subject.model.trajectory
    factor = _covariance_factor(draws)
    size = factor.shape[1]
    centre = np.zeros(size, factor.dtype)
    if trajectory.effects == Effects.MULTIPLICATIVE:
        centre[LINE] = 1
    loading = trajectory.deviation(draws.mean, centre + factor.mT).mT
    information, score = _information_and_score(subject, loading, residuals, draws.noise_sd)
    z_root = np.linalg.inv(np.linalg.cholesky(np.eye(size) + information))
    whitened_score = np.matvec(z_root, score)
    root = z_root @ factor.mT  # b's posterior covariance is root'root
    mean = centre + np.vecmat(whitened_score, root)

    def propose(rows: Ints, count: int) -> Floats:
        return mean[rows, None] + rng.standard_normal((len(rows), count, size)) @ root[rows]

    log_determinant = np.log(z_root.diagonal(axis1=1, axis2=2)).sum(axis=1)
    return _Posterior(propose, log_determinant + (whitened_score**2).sum(axis=1) / 2)


def _local_global_posterior(
    subject: Design, draws: Draws, residuals: Floats, rng: np.random.Generator
) -> _Posterior:
    """Return the posterior of a P-spline's effects: a line, and wiggles with a scale s_i.

    The line is integrated out, and the wiggles are rotated so that they are independent given s_i.
    The sampler draws s_i from a grid, then the wiggles, and then the line given the wiggles.
    """
    loading = _covariance_factor(draws)
    information, score = _information_and_score(subject, loading, residuals, draws.noise_sd)
    line_variance = np.linalg.inv(np.eye(LINE) + information[:, :LINE, :LINE])
    line_root = np.linalg.cholesky(line_variance).mT
    line_mean = np.matvec(line_variance, score[:, :LINE])
    regression = information[:, LINE:, :LINE] @ line_variance  # of the line on the wiggles, negated
    wiggle_information = information[:, LINE:, LINE:] - regression @ information[:, :LINE, LINE:]
    wiggle_score = score[:, LINE:] - np.matvec(regression, score[:, :LINE])
    eigenvalues, axes = np.linalg.eigh(wiggle_information)
    rotated_score = np.vecmat(wiggle_score, axes)[:, None]

    squared_scales = (subject.model.spec.priors.local_sd * np.exp(_LOG_SCALES))[:, None] ** 2
    shrinkage = 1 / (1 + squared_scales * eigenvalues.clip(min=0)[:, None])
    variances = squared_scales * shrinkage  # (draw, grid, axis)
    log_prior = _LOG_SCALES - np.exp(2 * _LOG_SCALES) / 2  # half-normal, on the log scale
    log_density = log_prior + (np.log(shrinkage) + variances * rotated_score**2).sum(axis=2) / 2
    pick = _grid_sampler(log_density, rng)

    def propose(rows: Ints, count: int) -> Floats:
        variance = variances[rows[:, None], pick(rows, count)]
        wiggles = rng.normal(variance * rotated_score[rows], np.sqrt(variance)) @ axes[rows].mT
        line = rng.standard_normal((len(rows), count, LINE)) @ line_root[rows]
        line += line_mean[rows, None] - wiggles @ regression[rows]
        return np.concatenate([line, wiggles], axis=2) * draws.effect_sd[rows, None]

    line_part = np.linalg.slogdet(line_variance)[1] + np.vecdot(line_mean, score[:, :LINE])
    return _Posterior(propose, line_part / 2 + scipy.special.logsumexp(log_density, axis=1))


def _location_scale_sampler(
    subject: Design, draws: Draws, residuals: Floats, rng: np.random.Generator
) -> Proposal:
    """Return a sampler for the location-scale model.

    Its effects are b = Lz with L triangular, so z₀ alone sets the effect on log σ. The sampler
    draws z₀ from a grid, and the rest of z is normal given it.
    """
    factor = _covariance_factor(draws)
    slopes = draws.noise_slopes
    covariates_part = (slopes[:, 1:] @ subject.marker_covariates[0])[:, None]
    usual_sd = draws.noise_sd[:, None] * np.exp(slopes[:, :1] * subject.time + covariates_part)
    residuals = residuals / usual_sd
    z_rows = subject.subject_rows @ factor / usual_sd[:, :, None]
    first, rest = z_rows[:, :, 0], z_rows[:, :, 1:]  # the columns of z₀, and of the rest of z
    eigenvalues, axes = np.linalg.eigh(rest.mT @ rest)
    rotated_rest = rest @ axes

    # The posterior of the rest of z at each z₀, along axes on which its parts are independent.
    z0 = _NOISE_SCORES
    log_sd = factor[:, :1, 0] * z0  # (draw, grid)
    precision = np.exp(-2 * log_sd)
    score_at_0 = np.vecmat(residuals, rotated_rest)[:, None]
    score_slope = np.vecmat(first, rotated_rest)[:, None]
    score = precision[:, :, None] * (score_at_0 - z0[:, None] * score_slope)
    variances = 1 / (1 + precision[:, :, None] * eigenvalues.clip(min=0)[:, None])

    # The density of z₀. ``squares`` is ‖residuals − z₀ first‖², expanded as a quadratic in z₀.
    products = np.vecdot([residuals, residuals, first], [residuals, first, first])
    squares = products.T @ np.array([np.ones_like(z0), -2 * z0, z0**2])
    fit = (np.log(variances) + variances * score**2).sum(axis=2) - precision * squares
    pick = _grid_sampler((fit - z0**2) / 2 - len(subject.time) * log_sd, rng)

    def propose(rows: Ints, count: int) -> Floats:
        points = pick(rows, count)
        variance = variances[rows[:, None], points]
        z = rng.normal(variance * score[rows[:, None], points], np.sqrt(variance)) @ axes[rows].mT
        return np.concatenate([z0[points, None], z], axis=2) @ factor[rows].mT

    return propose


def _covariance_factor(draws: Draws) -> Floats:
    """Return the Cholesky factor L of the effects' covariance, as (draw, effect, effect)."""
    return draws.effect_sd[:, :, None] * np.linalg.cholesky(draws.effect_correlation)


def _information_and_score(
    subject: Design, loading: Floats, residuals: Floats, noise_sd: Floats
) -> tuple[Floats, Floats]:
    """Return each draw's information and score for z, if residuals = Z · loading · z + noise.

    The residuals must already be whitened, and Z is whitened here.
    """
    rows = subject.covariance.whiten(subject.subject_rows)
    scaled = loading / noise_sd[:, None, None]
    score = np.vecmat(residuals @ rows / noise_sd[:, None], scaled)
    return scaled.mT @ (rows.T @ rows) @ scaled, score


def _grid_sampler(log_density: Floats, rng: np.random.Generator) -> Callable[[Ints, int], Ints]:
    """Return a sampler of indices into a grid, from a log density as (draw, grid).

    The density need not sum to 1. The sampler takes draws' rows and a count, and returns
    (row, count).
    """
    cumulative = np.exp(log_density - log_density.max(axis=1, keepdims=True)).cumsum(axis=1)
    cumulative /= cumulative[:, -1:]
    return lambda rows, count: (cumulative[rows, None] < rng.random((len(rows), count, 1))).sum(2)
