"""Climbing the marginal posterior.

One parameter is the ``focus``: the association that is least like a normal distribution.
"""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.population import Layout, in_each_cause
from tbwiv_core.engines.laplace.marginal import Marginal
from tbwiv_core.engines.laplace.smoothing import expected_precision

_ROUNDS = 10
_STEPS_A_ROUND = 10
_LONGEST_STEP = 2.0  # in SDs, or in log λ
_FAR = 15.0  # SDs from the mode
_ROUGH_SLOPE, _FINE_SLOPE = 0.7, 0.2  # per SD, at which a climb ends


def axes_of(precision: Floats, focus: int) -> Floats:
    """Directions of one SD each, as columns. Only the first moves the focus, and upwards.

    The next are those of the parameters before it, so α₁'s comes second.
    """
    order = (focus - np.arange(len(precision))) % len(precision)
    backwards, axes = order[::-1], np.empty_like(precision)
    # The covariance's Cholesky factor, without forming it: a precise marker would leave no digits.
    root = np.linalg.cholesky(precision[np.ix_(backwards, backwards)])
    axes[backwards] = solve_triangular(root, np.eye(len(root)), lower=True).T[:, ::-1]
    return axes


def climb(
    marginal: Marginal, point: Floats, axes: Floats, slope: float, damping: float = 0.0
) -> tuple[Floats, bool]:
    """A few steps along these axes. Also returns whether every slope fell below this one.

    ``damping`` is the precision of a tether to the start, in these axes.
    """

    def descent(x: Floats) -> tuple[float, Floats]:
        value, gradient = marginal(point + axes @ x)
        return damping * float(x @ x) / 2 - value, damping * x - gradient @ axes

    options = {"gtol": slope, "maxiter": _STEPS_A_ROUND}
    with np.errstate(all="ignore"):
        found = minimize(descent, np.zeros(axes.shape[1]), jac=True, method="BFGS", options=options)
    reached = marginal.coordinates.folded(point + axes @ found.x)
    return reached, bool(np.abs(found.jac).max() <= slope)


def settle(
    marginal: Marginal,
    point: Floats,
    focus: int,
    *,
    fine: bool,
    held: bool = False,
    smoothing: bool = True,
) -> Floats:
    """Climb in rounds, each with axes and a proposal that suit where the last one stopped.

    The focus may be ``held`` where it is. With ``smoothing``, each round sets that anew too.
    """
    integrator = marginal.subjects.fine if fine else marginal.subjects.rough
    slope = _FINE_SLOPE if fine else _ROUGH_SLOPE
    move, rise = np.zeros(len(point)), 0.0
    for _ in range(_ROUNDS):
        _, gradient, precision = marginal.measure(point, integrator)
        if (fall := -gradient @ move) > rise / 2 > 0:  # the rough rule led too far
            point, rise = point - move * fall / (rise + fall), 0.0
            continue
        axes = axes_of(precision, focus)[:, held:]
        if is_far := held and np.linalg.norm(gradient @ axes) > _FAR:
            axes = _without_associations(precision, marginal.subjects.population.at)
        change = _reset_smoothing(marginal, point, gradient, axes) if smoothing else 0
        reached, arrived = climb(marginal, point, axes, slope)
        point, move = reached, reached - point
        rise = float(gradient @ move) if fine else 0.0
        if (
            arrived
            and not is_far
            and change < 2 * slope
            and move @ precision @ move < (5 * slope) ** 2
        ):
            break
    return point


def _without_associations(precision: Floats, at: Layout) -> Floats:
    """Axes that move no α. While the marker's model is far off, a step can throw one anywhere."""
    free = np.setdiff1d(np.arange(at.size), in_each_cause(at, at.alpha, at.baseline))
    axes = np.zeros((at.size, len(free)))
    axes[free] = axes_of(precision[np.ix_(free, free)], 0)
    return axes


def _reset_smoothing(marginal: Marginal, point: Floats, gradient: Floats, axes: Floats) -> float:
    """To its median, or a step towards that. Returns the size of the step in its log."""
    if not (smoothing := marginal.smoothing(point, gradient, axes)):
        return 0.0
    step = float(
        np.log(smoothing.quantiles(np.array(0.5)) / smoothing.held).clip(
            -_LONGEST_STEP, _LONGEST_STEP
        )
    )
    marginal.hold_smoothing(smoothing.held * np.exp(step))
    return abs(step)


def find_mode(marginal: Marginal, focus: int, *, fine: bool = True) -> Floats:
    """First with the focus held, since until the marker's model is right it has no meaning.

    Where the hazard has SMRE's curvature, λ is not held, since it trades off against μ's size.
    """
    population, start = marginal.subjects.population, marginal.coordinates.start()
    is_traded = population.multiplicative and marginal.coordinates.has_curvature
    if len(population.penalty) and not is_traded:
        mean = marginal.coordinates.vector(start)[population.at.smooth : population.at.noise]
        marginal.hold_smoothing(expected_precision(population, mean))
    point = settle(marginal, start, focus, fine=False, held=True)
    point = settle(marginal, point, focus, fine=False)
    return settle(marginal, point, focus, fine=True) if fine else point


def newton_step(gradient: Floats, axes: Floats) -> Floats:
    slopes = gradient @ axes
    return axes @ slopes / max(1, float(np.linalg.norm(slopes)) / _LONGEST_STEP)
