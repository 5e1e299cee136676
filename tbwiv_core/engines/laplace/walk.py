"""Following the posterior's ridge down from its peak, as a nested Laplace approximation does.

At each station the other parameters climb to their mode given the focus. The log density of the
focus is then the ridge's height plus the log of its width.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.laplace.marginal import Marginal, Tuning, positive
from tbwiv_core.engines.laplace.mode import climb, newton_step
from tbwiv_core.engines.laplace.peak import Peak, log_width
from tbwiv_core.engines.laplace.ridge import Ridge

FAR_DOWN = 5.5  # the fall in log density at which a tail ends
_INSIDE = 1.7  # and that within which the 95% interval has not yet ended
_FIRST_STEP = 1.9  # SDs: about where a 95% interval ends
_LEAST_STEP = 0.7  # a step that loses the ridge is halved, down to this
_FAR_ENOUGH = 4.0  # or the tail ends there, if it has fallen so far
_FALL_A_STEP = 3.5
_MOST_STATIONS = 10  # on each side
_SLOPE_ACROSS = 0.3
_ON_THE_RIDGE = 0.8  # SDs from its top, within which the slope along it can be trusted
_NEAR_THE_RIDGE = 2.0  # and those at which the nearest try will have to do
_TRIES = 3
_MOST_SURPRISE = 3.0  # between a station's log density and what the slopes up to it foretell
_MOST_FALL = 50.0  # in one step. A climb that has gone astray has a slope that foretells anything


class Station(NamedTuple):
    """``place`` is the focus, in the peak's SDs, and ``height`` is the log posterior there.

    ``axes`` are those of the other parameters. They and ``widening``, the log of the width against
    the peak's, follow the information.
    """

    place: float
    point: Floats
    height: float
    slope: float
    widening: float
    axes: Floats
    tuning: Tuning


class _Side(NamedTuple):
    """Its stations from the peak outwards, and by place the widenings that the Hessian gave."""

    stations: list[Station]
    measured: dict[float, float]


def walk(marginal: Marginal, peak: Peak) -> Ridge:
    """The information is a poor guide to the width of the P-spline's τ, so there it is measured.

    For the others, the Hessian is the poor guide: |μ''| has kinks in the mean's coefficients.
    """
    along, across = peak.axes[:, 0], peak.axes[:, 1:]
    top = Station(
        0.0,
        peak.point + newton_step(peak.gradient, across),
        peak.height,
        float(peak.gradient @ along),
        0.0,
        across,
        marginal.tuning,
    )
    measuring = marginal.subjects.population.local_global
    below, above = (_one_side(marginal, peak, top, sign, measuring) for sign in (-1, 1))
    stations = [*reversed(below.stations), top, *above.stations]
    *columns, tunings = zip(*stations, strict=True)
    places, points, _, slopes, widenings, axes = map(np.array, columns)

    if measured := below.measured | above.measured:
        at, widths = zip(*sorted((measured | {0.0: 0.0}).items()), strict=True)
        slopes += CubicSpline(at, widths)(places.clip(at[0], at[-1]), 1)
    else:
        trend = CubicSpline(places, widenings).derivative()
        slopes += trend(places) - trend(0) + peak.skew @ along
    centres = points + across @ (peak.skew @ across)
    return Ridge(places, centres, slopes, axes, peak.asymmetry, tunings)


def _one_side(marginal: Marginal, peak: Peak, top: Station, sign: int, measuring: bool) -> _Side:
    stations, heading, step = [top], peak.axes[:, 0], _FIRST_STEP
    height, widening, measured = 0.0, 0.0, {}
    with marginal.excursion():
        while height + widening > -FAR_DOWN and len(stations) <= _MOST_STATIONS:
            last, stride = stations[-1], sign * step
            if not (found := _station(marginal, peak, last, stride, last.point + stride * heading)):
                if (step := step / 2) < _LEAST_STEP or height + widening < -_FAR_ENOUGH:
                    break
                continue
            if measuring and height + widening > -_INSIDE:
                widening = log_width(marginal, found.point, found.axes) - peak.log_width
                measured[found.place] = widening
            else:
                widening += found.widening - last.widening
            stations.append(found)
            heading = (found.point - last.point) / stride
            height += stride * (last.slope + found.slope) / 2
            step = float(np.clip(_FALL_A_STEP / max(-sign * found.slope, 1e-3), 1, 1.6 * step))
    # If the ridge is lost at once, a normal one stands in. Its tail is cut short, which is flagged.
    normal = top._replace(place=sign, point=top.point + sign * heading, slope=-sign)
    return _Side(stations[1:] or [normal], measured)


def _station(
    marginal: Marginal, peak: Peak, last: Station, stride: float, point: Floats
) -> Station | None:
    """From a guess at the ridge's top, a stride on from the last. None if it cannot be found."""
    across = peak.axes[:, 1:]
    usual = positive(across.T @ peak.information @ across)
    nearest, least = None, _NEAR_THE_RIDGE
    for _ in range(_TRIES):
        point, _ = climb(marginal, point, last.axes, _SLOPE_ACROSS)
        value, gradient, information = marginal.measure(point, marginal.subjects.fine)
        stretch = _power(positive(across.T @ information @ across), -0.5) @ _power(usual, 0.5)
        axes = across @ stretch
        point = marginal.coordinates.folded(point + newton_step(gradient, axes))
        if np.isfinite(value) and (distance := float(np.linalg.norm(gradient @ axes))) < least:
            slope = float(gradient @ (point - last.point)) / stride
            height, place = value + distance**2 / 2, last.place + stride
            foretold = last.height + stride * (last.slope + slope) / 2
            least_height = max(foretold - _MOST_SURPRISE, last.height - _MOST_FALL)
            if height > least_height:  # or else the climb has left the ridge
                widening, least = np.linalg.slogdet(stretch)[1], distance
                nearest = Station(place, point, height, slope, widening, axes, marginal.tuning)
        if least < _ON_THE_RIDGE:
            break
    return nearest


def _power(matrix: Floats, power: float) -> Floats:
    """Of a positive matrix, whose least eigenvalues may have been rounded to below zero."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.abs(values) ** power @ vectors.T
