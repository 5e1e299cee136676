"""An exact change of variables that straightens two curved ridges in SMRE's posterior.

The data fix the population's mean and the spread sd₂ μ(t) well, but sd₂ itself poorly. So μ's
straight part is divided by sd₂ and taken from the line β₀ + β₁t, and the rest of μ is divided by
√(1 + sd₂²).

They also fix a typical subject's hazard and the effect of one SD of WIV well, but the size of μ''
poorly. So α₂ is divided by a rough SD of WIV, and α₂ times a typical WIV is taken from the
baseline.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.jit import kernel
from tbwiv_core.engines.kernels.population import Layout
from tbwiv_core.engines.kernels.vectors import dot
from tbwiv_core.model.design import Design
from tbwiv_core.model.marker.trajectory import LINE, Effects

_TIMES = 12
_FOLDED = 0.7  # E|b_i2| is near √(1 + 0.7 sd₂²)
_FLOOR = 1e-6


class SmreTransform(NamedTuple):
    """With empty arrays it does nothing.

    Attributes:
        line: The B-spline coefficients of 1 and t.
        straight: The line that best fits each B-spline at the visits.
        forms: At a few event times, μ's WIV² as a quadratic form in its coefficients.
        to_baseline: The least-squares map from those times to the baseline's coefficients.
        wiv: The place of α₂ in α.
    """

    line: Floats
    straight: Floats
    forms: Floats
    to_baseline: Floats
    wiv: int = 0


NO_TRANSFORM = SmreTransform(
    np.zeros((0, 0)), np.zeros((0, 0)), np.zeros((0, 0, 0)), np.zeros((0, 0))
)


def transform_for(design: Design) -> SmreTransform:
    model, basis = design.model, design.model.trajectory.mean
    if model.trajectory.effects != Effects.MULTIPLICATIVE:
        return NO_TRANSFORM
    rows = basis(design.time)
    straight = np.linalg.lstsq(rows[:, :LINE], rows[:, LINE:])[0]
    transform = NO_TRANSFORM._replace(
        line=basis.coefficients[:, :LINE].T.copy(), straight=straight.copy()
    )
    if not model.has_wiv:
        return transform

    times = np.quantile(design.followup[design.event > 0], (np.arange(_TIMES) + 0.5) / _TIMES)
    curvature = basis(model.stencils.knots, 2)[:, LINE:]
    wiv = partial(model.stencils.root, model.terms["wiv"].rows(model.stencils, times))
    left, right = curvature[:, :, None], curvature[:, None, :]
    forms = (wiv(left + right) ** 2 - wiv(left - right) ** 2) / 4  # by polarisation
    terms = model.baseline_terms(times)[:, : 1 if model.spec.baseline == "weibull" else None]
    to_baseline = np.linalg.solve(terms.T @ terms + 1e-3 * np.eye(terms.shape[1]), terms.T)
    unmoved = model.baseline_size - len(to_baseline)  # a Weibull's shape
    to_baseline = np.tile(np.pad(to_baseline, ((0, unmoved), (0, 0))), (model.strata, 1))
    return transform._replace(
        forms=forms.copy(), to_baseline=to_baseline.copy(), wiv=model.places["wiv"].start
    )


@kernel
def apply_transform(transform: SmreTransform, at: Layout, theta: Floats) -> float:
    """Change ``theta`` in place, and return the log Jacobian."""
    log_jacobian = _transform_shape(transform, at, theta) if transform.line.size else 0.0
    return log_jacobian + (
        _transform_association(transform, at, theta) if transform.forms.size else 0.0
    )


@kernel
def transform_adjoint(transform: SmreTransform, at: Layout, theta: Floats, d_theta: Floats) -> None:
    """``theta`` is the vector after the transform."""
    if transform.forms.size:
        _association_adjoint(transform, at, theta, d_theta)
    if transform.line.size:
        _shape_adjoint(transform, at, theta, d_theta)


@kernel
def _transform_shape(transform: SmreTransform, at: Layout, theta: Floats) -> float:
    sd, smooth = np.exp(theta[at.correlation - 1]), theta[at.smooth : at.noise]
    shrink = 1 / np.sqrt(1 + sd * sd)
    straight = dot(transform.straight[0], smooth), dot(transform.straight[1], smooth)
    for k in range(len(smooth)):
        along = transform.line[0, k] * straight[0] + transform.line[1, k] * straight[1]
        smooth[k] = shrink * (smooth[k] - along) + along / sd
    for j in range(LINE):
        theta[at.mean + j] -= straight[j] / sd
    return (len(smooth) - LINE) * np.log(shrink) - LINE * np.log(sd)


@kernel
def _shape_adjoint(transform: SmreTransform, at: Layout, theta: Floats, d_theta: Floats) -> None:
    sd, smooth = np.exp(theta[at.correlation - 1]), theta[at.smooth : at.noise]
    shrink, d_smooth = 1 / np.sqrt(1 + sd * sd), d_theta[at.smooth : at.noise]
    d_along = dot(transform.line[0], d_smooth), dot(transform.line[1], d_smooth)
    d_log_shrink, d_log_sd = dot(smooth, d_smooth) + len(smooth) - LINE, -float(LINE)
    for k in range(len(smooth)):
        d_smooth[k] *= shrink
    for j in range(LINE):
        straight, d_straight = dot(transform.straight[j], smooth), d_along[j] - d_theta[at.mean + j]
        d_log_shrink -= straight * d_along[j]
        d_log_sd -= straight * d_straight
        for k in range(len(smooth)):
            d_smooth[k] += transform.straight[j, k] * (d_straight / sd - shrink * d_along[j])
    d_theta[at.correlation - 1] += d_log_sd - (sd * shrink) ** 2 * d_log_shrink


@kernel
def _transform_association(transform: SmreTransform, at: Layout, theta: Floats) -> float:
    variance, smooth = np.exp(2 * theta[at.correlation - 1]), theta[at.smooth : at.noise]
    spread = np.sqrt(variance * _mean_square(transform, smooth))
    theta[at.alpha + transform.wiv] /= spread
    for time in range(len(transform.forms)):
        typical = np.sqrt((1 + _FOLDED * variance) * _square(transform, time, smooth))
        for k in range(len(transform.to_baseline)):
            theta[at.baseline + k] -= (
                theta[at.alpha + transform.wiv] * transform.to_baseline[k, time] * typical
            )
    return -np.log(spread)


@kernel
def _association_adjoint(
    transform: SmreTransform, at: Layout, theta: Floats, d_theta: Floats
) -> None:
    variance, smooth = np.exp(2 * theta[at.correlation - 1]), theta[at.smooth : at.noise]
    alpha, fold, times = (
        theta[at.alpha + transform.wiv],
        1 + _FOLDED * variance,
        len(transform.forms),
    )
    for time in range(times):
        square, d_term = _square(transform, time, smooth), 0.0
        for k in range(len(transform.to_baseline)):
            d_term -= transform.to_baseline[k, time] * d_theta[at.baseline + k]
        d_alpha = d_term * np.sqrt(fold * square)
        d_theta[at.alpha + transform.wiv] += d_alpha
        d_theta[at.correlation - 1] += alpha * d_alpha * _FOLDED * variance / fold
        _square_adjoint(
            transform, time, smooth, 0.5 * alpha * d_alpha / square, d_theta[at.smooth :]
        )

    mean_square, d_log_spread = (
        _mean_square(transform, smooth),
        -alpha * d_theta[at.alpha + transform.wiv] - 1,
    )
    d_theta[at.correlation - 1] += d_log_spread
    for time in range(times):
        _square_adjoint(
            transform,
            time,
            smooth,
            0.5 * d_log_spread / (mean_square * times),
            d_theta[at.smooth :],
        )
    d_theta[at.alpha + transform.wiv] /= np.sqrt(variance * mean_square)


@kernel
def _mean_square(transform: SmreTransform, smooth: Floats) -> float:
    result = 0.0
    for time in range(len(transform.forms)):
        result += _square(transform, time, smooth)
    return result / len(transform.forms)


@kernel
def _square(transform: SmreTransform, time: int, smooth: Floats) -> float:
    result = _FLOOR
    for j in range(len(smooth)):
        result += smooth[j] * dot(transform.forms[time, j], smooth)
    return result


@kernel
def _square_adjoint(
    transform: SmreTransform, time: int, smooth: Floats, d_square: float, d_smooth: Floats
) -> None:
    for j in range(len(smooth)):
        d_smooth[j] += 2 * d_square * dot(transform.forms[time, j], smooth)
