"""The population parameters: their places in one unconstrained vector θ, and their priors.

The vector holds β_L, the mean's coefficients, log σ, the log SDs of the effects, their partial
correlations through atanh, γ, α and the baseline. A Weibull baseline is held as (c, log a). In the
location-scale model, log σ is followed by its slopes on time and on the covariates; with a residual
SD for each subject, by log κ. β_L ends with the effects on the trend, and the baseline is that of
each stratum in turn. Each competing cause then has a γ, an α and a baseline, laid out the same way.

See docs/mathematics.md#the-population-vector and #the-smoothing-precision.
"""

from typing import NamedTuple

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.engines.kernels.jit import inline, kernel
from tbwiv_core.model.design import Design
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.marker.trajectory import LINE, Effects
from tbwiv_core.model.noise.kinds import Noise


class Layout(NamedTuple):
    """Where each part of θ starts, and so where the part before it ends. β_L starts at 0."""

    trend: int  # the covariates' effects on the marker's slope
    mean: int  # the mean's coefficients
    smooth: int  # those of them that have the RW2 prior
    noise: int  # log σ, then log κ or the slopes of log σ
    sd: int  # the effects' log SDs
    correlation: int
    gamma: int  # this and the next two are the main event's
    alpha: int
    baseline: int
    competing: int
    size: int


class Hyperparameters(NamedTuple):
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


class PopulationModel(NamedTuple):
    """The layout of θ, its priors, and the flags that say which model this is.

    Attributes:
        precision: The precision of each entry's normal prior, and 0 if it has another prior.
        step_precision: That of a further normal prior, on each entry less the one before.
        penalty: The matrix P of the mean's RW2 prior.
        loading_stop: Column e of the loading is 0 outside its rows ``e:loading_stop[e]``.
        local_global, correlated, multiplicative: Which ``Effects`` the model has, if not
            independent ones.
        subject_noise: Whether each subject has a constant σ_i of its own.
        has_loading: Whether the effects reach the subject basis through a loading C, or directly.
    """

    at: Layout
    hyper: Hyperparameters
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
    has_loading: bool


def in_each_cause(at: Layout, start: int, stop: int) -> Ints:
    """Return the main event's places ``start:stop`` for every cause, as (cause, place)."""
    shifts = np.arange(0, at.size - at.gamma, at.competing - at.gamma)
    return shifts[:, None] + np.arange(start, stop)


@inline
def cause_shift(at: Layout, cause: int) -> int:
    """Return how far this cause's hazard lies in θ beyond the main event's."""
    return cause * (at.competing - at.gamma)


def population_of(design: Design) -> PopulationModel:
    """Return the layout and priors of a design's population parameters."""
    model = design.model
    trajectory = model.trajectory
    at = _layout(design)
    step_precision = np.zeros(at.size)
    step_precision[in_each_cause(at, at.baseline, at.competing)] = model.step_precisions
    loading_stop = np.full(trajectory.effect_count, trajectory.subject.size)
    if not trajectory.is_correlated:
        loading_stop[:LINE] = np.arange(1, LINE + 1)[: trajectory.effect_count]
    priors = model.priors
    multiplicative = trajectory.effects == Effects.MULTIPLICATIVE
    return PopulationModel(
        at,
        Hyperparameters(*(getattr(priors, name) for name in Hyperparameters._fields)),
        _normal_precisions(model, at),
        step_precision,
        penalty=trajectory.penalty,
        loading_stop=loading_stop,
        local_global=trajectory.effects == Effects.LOCAL_GLOBAL,
        correlated=trajectory.is_correlated,
        multiplicative=multiplicative,
        subject_noise=model.noise.has_own_sd,
        location_scale=model.noise == Noise.LOCATION_SCALE,
        weibull=model.spec.baseline == "weibull",
        has_loading=trajectory.is_correlated or multiplicative,
    )


def _layout(design: Design) -> Layout:
    """Return where each part of θ starts, from the sizes of the parts."""
    model = design.model
    trajectory = model.trajectory
    effects = trajectory.effect_count
    covariates = design.marker_covariates.shape[1]
    if model.noise == Noise.LOCATION_SCALE:
        noise_size = 2 + covariates
    else:
        noise_size = 2 if model.noise.has_own_sd else 1
    hazard_sizes = [design.gamma_size, model.alpha_size, model.strata * model.baseline_size]
    sizes = [
        covariates,
        design.trend_covariates.shape[1],
        trajectory.mean.size - trajectory.smooth,
        trajectory.smooth,
        noise_size,
        effects,
        effects * (effects - 1) // 2 if trajectory.is_correlated else 0,
        *hazard_sizes,
        (model.causes - 1) * sum(hazard_sizes),
    ]
    return Layout(*np.cumsum(sizes).tolist())


def _normal_precisions(model: JointModel, at: Layout) -> Floats:
    """Return the precision of each entry's normal prior, or 0 where it has another prior."""
    of_coefficient = model.priors.coefficient_sd**-2
    precision = np.zeros(at.size)
    precision[: at.smooth] = of_coefficient
    precision[at.gamma :] = of_coefficient
    if model.noise == Noise.LOCATION_SCALE:
        precision[at.noise : at.sd] = of_coefficient
    precision[in_each_cause(at, at.alpha, at.baseline)] = model.alpha_prior_sds**-2
    if model.spec.baseline == "weibull":
        log_shapes = in_each_cause(at, at.baseline, at.competing)[:, 1::2]
        precision[log_shapes] = 0
    return precision


@kernel
def log_prior(population: PopulationModel, theta: Floats, d_theta: Floats) -> float:
    """Return θ's log prior, and add its gradient to ``d_theta``.

    The prior has its Jacobians, and is up to a constant.
    """
    at = population.at
    hyper = population.hyper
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
        scaled_step = population.step_precision[place] * step
        result -= 0.5 * scaled_step * step
        d_theta[place] -= scaled_step
        d_theta[place - 1] += scaled_step
    if population.correlated:
        result += _lkj(at, hyper.lkj, theta, d_theta)
    return result


@kernel
def _random_walk(population: PopulationModel, theta: Floats, d_theta: Floats) -> float:
    """Return the log of the mean's RW2 prior, and add its gradient to ``d_theta``.

    For M coefficients β ~ N(0, (λP)⁻¹), with λ ~ Gamma(a, b) integrated out, the density is
    proportional to (b + β'Pβ/2)^−(a + M/2).
    """
    first = population.at.smooth
    size = len(population.penalty)
    hyper = population.hyper
    rate = hyper.smoothing_rate
    shape = hyper.smoothing_shape + 0.5 * size
    for j in range(size):
        for k in range(size):
            rate += 0.5 * theta[first + j] * population.penalty[j, k] * theta[first + k]
    for j in range(size):
        for k in range(size):
            d_theta[first + j] -= shape / rate * population.penalty[j, k] * theta[first + k]
    return -shape * np.log(rate)


@kernel
def _scale_prior(population: PopulationModel, place: int, log_sd: float) -> tuple[float, float]:
    """Return the log prior of the log SD at this place in θ, and its slope.

    κ and correlated effects' SDs are half-Cauchy, the P-spline's τ_k are gamma, and every other
    variance is inverse gamma.
    """
    hyper = population.hyper
    effect = place - population.at.sd
    is_kappa = population.subject_noise and place == population.at.noise + 1
    if is_kappa or (population.correlated and effect >= 0):
        return _half_cauchy(log_sd, hyper.cauchy_scale)
    if population.local_global and effect >= LINE:
        rate_term = hyper.global_rate * np.exp(log_sd)
        return hyper.global_shape * log_sd - rate_term, hyper.global_shape - rate_term
    scale_term = hyper.variance_scale * np.exp(-2 * log_sd)
    return -2 * hyper.variance_shape * log_sd - scale_term, 2 * (scale_term - hyper.variance_shape)


@kernel
def _half_cauchy(log_value: float, scale: float) -> tuple[float, float]:
    """Return the log density of the log of a half-Cauchy variable, and its slope."""
    ratio = np.exp(2 * log_value) / scale**2
    return log_value - np.log1p(ratio), (1 - ratio) / (1 + ratio)


@kernel
def _lkj(at: Layout, shape: float, theta: Floats, d_theta: Floats) -> float:
    """Return the log of the correlations' LKJ(η) prior, and add its gradient to ``d_theta``.

    With q effects, column j's partial correlations are Beta on (−1, 1), of shape η + (q−2−j)/2.
    """
    effects = at.correlation - at.sd
    place = at.correlation
    result = 0.0
    for row in range(effects):
        for column in range(row):
            power = 2 * shape + effects - 2 - column
            result -= power * np.log(np.cosh(theta[place]))
            d_theta[place] -= power * np.tanh(theta[place])
            place += 1
    return result


@kernel
def fill_loading(population: PopulationModel, theta: Floats, loading: Floats) -> None:
    """Fill in C, which turns independent effects into the coefficients of the subject basis.

    For correlated effects it is the Cholesky factor of their covariance. For SMRE its columns are
    1, t and the smooth mean. Other approaches have none.
    """
    at = population.at
    place = population.at.correlation
    for row in range(len(loading)):
        if population.correlated:
            remaining_sd = np.exp(theta[at.sd + row])
            for column in range(row):
                loading[row, column] = remaining_sd * np.tanh(theta[place])
                remaining_sd /= np.cosh(theta[place])
                place += 1
            loading[row, row] = remaining_sd
        elif population.multiplicative:
            loading[row, min(row, LINE)] = 1.0 if row < LINE else theta[at.mean + row]


@kernel
def loading_adjoint(
    population: PopulationModel, theta: Floats, loading: Floats, d_loading: Floats, d_theta: Floats
) -> None:
    """Carry ∂C back to the log SDs and partial correlations, or for SMRE to the mean."""
    at = population.at
    for row in range(len(loading)):
        if population.correlated:
            from_later = loading[row, row] * d_loading[row, row]
            for column in range(row - 1, -1, -1):
                place = at.correlation + row * (row - 1) // 2 + column
                remaining_sd = loading[row, row]
                for between in range(column, row):
                    remaining_sd *= np.cosh(theta[place + between - column])
                partial = np.tanh(theta[place])
                d_theta[place] += (
                    d_loading[row, column] * remaining_sd * (1 - partial**2) - partial * from_later
                )
                from_later += loading[row, column] * d_loading[row, column]
            d_theta[at.sd + row] += from_later
        elif population.multiplicative and row >= LINE:
            d_theta[at.mean + row] += d_loading[row, LINE]
