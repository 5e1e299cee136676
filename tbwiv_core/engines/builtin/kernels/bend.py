"""An exact change of variables that straightens two curved ridges in SMRE's posterior.

The data fix the population's mean and the spread sd₂ μ(t) well, but sd₂ itself poorly. So μ's
straight part is divided by sd₂ and taken from the line β₀ + β₁t, and the rest of μ is divided by
√(1 + sd₂²).

They also fix a typical subject's hazard and the effect of one SD of WIV well, but the size of μ''
poorly. So α₂ is divided by a rough SD of WIV, and α₂ times a typical WIV is taken from the
baseline.
"""

from typing import NamedTuple

import numpy as np

from tbwiv_core.arrays import Floats
from tbwiv_core.engines.builtin.kernels.jit import kernel
from tbwiv_core.engines.builtin.kernels.population import Layout
from tbwiv_core.engines.builtin.kernels.vectors import dot
from tbwiv_core.model.design import Design
from tbwiv_core.model.trajectory import LINE, Effects

_TIMES = 12
_FOLDED = 0.7  # E|b_i2| is near √(1 + 0.7 sd₂²)
_FLOOR = 1e-6


class Bend(NamedTuple):
    """With empty arrays it does nothing.

    Attributes:
        line: The B-spline coefficients of 1 and t.
        straight: The line that best fits each B-spline at the visits.
        forms: At a few event times, μ's WIV² as a quadratic form in its coefficients.
        to_baseline: The least-squares map from those times to the baseline's coefficients.
    """

    line: Floats
    straight: Floats
    forms: Floats
    to_baseline: Floats


NO_BEND = Bend(np.zeros((0, 0)), np.zeros((0, 0)), np.zeros((0, 0, 0)), np.zeros((0, 0)))


def bend_for(design: Design) -> Bend:
    model, basis = design.model, design.model.trajectory.mean
    if model.trajectory.effects != Effects.MULTIPLICATIVE:
        return NO_BEND
    rows = basis(design.time)
    straight = np.linalg.lstsq(rows[:, :LINE], rows[:, LINE:])[0]
    bend = NO_BEND._replace(line=basis.coefficients[:, :LINE].T.copy(), straight=straight.copy())
    if not model.has_wiv:
        return bend

    times = np.quantile(design.followup[design.event > 0], (np.arange(_TIMES) + 0.5) / _TIMES)
    curvature = basis(model.stencils.knots, 2)[:, LINE:]
    wiv, left, right = model.wiv_function(times), curvature[:, :, None], curvature[:, None, :]
    forms = (wiv(left + right) ** 2 - wiv(left - right) ** 2) / 4  # by polarisation
    terms = model.baseline_terms(times)[:, : 1 if model.spec.baseline == "weibull" else None]
    to_baseline = np.linalg.solve(terms.T @ terms + 1e-3 * np.eye(terms.shape[1]), terms.T)
    return bend._replace(forms=forms.copy(), to_baseline=to_baseline.copy())


@kernel
def apply_bend(bend: Bend, at: Layout, theta: Floats) -> float:
    """Change ``theta`` in place, and return the log Jacobian."""
    log_jacobian = _bend_shape(bend, at, theta) if bend.line.size else 0.0
    return log_jacobian + (_bend_association(bend, at, theta) if bend.forms.size else 0.0)


@kernel
def bend_adjoint(bend: Bend, at: Layout, theta: Floats, d_theta: Floats) -> None:
    """``theta`` is the vector after the bend."""
    if bend.forms.size:
        _association_adjoint(bend, at, theta, d_theta)
    if bend.line.size:
        _shape_adjoint(bend, at, theta, d_theta)


@kernel
def _bend_shape(bend: Bend, at: Layout, theta: Floats) -> float:
    sd, smooth = np.exp(theta[at.correlation - 1]), theta[at.smooth : at.noise]
    shrink = 1 / np.sqrt(1 + sd * sd)
    straight = dot(bend.straight[0], smooth), dot(bend.straight[1], smooth)
    for k in range(len(smooth)):
        along = bend.line[0, k] * straight[0] + bend.line[1, k] * straight[1]
        smooth[k] = shrink * (smooth[k] - along) + along / sd
    for j in range(LINE):
        theta[at.mean + j] -= straight[j] / sd
    return (len(smooth) - LINE) * np.log(shrink) - LINE * np.log(sd)


@kernel
def _shape_adjoint(bend: Bend, at: Layout, theta: Floats, d_theta: Floats) -> None:
    sd, smooth = np.exp(theta[at.correlation - 1]), theta[at.smooth : at.noise]
    shrink, d_smooth = 1 / np.sqrt(1 + sd * sd), d_theta[at.smooth : at.noise]
    d_along = dot(bend.line[0], d_smooth), dot(bend.line[1], d_smooth)
    d_log_shrink, d_log_sd = dot(smooth, d_smooth) + len(smooth) - LINE, -float(LINE)
    for k in range(len(smooth)):
        d_smooth[k] *= shrink
    for j in range(LINE):
        straight, d_straight = dot(bend.straight[j], smooth), d_along[j] - d_theta[at.mean + j]
        d_log_shrink -= straight * d_along[j]
        d_log_sd -= straight * d_straight
        for k in range(len(smooth)):
            d_smooth[k] += bend.straight[j, k] * (d_straight / sd - shrink * d_along[j])
    d_theta[at.correlation - 1] += d_log_sd - (sd * shrink) ** 2 * d_log_shrink


@kernel
def _bend_association(bend: Bend, at: Layout, theta: Floats) -> float:
    variance, smooth = np.exp(2 * theta[at.correlation - 1]), theta[at.smooth : at.noise]
    spread = np.sqrt(variance * _mean_square(bend, smooth))
    theta[at.alpha + 1] /= spread
    for time in range(len(bend.forms)):
        typical = np.sqrt((1 + _FOLDED * variance) * _square(bend, time, smooth))
        for k in range(len(bend.to_baseline)):
            theta[at.baseline + k] -= theta[at.alpha + 1] * bend.to_baseline[k, time] * typical
    return -np.log(spread)


@kernel
def _association_adjoint(bend: Bend, at: Layout, theta: Floats, d_theta: Floats) -> None:
    variance, smooth = np.exp(2 * theta[at.correlation - 1]), theta[at.smooth : at.noise]
    alpha, fold, times = theta[at.alpha + 1], 1 + _FOLDED * variance, len(bend.forms)
    for time in range(times):
        square, d_term = _square(bend, time, smooth), 0.0
        for k in range(len(bend.to_baseline)):
            d_term -= bend.to_baseline[k, time] * d_theta[at.baseline + k]
        d_alpha = d_term * np.sqrt(fold * square)
        d_theta[at.alpha + 1] += d_alpha
        d_theta[at.correlation - 1] += alpha * d_alpha * _FOLDED * variance / fold
        _square_adjoint(bend, time, smooth, 0.5 * alpha * d_alpha / square, d_theta[at.smooth :])

    mean_square, d_log_spread = _mean_square(bend, smooth), -alpha * d_theta[at.alpha + 1] - 1
    d_theta[at.correlation - 1] += d_log_spread
    for time in range(times):
        _square_adjoint(
            bend, time, smooth, 0.5 * d_log_spread / (mean_square * times), d_theta[at.smooth :]
        )
    d_theta[at.alpha + 1] /= np.sqrt(variance * mean_square)


@kernel
def _mean_square(bend: Bend, smooth: Floats) -> float:
    result = 0.0
    for time in range(len(bend.forms)):
        result += _square(bend, time, smooth)
    return result / len(bend.forms)


@kernel
def _square(bend: Bend, time: int, smooth: Floats) -> float:
    result = _FLOOR
    for j in range(len(smooth)):
        result += smooth[j] * dot(bend.forms[time, j], smooth)
    return result


@kernel
def _square_adjoint(
    bend: Bend, time: int, smooth: Floats, d_square: float, d_smooth: Floats
) -> None:
    for j in range(len(smooth)):
        d_smooth[j] += 2 * d_square * dot(bend.forms[time, j], smooth)
