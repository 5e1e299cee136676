"""Baseline hazards. The log of each is a linear combination of functions of time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tbwiv_core.basis.splines import Domain, clamped_bsplines
from tbwiv_core.common.arrays import Floats


@dataclass(frozen=True)
class Baseline:
    """``terms(times, span, knot)`` gives those functions, one column each.

    A ``singular`` one may be infinite at the origin. ``meaning`` is for a report's methods.
    ``step_sd`` is as in ``JointModel.step_precisions``.
    """

    label: str
    meaning: str
    terms: Callable[[Floats, Domain, float], Floats]
    singular: bool = False
    step_sd: float = np.inf


def _spline(times: Floats, span: Domain, knot: float) -> Floats:
    """Cubic B-splines with one interior knot."""
    return clamped_bsplines(span, [knot])(times)


def _weibull(times: Floats, span: Domain, knot: float) -> Floats:
    """h₀(t) = a t^(a−1) exp(c), so the coefficients are c + log a and a − 1."""
    return np.column_stack([np.ones_like(times), np.log(times)])


def baseline_knot(event_times: Floats, span: Domain) -> float:
    """The median event time, kept off the boundary in case most events fall at the last exit."""
    return min(float(np.median(event_times)), span[0] + 0.99 * (span[1] - span[0]))


BASELINES = {
    "spline": Baseline(
        "Spline",
        "a log baseline hazard that is a cubic spline with a knot at the median event time",
        _spline,
        step_sd=2.0,
    ),
    "weibull": Baseline("Weibull", "a Weibull baseline hazard", _weibull, singular=True),
}
