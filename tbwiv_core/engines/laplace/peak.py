"""The posterior's shape at its mode, from differences of its gradient."""

from dataclasses import dataclass

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.laplace.marginal import Marginal, positive
from tbwiv_core.engines.laplace.mode import axes_of, newton_step

_FIRST_REACH = 0.3  # SDs
_NEAR = 0.7  # SDs from the mode, within which its shape is taken
_NEWTON_STEPS = 3


def first_axes(marginal: Marginal, point: Floats, focus: int) -> Floats:
    """By short steps along the axes of the information, which can be twice too wide or narrow."""
    _, gradient, information = marginal.measure(point, marginal.subjects.fine)
    steps = axes_of(information, focus)
    nearby = np.array([marginal(point + _FIRST_REACH * step)[1] for step in steps.T])
    return axes_of(_precision(steps, (gradient - nearby) / _FIRST_REACH)[0], focus)


@dataclass(frozen=True, eq=False)
class Peak:
    """From the gradient one SD either way along each axis.

    Attributes:
        height: The log posterior there, up to a constant.
        axes: As ``axes_of`` gives them, for the Hessian.
        information: The cheap stand-in for that Hessian, to hold others against.
        skew: What the asymmetry of the parameters but the focus adds to the mean gradient.
        asymmetry: The third derivative along each axis but the first.
        least_curvature: Over those steps. It is near 1 at a normal peak, and under 0 at none.
        log_width: Across the focus, as ``log_width`` would measure it.
    """

    point: Floats
    height: float
    gradient: Floats
    axes: Floats
    information: Floats
    skew: Floats
    asymmetry: Floats
    least_curvature: float
    log_width: float

    @classmethod
    def near(cls, marginal: Marginal, point: Floats, axes: Floats, focus: int) -> "Peak":
        """The point and the axes need only be roughly right."""
        height, gradient, information = marginal.measure(point, marginal.subjects.fine)
        for _ in range(_NEWTON_STEPS):
            if np.linalg.norm(gradient @ axes) < _NEAR:
                break
            point = marginal.coordinates.folded(point + newton_step(gradient, axes))
            height, gradient, information = marginal.measure(point, marginal.subjects.fine)

        axes = marginal.coordinates.within_reach(point, axes)
        above, below = (
            np.array([marginal(point + sign * step)[1] for step in axes.T]) for sign in (1, -1)
        )
        precision, least = _precision(axes, (below - above) / 2)
        variances = 1 / np.vecdot(axes.T @ precision, axes.T)
        bends = (above + below - 2 * gradient)[1:]
        skew = variances[1:] @ bends / 2
        asymmetry = np.vecdot(bends, axes.T[1:]) * variances[1:] ** 1.5
        return cls(
            point,
            height,
            gradient,
            axes_of(precision, focus),
            information,
            skew,
            asymmetry,
            least,
            _log_width(axes[:, 1:], gradient - above[1:]),
        )


def log_width(marginal: Marginal, point: Floats, axes: Floats) -> float:
    """The log of the posterior's volume along these axes, from a step along each."""
    axes = marginal.coordinates.within_reach(point, axes)
    nearby = np.array([marginal(point + step)[1] for step in axes.T])
    return _log_width(axes, marginal(point)[1] - nearby)


def _log_width(steps: Floats, falls: Floats) -> float:
    volume, stiffness = np.linalg.slogdet([steps.T @ steps, positive(falls @ steps)])[1]
    return float(volume - stiffness) / 2


def _precision(steps: Floats, falls: Floats) -> tuple[Floats, float]:
    """From the gradient's fall over each step. Also the least curvature among those steps."""
    hessian, inverse = falls @ steps, np.linalg.inv(steps)
    least = float(np.linalg.eigvalsh(hessian + hessian.T)[0] / 2)
    return inverse.T @ positive(hessian) @ inverse, least
