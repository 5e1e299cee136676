"""Tracing the posterior's profile along the focus, to build a nested Laplace approximation.

At each value of the focus, the other parameters are maximised. The focus's marginal log density is
then the profile's height plus the log of the others' volume, called the width. See
docs/mathematics.md#the-laplace-approximation.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.laplace.hessian import ModeShape, log_width
from tbwiv_core.engines.laplace.marginal import Calibration, MarginalPosterior, positive_definite
from tbwiv_core.engines.laplace.mode import bfgs_steps, newton_step
from tbwiv_core.engines.laplace.nested_laplace import NestedLaplace

# Falls in log density.
TAIL_FALL = 5.5  # from the mode, at which a tail ends
_INTERVAL_FALL = 1.7  # from the mode, within which the 95% interval has not yet ended
_ENOUGH_FALL = 4.0  # from the mode, beyond which a step that fails ends the tail
_FALL_A_STEP = 3.5  # at which the next step aims
_MOST_SURPRISE = 3.0  # below the height that the slopes predict
_MOST_FALL = 50.0  # in one step. A search that has gone astray has a slope that predicts anything

# Distances, in SDs.
_FIRST_STEP = 1.9  # about where a 95% interval ends
_LEAST_STEP = 0.7  # a step that fails is halved, down to this
_GOOD_DISTANCE = 0.8  # from the conditional mode, within which the profile's slope can be trusted
_MOST_DISTANCE = 2.0  # from the conditional mode, within which the nearest try will have to do

_MOST_POINTS = 10  # on each side
_TOLERANCE = 0.3  # the slope per SD at which the other parameters count as maximised
_TRIES = 3


class ProfilePoint(NamedTuple):
    """The posterior's maximum over the other parameters, at one value of the focus.

    Attributes:
        position: The focus, in SDs from the mode.
        point: All the parameters.
        height, slope: The log posterior there, and its derivative in the position.
        widening: The log of the width over the mode's, judged by the information.
        axes: The other parameters' axes, which are the mode's rescaled by the information.
        calibration: The rough rule's calibration there.
    """

    position: float
    point: Floats
    height: float
    slope: float
    widening: float
    axes: Floats
    calibration: Calibration


class _Side(NamedTuple):
    """One side's points from the mode outwards, and by position the Hessian's widenings."""

    profile: list[ProfilePoint]
    measured: dict[float, float]


def trace_profile(marginal: MarginalPosterior, mode: ModeShape) -> NestedLaplace:
    """Trace the profile down both sides of the mode, and return the approximation that it gives.

    The information is a poor guide to the width of the P-spline's τ, so there the Hessian measures
    it. For the others, the Hessian is the poor guide: |μ''| has kinks in the mean's coefficients.
    """
    along, across = mode.axes[:, 0], mode.axes[:, 1:]
    top = ProfilePoint(
        position=0.0,
        point=mode.point + newton_step(mode.gradient, across),
        height=mode.height,
        slope=float(mode.gradient @ along),
        widening=0.0,
        axes=across,
        calibration=marginal.calibration,
    )
    measures_width = marginal.integrals.population.local_global
    below = _trace_side(marginal, mode, top, -1, measures_width)
    above = _trace_side(marginal, mode, top, 1, measures_width)
    profile = [*reversed(below.profile), top, *above.profile]
    *columns, calibrations = zip(*profile, strict=True)
    positions, points, _, slopes, widenings, axes = map(np.array, columns)

    # The slope of the log width turns the profile's slope into the marginal density's.
    measured = below.measured | above.measured
    if measured:
        knots, widths = zip(*sorted((measured | {0.0: 0.0}).items()), strict=True)
        slopes += CubicSpline(knots, widths)(positions.clip(knots[0], knots[-1]), 1)
    else:
        trend = CubicSpline(positions, widenings).derivative()
        slopes += trend(positions) - trend(0) + mode.skew @ along
    centres = points + across @ (mode.skew @ across)
    return NestedLaplace(positions, centres, slopes, axes, mode.asymmetry, calibrations)


def _trace_side(
    marginal: MarginalPosterior, mode: ModeShape, top: ProfilePoint, sign: int, measures_width: bool
) -> _Side:
    """Step away from the mode in the direction of ``sign``, until the density has fallen far."""
    profile = [top]
    measured = {}
    heading = mode.axes[:, 0]
    step = _FIRST_STEP
    height = widening = 0.0  # both relative to the mode's
    with marginal.preserving_state():
        while height + widening > -TAIL_FALL and len(profile) <= _MOST_POINTS:
            last = profile[-1]
            stride = sign * step
            new = _next_point(marginal, mode, last, stride, last.point + stride * heading)
            if not new:
                step = step / 2
                if step < _LEAST_STEP or height + widening < -_ENOUGH_FALL:
                    break
                continue
            if measures_width and height + widening > -_INTERVAL_FALL:
                widening = log_width(marginal, new.point, new.axes) - mode.log_width
                measured[new.position] = widening
            else:
                widening += new.widening - last.widening
            profile.append(new)
            heading = (new.point - last.point) / stride
            height += stride * (last.slope + new.slope) / 2
            step = float(np.clip(_FALL_A_STEP / max(-sign * new.slope, 1e-3), 1, 1.6 * step))
    # If no step succeeds, a normal profile stands in. Its tail is cut short, which is flagged.
    normal = top._replace(position=sign, point=top.point + sign * heading, slope=-sign)
    return _Side(profile[1:] or [normal], measured)


def _next_point(
    marginal: MarginalPosterior, mode: ModeShape, last: ProfilePoint, stride: float, point: Floats
) -> ProfilePoint | None:
    """Return the profile's point a ``stride`` on from the last, or None if it cannot be found.

    ``point`` is a guess at it, which already has the focus's new value.
    """
    across = mode.axes[:, 1:]
    at_mode = positive_definite(across.T @ mode.information @ across)
    nearest = None
    least_distance = _MOST_DISTANCE
    for _ in range(_TRIES):
        point, _ = bfgs_steps(marginal, point, last.axes, _TOLERANCE)
        value, gradient, information = marginal.calibrate(point, marginal.integrals.fine)
        here = positive_definite(across.T @ information @ across)
        stretch = _power(here, -0.5) @ _power(at_mode, 0.5)
        axes = across @ stretch
        point = marginal.coordinates.with_positive_taus(point + newton_step(gradient, axes))
        distance = float(np.linalg.norm(gradient @ axes)) if np.isfinite(value) else np.inf
        if distance < least_distance:
            slope = float(gradient @ (point - last.point)) / stride
            height = value + distance**2 / 2
            predicted = last.height + stride * (last.slope + slope) / 2
            least_height = max(predicted - _MOST_SURPRISE, last.height - _MOST_FALL)
            if height > least_height:  # or else the search has gone astray
                least_distance = distance
                widening = np.linalg.slogdet(stretch)[1]
                nearest = ProfilePoint(
                    last.position + stride,
                    point,
                    height,
                    slope,
                    widening,
                    axes,
                    marginal.calibration,
                )
        if least_distance < _GOOD_DISTANCE:
            break
    return nearest


def _power(matrix: Floats, power: float) -> Floats:
    """Return a power of a positive definite matrix, whose least eigenvalues may round below 0."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.abs(values) ** power @ vectors.T
