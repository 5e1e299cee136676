"""Baseline hazards. The log of each is a linear combination of functions of time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tbwiv_core.arrays import Floats
from tbwiv_core.basis.splines import clamped_bsplines
from tbwiv_core.model.scales import LAST_EXIT


@dataclass(frozen=True)
class Baseline:
    """``terms(times, knot)`` gives those functions, one column each.

    A ``singular`` one may be infinite at the origin. ``meaning`` is for a report's methods.
    ``step_sd`` is as in ``JointModel.step_precisions``.
    """

    label: str
    meaning: str
    terms: Callable[[Floats, float], Floats]
    singular: bool = False
    step_sd: float = np.inf


def _spline(times: Floats, knot: float) -> Floats:
    """Cubic B-splines with one interior knot."""
    return clamped_bsplines((0, LAST_EXIT), [knot])(times)


def _weibull(times: Floats, knot: float) -> Floats:
    """h₀(t) = a t^(a−1) exp(c), so the coefficients are c + log a and a − 1."""
    return np.column_stack([np.ones_like(times), np.log(times)])


def baseline_knot(event_times: Floats) -> float:
    """The median event time, kept off the boundary in case most events fall at the last exit."""
    return min(float(np.median(event_times)), 0.99 * LAST_EXIT)


BASELINES = {
    "spline": Baseline(
        "Spline",
        "a log baseline hazard that is a cubic spline with a knot at the median event time",
        _spline,
        step_sd=2.0,
    ),
    "weibull": Baseline("Weibull", "a Weibull baseline hazard", _weibull, singular=True),
}
