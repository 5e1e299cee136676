"""Finding the mode of the marginal posterior, by preconditioned BFGS.

One parameter is the ``focus``: the association whose posterior is least like a normal distribution.
See docs/mathematics.md#the-laplace-approximation.
"""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.population import Layout, in_each_cause
from tbwiv_core.engines.laplace.marginal import MarginalPosterior
from tbwiv_core.engines.laplace.smoothing import expected_precision

_ROUNDS = 10
_STEPS_A_ROUND = 10
_LONGEST_STEP = 2.0  # in SDs, or in log λ
_FAR = 15.0  # SDs from the mode
_ROUGH_SLOPE, _FINE_SLOPE = 0.7, 0.2  # per SD, at which a search ends


def axes_of(precision: Floats, focus: int) -> Floats:
    """Return directions of one SD each, as columns. Only the first moves the focus, and upwards.

    They are a Cholesky factor of the covariance, with the focus first and then the parameters
    before it, so α₁'s comes second.
    """
    order = (focus - np.arange(len(precision))) % len(precision)
    backwards = order[::-1]
    axes = np.empty_like(precision)
    # The covariance's Cholesky factor, without forming it: a precise marker would leave no digits.
    root = np.linalg.cholesky(precision[np.ix_(backwards, backwards)])
    axes[backwards] = solve_triangular(root, np.eye(len(root)), lower=True).T[:, ::-1]
    return axes


def bfgs_steps(
    marginal: MarginalPosterior, point: Floats, axes: Floats, tolerance: float, damping: float = 0.0
) -> tuple[Floats, bool]:
    """Take a few steps of BFGS along these axes.

    Return the point reached, and whether every slope there is within the ``tolerance``. ``damping``
    is the precision, in these axes, of a quadratic penalty on the distance from the start.
    """

    def objective(x: Floats) -> tuple[float, Floats]:
        value, gradient = marginal(point + axes @ x)
        return damping * float(x @ x) / 2 - value, damping * x - gradient @ axes

    options = {"gtol": tolerance, "maxiter": _STEPS_A_ROUND}
    with np.errstate(all="ignore"):
        result = minimize(
            objective, np.zeros(axes.shape[1]), jac=True, method="BFGS", options=options
        )
    reached = marginal.coordinates.with_positive_taus(point + axes @ result.x)
    return reached, bool(np.abs(result.jac).max() <= tolerance)


def maximise(
    marginal: MarginalPosterior,
    point: Floats,
    focus: int,
    *,
    fine: bool,
    hold_focus: bool = False,
    update_smoothing: bool = True,
) -> Floats:
    """Return the local mode that is reached from this point.

    The search goes in rounds, each calibrated and preconditioned where the last one stopped, by
    the ``fine`` rule or the rough one. With ``update_smoothing``, each round also moves a held λ
    towards its median.
    """
    integrator = marginal.integrals.fine if fine else marginal.integrals.rough
    tolerance = _FINE_SLOPE if fine else _ROUGH_SLOPE
    move = np.zeros(len(point))
    rise = 0.0  # the slope along the last move, at its start
    for _ in range(_ROUNDS):
        _, gradient, precision = marginal.calibrate(point, integrator)
        fall = -gradient @ move
        if fall > rise / 2 > 0:  # the rough rule led too far, so go back to where the slope is 0
            point = point - move * fall / (rise + fall)
            rise = 0.0
            continue

        axes = axes_of(precision, focus)
        if hold_focus:
            axes = axes[:, 1:]
        is_far = hold_focus and np.linalg.norm(gradient @ axes) > _FAR
        if is_far:
            axes = _without_associations(precision, marginal.integrals.population.at)
        change = _update_smoothing(marginal, point, gradient, axes) if update_smoothing else 0

        reached, converged = bfgs_steps(marginal, point, axes, tolerance)
        move = reached - point
        point = reached
        rise = float(gradient @ move) if fine else 0.0
        is_steady = converged and not is_far and change < 2 * tolerance
        if is_steady and move @ precision @ move < (5 * tolerance) ** 2:
            break
    return point


def _without_associations(precision: Floats, at: Layout) -> Floats:
    """Return axes that move no α.

    While the marker's model is far off, a step can throw an α anywhere.
    """
    free = np.setdiff1d(np.arange(at.size), in_each_cause(at, at.alpha, at.baseline))
    axes = np.zeros((at.size, len(free)))
    axes[free] = axes_of(precision[np.ix_(free, free)], 0)
    return axes


def _update_smoothing(
    marginal: MarginalPosterior, point: Floats, gradient: Floats, axes: Floats
) -> float:
    """Move a held λ to its median, or a step towards it. Return the size of the step in log λ."""
    smoothing = marginal.smoothing_posterior(point, gradient, axes)
    if not smoothing:
        return 0.0
    median = smoothing.quantiles(np.array(0.5))
    step = float(np.log(median / smoothing.held).clip(-_LONGEST_STEP, _LONGEST_STEP))
    marginal.hold_smoothing(smoothing.held * np.exp(step))
    return abs(step)


def find_mode(marginal: MarginalPosterior, focus: int, *, fine: bool = True) -> Floats:
    """Return the posterior's mode, by the rough rule and then, if ``fine``, by the fine one.

    The focus is held at first, since until the marker's model is right it has no meaning. λ is left
    held near its median, unless the hazard has SMRE's curvature, where λ trades off against μ's
    size.
    """
    population = marginal.integrals.population
    start = marginal.coordinates.start()
    trades_off = population.multiplicative and marginal.coordinates.has_curvature
    if len(population.penalty) and not trades_off:
        mean = marginal.coordinates.vector(start)[population.at.smooth : population.at.noise]
        marginal.hold_smoothing(expected_precision(population, mean))
    point = maximise(marginal, start, focus, fine=False, hold_focus=True)
    point = maximise(marginal, point, focus, fine=False)
    return maximise(marginal, point, focus, fine=True) if fine else point


def newton_step(gradient: Floats, axes: Floats) -> Floats:
    """Return Newton's step along these axes, shortened if it is over ``_LONGEST_STEP`` SDs."""
    slopes = gradient @ axes
    return axes @ slopes / max(1, float(np.linalg.norm(slopes)) / _LONGEST_STEP)
