"""Baseline hazards. The log of each is a linear combination of functions of time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tbwiv_core.basis.splines import Domain, clamped_bsplines
from tbwiv_core.common.arrays import Floats


@dataclass(frozen=True)
class Baseline:
    """A family of baseline hazards.

    Attributes:
        label: The family's name on the screen.
        meaning: The family's definition, for a report's methods.
        terms: The function from the times, the hazard's span and the knot to the functions that
            make up the log baseline hazard, as (time, function).
        singular: Whether the hazard may be infinite at the origin.
        step_sd: The prior SD of each coefficient less the one before it, where
            ``JointModel.step_precisions`` applies that prior.
    """

    label: str
    meaning: str
    terms: Callable[[Floats, Domain, float], Floats]
    singular: bool = False
    step_sd: float = np.inf


def _spline(times: Floats, span: Domain, knot: float) -> Floats:
    """Return cubic B-splines with one interior knot."""
    return clamped_bsplines(span, [knot])(times)


def _weibull(times: Floats, span: Domain, knot: float) -> Floats:
    """Return 1 and log t. For h₀(t) = a t^(a−1) exp(c), their coefficients are c + log a, a − 1."""
    return np.column_stack([np.ones_like(times), np.log(times)])


def baseline_knot(event_times: Floats, span: Domain) -> float:
    """Return the median event time, kept off the boundary in case most events are at the end."""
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
