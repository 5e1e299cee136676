"""An exact change of variables that straightens two curved ridges in SMRE's posterior.

The data fix the population's mean and the spread sd₂ μ(t) well, but sd₂ itself poorly. So μ's
straight part is divided by sd₂ and taken from the line β₀ + β₁t, and the rest of μ is divided by
√(1 + sd₂²).

They also fix a typical subject's hazard and the effect of one SD of WIV well, but the size of μ''
poorly. So α₂ is divided by a rough SD of WIV, and α₂ times a typical WIV is taken from the
baseline. See docs/mathematics.md#coordinates-for-nuts.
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

_TIMES = 12  # quantiles of the event times, at which WIV is measured
_FOLDED = 0.7  # E|b_i2| is near √(1 + 0.7 sd₂²)
_FLOOR = 1e-6  # added to WIV², which is 0 for a straight μ


class SmreTransform(NamedTuple):
    """The constants of the transform. With empty arrays, it does nothing.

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
    """Return the transform for a design, which is ``NO_TRANSFORM`` unless the approach is SMRE."""
    model = design.model
    basis = design.model.trajectory.mean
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
    terms = model.baseline_terms(times)
    if model.spec.baseline == "weibull":
        terms = terms[:, :1]
    to_baseline = np.linalg.solve(terms.T @ terms + 1e-3 * np.eye(terms.shape[1]), terms.T)
    unmoved = model.baseline_size - len(to_baseline)  # a Weibull's shape
    to_baseline = np.tile(np.pad(to_baseline, ((0, unmoved), (0, 0))), (model.strata, 1))
    return transform._replace(
        forms=forms.copy(), to_baseline=to_baseline.copy(), wiv=model.places["wiv"].start
    )


@kernel
def apply_transform(transform: SmreTransform, at: Layout, theta: Floats) -> float:
    """Change ``theta`` in place, and return the log Jacobian."""
    of_shape = _transform_shape(transform, at, theta) if transform.line.size else 0.0
    of_association = _transform_association(transform, at, theta) if transform.forms.size else 0.0
    return of_shape + of_association


@kernel
def transform_adjoint(transform: SmreTransform, at: Layout, theta: Floats, d_theta: Floats) -> None:
    """Make ``d_theta`` the gradient before the transform, with that of its log Jacobian added.

    ``theta`` is the vector after the transform.
    """
    if transform.forms.size:
        _association_adjoint(transform, at, theta, d_theta)
    if transform.line.size:
        _shape_adjoint(transform, at, theta, d_theta)


@kernel
def _transform_shape(transform: SmreTransform, at: Layout, theta: Floats) -> float:
    """Rescale μ's straight part and the rest by sd₂, in place, and return the log Jacobian."""
    sd = np.exp(theta[at.correlation - 1])
    smooth = theta[at.smooth : at.noise]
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
    """Carry ``d_theta`` back through ``_transform_shape`` and its log Jacobian."""
    sd = np.exp(theta[at.correlation - 1])
    smooth = theta[at.smooth : at.noise]
    shrink = 1 / np.sqrt(1 + sd * sd)
    d_smooth = d_theta[at.smooth : at.noise]
    d_along = dot(transform.line[0], d_smooth), dot(transform.line[1], d_smooth)
    d_log_shrink = dot(smooth, d_smooth) + len(smooth) - LINE
    d_log_sd = -float(LINE)
    for k in range(len(smooth)):
        d_smooth[k] *= shrink
    for j in range(LINE):
        straight = dot(transform.straight[j], smooth)
        d_straight = d_along[j] - d_theta[at.mean + j]
        d_log_shrink -= straight * d_along[j]
        d_log_sd -= straight * d_straight
        for k in range(len(smooth)):
            d_smooth[k] += transform.straight[j, k] * (d_straight / sd - shrink * d_along[j])
    d_theta[at.correlation - 1] += d_log_sd - (sd * shrink) ** 2 * d_log_shrink


@kernel
def _transform_association(transform: SmreTransform, at: Layout, theta: Floats) -> float:
    """Rescale α₂ and shift the baseline, in place, and return the log Jacobian."""
    variance = np.exp(2 * theta[at.correlation - 1])
    smooth = theta[at.smooth : at.noise]
    spread = np.sqrt(variance * _mean_wiv_squared(transform, smooth))
    theta[at.alpha + transform.wiv] /= spread
    for time in range(len(transform.forms)):
        typical = np.sqrt((1 + _FOLDED * variance) * _wiv_squared(transform, time, smooth))
        for k in range(len(transform.to_baseline)):
            theta[at.baseline + k] -= (
                theta[at.alpha + transform.wiv] * transform.to_baseline[k, time] * typical
            )
    return -np.log(spread)


@kernel
def _association_adjoint(
    transform: SmreTransform, at: Layout, theta: Floats, d_theta: Floats
) -> None:
    """Carry ``d_theta`` back through ``_transform_association`` and its log Jacobian."""
    variance = np.exp(2 * theta[at.correlation - 1])
    smooth = theta[at.smooth : at.noise]
    alpha = theta[at.alpha + transform.wiv]
    fold = 1 + _FOLDED * variance
    times = len(transform.forms)
    for time in range(times):
        square = _wiv_squared(transform, time, smooth)
        d_term = 0.0
        for k in range(len(transform.to_baseline)):
            d_term -= transform.to_baseline[k, time] * d_theta[at.baseline + k]
        d_alpha = d_term * np.sqrt(fold * square)
        d_theta[at.alpha + transform.wiv] += d_alpha
        d_theta[at.correlation - 1] += alpha * d_alpha * _FOLDED * variance / fold
        _wiv_squared_adjoint(
            transform, time, smooth, 0.5 * alpha * d_alpha / square, d_theta[at.smooth :]
        )

    mean_square = _mean_wiv_squared(transform, smooth)
    d_log_spread = -alpha * d_theta[at.alpha + transform.wiv] - 1
    d_theta[at.correlation - 1] += d_log_spread
    for time in range(times):
        _wiv_squared_adjoint(
            transform,
            time,
            smooth,
            0.5 * d_log_spread / (mean_square * times),
            d_theta[at.smooth :],
        )
    d_theta[at.alpha + transform.wiv] /= np.sqrt(variance * mean_square)


@kernel
def _mean_wiv_squared(transform: SmreTransform, smooth: Floats) -> float:
    """Return μ's WIV², averaged over the transform's event times."""
    result = 0.0
    for time in range(len(transform.forms)):
        result += _wiv_squared(transform, time, smooth)
    return result / len(transform.forms)


@kernel
def _wiv_squared(transform: SmreTransform, time: int, smooth: Floats) -> float:
    """Return μ's WIV² at one of the transform's event times."""
    result = _FLOOR
    for j in range(len(smooth)):
        result += smooth[j] * dot(transform.forms[time, j], smooth)
    return result


@kernel
def _wiv_squared_adjoint(
    transform: SmreTransform, time: int, smooth: Floats, d_square: float, d_smooth: Floats
) -> None:
    for j in range(len(smooth)):
        d_smooth[j] += 2 * d_square * dot(transform.forms[time, j], smooth)
