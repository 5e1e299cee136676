"""The population parameters: their place in one unconstrained vector, and their priors.

The vector holds β_L, the mean's coefficients, log σ, the log SDs of the effects, their partial
correlations through atanh, γ, α and the baseline. A Weibull baseline is held as (c, log a). In the
location-scale model, log σ is followed by its slopes on time and on the covariates; with a residual
SD for each subject, by log κ. β_L ends with the effects on the trend, and the baseline is that of
each stratum in turn. Each competing cause then has a γ, an α and a baseline, laid out the same way.
"""

from typing import NamedTuple

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.engines.kernels.jit import inline, kernel
from tbwiv_core.model.design import Design
from tbwiv_core.model.marker.trajectory import LINE, Effects
from tbwiv_core.model.noise.kinds import Noise


class Layout(NamedTuple):
    """Where each part of the vector starts. β_L starts at 0."""

    trend: int
    mean: int
    smooth: int
    noise: int
    sd: int
    correlation: int
    gamma: int
    alpha: int
    baseline: int
    competing: int
    size: int


class Hyper(NamedTuple):
    """The fields of Priors that the kernels need, in a form that Numba takes."""

    variance_shape: float
    variance_scale: float
    smoothing_shape: float
    smoothing_rate: float
    local_sd: float
    global_shape: float
    global_rate: float
    cauchy_scale: float
    lkj: float


class Population(NamedTuple):
    """``precision`` is that of each entry's normal prior, and 0 if it has another prior.

    ``step_precision`` is that of a further one, on its difference from the entry before.
    Column e of the loading is 0 outside its rows ``e:loading_stop[e]``.
    """

    at: Layout
    hyper: Hyper
    precision: Floats
    step_precision: Floats
    penalty: Floats
    loading_stop: Ints
    local_global: bool
    correlated: bool
    multiplicative: bool
    subject_noise: bool
    location_scale: bool
    weibull: bool
    loaded: bool


def in_each_cause(at: Layout, start: int, stop: int) -> Ints:
    """These places of the main event's hazard, and their like in the others': (cause, place)."""
    shifts = np.arange(0, at.size - at.gamma, at.competing - at.gamma)
    return shifts[:, None] + np.arange(start, stop)


@inline
def cause_shift(at: Layout, cause: int) -> int:
    """From a place in the main event's hazard to its like in this cause's."""
    return cause * (at.competing - at.gamma)


def population_of(design: Design) -> Population:
    model = design.model
    trajectory, priors = model.trajectory, model.priors
    effects, correlated = trajectory.effect_count, trajectory.is_correlated
    covariates, weibull = design.marker_covariates.shape[1], model.spec.baseline == "weibull"
    subject_noise, location_scale = model.noise.has_own_sd, model.noise == Noise.LOCATION_SCALE
    sizes = [
        covariates,
        design.trend_covariates.shape[1],
        trajectory.mean.size - trajectory.smooth,
        trajectory.smooth,
        2 + covariates if location_scale else 1 + subject_noise,
        effects,
        correlated * effects * (effects - 1) // 2,
        design.gamma_size,
        model.alpha_size,
        model.strata * model.baseline_size,
    ]
    at = Layout(*np.cumsum([*sizes, (model.causes - 1) * sum(sizes[-3:])]).tolist())
    precision, step_precision = np.zeros((2, at.size))
    precision[: at.smooth] = precision[at.gamma :] = priors.coefficient_sd**-2
    precision[at.noise : at.sd] = location_scale * priors.coefficient_sd**-2
    precision[in_each_cause(at, at.alpha, at.baseline)] = model.alpha_prior_sds**-2
    baselines = in_each_cause(at, at.baseline, at.competing)
    step_precision[baselines] = model.step_precisions
    if weibull:
        precision[baselines[:, 1::2]] = 0
    stop = np.full(effects, trajectory.subject.size)
    if not correlated:
        stop[:LINE] = np.arange(1, LINE + 1)[:effects]
    return Population(
        at,
        Hyper(*(getattr(priors, name) for name in Hyper._fields)),
        precision,
        step_precision,
        penalty=trajectory.penalty,
        loading_stop=stop,
        local_global=trajectory.effects == Effects.LOCAL_GLOBAL,
        correlated=correlated,
        multiplicative=trajectory.effects == Effects.MULTIPLICATIVE,
        subject_noise=subject_noise,
        location_scale=location_scale,
        weibull=weibull,
        loaded=correlated or trajectory.effects == Effects.MULTIPLICATIVE,
    )


@kernel
def log_prior(population: Population, theta: Floats, d_theta: Floats) -> float:
    """The log prior of the unconstrained vector, Jacobians included, up to a constant."""
    at, hyper = population.at, population.hyper
    result = _random_walk(population, theta, d_theta)
    for place in range(at.size):
        value, slope = -0.5 * population.precision[place] * theta[place] ** 2, 0.0
        if at.noise <= place < at.correlation and population.precision[place] == 0:
            value, slope = _scale_prior(population, place, theta[place])
        elif place >= at.gamma and population.precision[place] == 0:  # a Weibull's shape
            value, slope = _half_cauchy(theta[place], hyper.cauchy_scale)
        result += value
        d_theta[place] += slope - population.precision[place] * theta[place]
    for place in range(at.baseline + 1, at.size):
        step = theta[place] - theta[place - 1]
        pull = population.step_precision[place] * step
        result -= 0.5 * pull * step
        d_theta[place] -= pull
        d_theta[place - 1] += pull
    if population.correlated:
        result += _lkj(at, hyper.lkj, theta, d_theta)
    return result


@kernel
def _random_walk(population: Population, theta: Floats, d_theta: Floats) -> float:
    """β ~ N(0, (τP)⁻¹) with τ ~ Gamma(a, b) integrated out: (b + β'Pβ/2)^−(a + M/2)."""
    first, size, hyper = population.at.smooth, len(population.penalty), population.hyper
    spread, power = hyper.smoothing_rate, hyper.smoothing_shape + 0.5 * size
    for j in range(size):
        for k in range(size):
            spread += 0.5 * theta[first + j] * population.penalty[j, k] * theta[first + k]
    for j in range(size):
        for k in range(size):
            d_theta[first + j] -= power / spread * population.penalty[j, k] * theta[first + k]
    return -power * np.log(spread)


@kernel
def _scale_prior(population: Population, place: int, log_sd: float) -> tuple[float, float]:
    """The log density of one log SD, and its slope."""
    hyper, effect = population.hyper, place - population.at.sd
    is_spread = population.subject_noise and place == population.at.noise + 1
    if is_spread or (population.correlated and effect >= 0):
        return _half_cauchy(log_sd, hyper.cauchy_scale)
    if population.local_global and effect >= LINE:
        pull = hyper.global_rate * np.exp(log_sd)
        return hyper.global_shape * log_sd - pull, hyper.global_shape - pull
    push = hyper.variance_scale * np.exp(-2 * log_sd)
    return -2 * hyper.variance_shape * log_sd - push, 2 * (push - hyper.variance_shape)


@kernel
def _half_cauchy(log_value: float, scale: float) -> tuple[float, float]:
    ratio = np.exp(2 * log_value) / scale**2
    return log_value - np.log1p(ratio), (1 - ratio) / (1 + ratio)


@kernel
def _lkj(at: Layout, shape: float, theta: Floats, d_theta: Floats) -> float:
    """Under LKJ, column j's partial correlations are Beta on (−1, 1), of shape η + (q−2−j)/2."""
    effects, place, result = at.correlation - at.sd, at.correlation, 0.0
    for row in range(effects):
        for column in range(row):
            power = 2 * shape + effects - 2 - column
            result -= power * np.log(np.cosh(theta[place]))
            d_theta[place] -= power * np.tanh(theta[place])
            place += 1
    return result


@kernel
def fill_loading(population: Population, theta: Floats, loading: Floats) -> None:
    """C, which turns independent effects into the coefficients of the subject basis.

    For correlated effects it is the Cholesky factor of their covariance. For SMRE its columns are
    1, t and the smooth mean. Other approaches have none.
    """
    at, place = population.at, population.at.correlation
    for row in range(len(loading)):
        if population.correlated:
            rest = np.exp(theta[at.sd + row])
            for column in range(row):
                loading[row, column] = rest * np.tanh(theta[place])
                rest /= np.cosh(theta[place])
                place += 1
            loading[row, row] = rest
        elif population.multiplicative:
            loading[row, min(row, LINE)] = 1.0 if row < LINE else theta[at.mean + row]


@kernel
def loading_adjoint(
    population: Population, theta: Floats, loading: Floats, d_loading: Floats, d_theta: Floats
) -> None:
    at = population.at
    for row in range(len(loading)):
        if population.correlated:
            later = loading[row, row] * d_loading[row, row]
            for column in range(row - 1, -1, -1):
                place = at.correlation + row * (row - 1) // 2 + column
                rest = loading[row, row]
                for between in range(column, row):
                    rest *= np.cosh(theta[place + between - column])
                partial = np.tanh(theta[place])
                d_theta[place] += d_loading[row, column] * rest * (1 - partial**2) - partial * later
                later += loading[row, column] * d_loading[row, column]
            d_theta[at.sd + row] += later
        elif population.multiplicative and row >= LINE:
            d_theta[at.mean + row] += d_loading[row, LINE]
