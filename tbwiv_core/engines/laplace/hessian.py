"""The posterior's curvature and skew at its mode, from finite differences of its gradient."""

from dataclasses import dataclass

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.laplace.marginal import MarginalPosterior, positive_definite
from tbwiv_core.engines.laplace.mode import axes_of, newton_step

_FIRST_STEP = 0.3  # SDs
_NEAR = 0.7  # SDs from the mode, within which its shape is taken
_NEWTON_STEPS = 3


def first_axes(marginal: MarginalPosterior, point: Floats, focus: int) -> Floats:
    """Return rough axes of the Hessian, from a short step along each axis of the information.

    The information's own axes can be twice too wide or too narrow.
    """
    _, gradient, information = marginal.calibrate(point, marginal.integrals.fine)
    steps = axes_of(information, focus)
    nearby = np.array([marginal(point + _FIRST_STEP * step)[1] for step in steps.T])
    return axes_of(_precision(steps, (gradient - nearby) / _FIRST_STEP), focus)


@dataclass(frozen=True, eq=False)
class ModeShape:
    """The posterior's shape at its mode, from the gradient one SD either way along each axis.

    Attributes:
        height: The log posterior at the ``point``, up to a constant.
        axes: The Hessian's axes, as ``axes_of`` gives them.
        information: The cheap stand-in for that Hessian, to compare with those at other points.
        skew: What the asymmetry of the parameters other than the focus adds to the mean gradient.
        asymmetry: The third derivative along each axis but the first.
        log_width: The log volume of the parameters other than the focus, as ``log_width`` measures
            it.
    """

    point: Floats
    height: float
    gradient: Floats
    axes: Floats
    information: Floats
    skew: Floats
    asymmetry: Floats
    log_width: float

    @classmethod
    def near(
        cls, marginal: MarginalPosterior, point: Floats, axes: Floats, focus: int
    ) -> "ModeShape":
        """Return the shape at the mode near this point. The point and axes need only be rough."""
        height, gradient, information = marginal.calibrate(point, marginal.integrals.fine)
        for _ in range(_NEWTON_STEPS):
            if np.linalg.norm(gradient @ axes) < _NEAR:
                break
            point = marginal.coordinates.with_positive_taus(point + newton_step(gradient, axes))
            height, gradient, information = marginal.calibrate(point, marginal.integrals.fine)

        axes = marginal.coordinates.shortened_steps(point, axes)
        above = np.array([marginal(point + step)[1] for step in axes.T])
        below = np.array([marginal(point - step)[1] for step in axes.T])
        precision = _precision(axes, (below - above) / 2)
        variances = 1 / np.vecdot(axes.T @ precision, axes.T)
        second_differences = (above + below - 2 * gradient)[1:]
        skew = variances[1:] @ second_differences / 2
        asymmetry = np.vecdot(second_differences, axes.T[1:]) * variances[1:] ** 1.5
        return cls(
            point,
            height,
            gradient,
            axes_of(precision, focus),
            information,
            skew,
            asymmetry,
            _log_width(axes[:, 1:], gradient - above[1:]),
        )


def log_width(marginal: MarginalPosterior, point: Floats, axes: Floats) -> float:
    """Return the log of the posterior's volume along these axes, from a step along each."""
    axes = marginal.coordinates.shortened_steps(point, axes)
    nearby = np.array([marginal(point + step)[1] for step in axes.T])
    return _log_width(axes, marginal(point)[1] - nearby)


def _log_width(steps: Floats, falls: Floats) -> float:
    """Return −½ log|precision| within the span of the steps, from the gradient's fall over each."""
    hessian = positive_definite(falls @ steps)
    log_gram, log_hessian = np.linalg.slogdet([steps.T @ steps, hessian]).logabsdet
    return float(log_gram - log_hessian) / 2


def _precision(steps: Floats, falls: Floats) -> Floats:
    """Return the negative Hessian, from the gradient's fall (a row) over each step (a column)."""
    inverse = np.linalg.inv(steps)
    return inverse.T @ positive_definite(falls @ steps) @ inverse
