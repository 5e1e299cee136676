"""A normal approximation: the posterior's mode, and its curvature along a few α.

It is far quicker than the whole instant engine, for fitting many models. See
docs/mathematics.md#the-laplace-approximation.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.engines.conversion import draws_of
from tbwiv_core.engines.kernels.population import Layout, in_each_cause
from tbwiv_core.engines.laplace.coordinates import LaplaceCoordinates
from tbwiv_core.engines.laplace.cubature import SubjectProposal
from tbwiv_core.engines.laplace.integrator import Threads
from tbwiv_core.engines.laplace.marginal import MarginalPosterior
from tbwiv_core.engines.laplace.mode import axes_of, bfgs_steps, find_mode, maximise, newton_step
from tbwiv_core.engines.laplace.proposal import focus_of, refine, sensitivities_of
from tbwiv_core.engines.laplace.subject_integrals import SubjectIntegrals
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.joint import JointModel

_NEWTON_STEPS = 4
_FINE_ROUNDS = 4
_TOLERANCE = 0.2  # the slope at which a search ends, per SD of the information
_DAMPING = 0.3  # the precision of the penalty on a search's length, in those SDs
_NEAR = 1.5  # SDs from the mode, in all the parameters together, at which one more step will do
_NEAR_IN_ALPHA = 0.3  # and in each α that is wanted
_TRUST_RADIUS = 1.0  # the longest step of such an α, in its SDs
# SDs each way, over which the gradient is differenced. A long step smooths the kinks of |x|. But
# where few subjects are left at risk, the posterior is far from quadratic over it.
_DIFFERENCE_STEPS = (1.0, 0.3, 0.1)
_MOST_ROUNDS = 5  # in which the Krylov space grows
_LEAST_GROWTH = 1.05  # of some variance in a round, for another round to follow
_LEAST_CURVATURE = 0.02  # against the information's
_WANTED_NOISE = 0.02  # of the integrals, in SDs of a wanted α
_MOST_POINTS = 4  # times the usual, to reach that
_POINTS_IN_ALL = 600  # subjects' worth of the usual rule that refining may come to
_MORE_POINTS = 5  # times the usual, for a second try
_SUBJECTS_DRAWN = 6000  # at least so many sets of effects, over all draws and subjects


@dataclass(frozen=True, eq=False)
class Mode:
    """A model's mode, with the held λ and the subjects' proposal there.

    A model with the same marker and other terms can start from it.
    """

    model: JointModel
    at: Layout
    point: Floats
    smoothing: float | None
    proposal: SubjectProposal

    def start_for(self, model: JointModel, at: Layout) -> Floats:
        """Return this mode as a starting point for another model. A new term starts at 0."""
        start = np.zeros(at.size)
        old = self.at
        start[: at.gamma] = self.point[: old.gamma]
        parts = [
            ((at.gamma, at.alpha), (old.gamma, old.alpha)),
            ((at.baseline, at.competing), (old.baseline, old.competing)),
        ]
        for name in model.places.keys() & self.model.places.keys():
            parts.append((_term_span(model, at, name), _term_span(self.model, old, name)))
        for here, there in parts:
            start[in_each_cause(at, *here)] = self.point[in_each_cause(old, *there)]
        return start


@dataclass(frozen=True, eq=False)
class Normal:
    """A normal approximation to the posterior.

    Attributes:
        draws: Draws that all have the population at its mode, and differ in the subjects' effects.
        alpha_sds: The posterior SD of each wanted term's α, in each cause. WIV's is that of α₂
            times WIV's size, over the size at the mode, since that product is what is nearly
            normal.
    """

    draws: Draws
    alpha_sds: dict[str, Floats]
    mode: Mode


def normal_approximation(
    design: Design,
    wanted: Sequence[str],
    seed: int,
    cores: int,
    tick: Callable[[], None],
    neighbour: Mode | None = None,
) -> Normal:
    """Return the posterior's mode, and the SDs of the α of the ``wanted`` terms.

    ``seed`` fixes the integrals' points, and ``tick`` is called at each evaluation. The search
    starts from a ``neighbour``'s mode, if one is given. Raise ``FitFailure`` if it finds no clear
    mode.
    """
    with ThreadPoolExecutor(cores) as pool:
        model = design.model
        integrals = SubjectIntegrals(design, seed, Threads(pool, cores))
        at = integrals.population.at
        coordinates = LaplaceCoordinates(design, integrals.population)
        marginal = MarginalPosterior(integrals, coordinates, tick)
        focus = at.alpha + focus_of(model)
        places = np.hstack([in_each_cause(at, *_term_span(model, at, name)) for name in wanted])
        point = _rough_mode(marginal, model, focus, neighbour)
        most = min(_MOST_POINTS, _POINTS_IN_ALL / len(design.cause))
        if most > 1:
            axes = axes_of(marginal.last_information, focus)
            sensitivities = sensitivities_of(axes, places.ravel())
            refine(marginal, point, sensitivities, most, _WANTED_NOISE, rough_power=1.0)
        try:
            point, point_sds = _fine_mode_and_sds(
                marginal, point, focus, places.ravel(), is_patient=False
            )
        except FitFailure:  # where a term is barely measured, the integrals' noise can outweigh it
            integrals.refine(_MORE_POINTS, rough_power=1.0)
            point, point_sds = _fine_mode_and_sds(
                marginal, point, focus, places.ravel(), is_patient=True
            )

        mode = coordinates.vector(point)
        draw_count = math.ceil(_SUBJECTS_DRAWN / len(design.event))
        vectors = np.tile(mode, (draw_count, 1))
        effects = integrals.rough_effects(vectors, tick)

    moved = point.copy()
    moved[places.ravel()] += point_sds
    sds = (coordinates.vector(moved) - mode)[places]
    return Normal(
        draws_of(integrals.population, vectors, effects),
        dict(zip(wanted, sds.T, strict=True)),
        Mode(model, at, point, marginal.held_smoothing, integrals.proposal),
    )


def _term_span(model: JointModel, at: Layout, name: str) -> tuple[int, int]:
    """Return the start and stop in θ of a term's coefficients in the main event's hazard."""
    return at.alpha + model.places[name].start, at.alpha + model.places[name].stop


def _rough_mode(
    marginal: MarginalPosterior, model: JointModel, focus: int, neighbour: Mode | None
) -> Floats:
    """Return the mode by the rough rule, sought from a neighbour's if there is one."""
    if not neighbour:
        return find_mode(marginal, focus, fine=False)
    marginal.integrals.propose(neighbour.proposal)
    if neighbour.smoothing:
        marginal.hold_smoothing(neighbour.smoothing)
    start = neighbour.start_for(model, marginal.integrals.population.at)
    return maximise(marginal, start, focus, fine=False, update_smoothing=False)


def _fine_mode_and_sds(
    marginal: MarginalPosterior, point: Floats, focus: int, places: Ints, *, is_patient: bool
) -> tuple[Floats, Floats]:
    """Return the mode by the fine rule, and the SDs at these places.

    It ends with Newton's steps, each within a trust region in the parameters at those places.
    """
    point = _damped_search(marginal, point, focus, is_patient)
    axes = _hessian_axes(marginal, point, axes_of(marginal.last_information, focus), places)
    sds = np.linalg.norm(axes[places], axis=1)
    for _ in range(_NEWTON_STEPS):
        gradient = marginal(point)[1]
        step = newton_step(gradient, axes)
        if not np.linalg.norm(gradient @ axes) < _NEAR:
            point = _damped_search(marginal, point, focus)
            continue
        longest = np.abs(step[places] / sds).max()
        if longest < _NEAR_IN_ALPHA:
            return point + step, sds
        point = _damped_search(marginal, point + step * min(1, _TRUST_RADIUS / longest), focus)
    raise FitFailure("the posterior's mode was not found")


def _damped_search(
    marginal: MarginalPosterior, point: Floats, focus: int, is_patient: bool = True
) -> Floats:
    """Return a point near the mode, by damped searches that each start with a fine calibration.

    They are damped because the rough rule can mislead far from where it was calibrated. Unless
    ``is_patient``, the first search that does not converge is a failure.
    """
    for _ in range(_FINE_ROUNDS):
        value, _, information = marginal.calibrate(point, marginal.integrals.fine)
        if not np.isfinite(value):
            raise FitFailure("the likelihood could not be computed")
        start = point
        axes = axes_of(information, focus)
        point, converged = bfgs_steps(marginal, start, axes, _TOLERANCE, _DAMPING)
        if not (converged or is_patient):
            break
        if (point - start) @ information @ (point - start) < _NEAR**2:
            return point
    raise FitFailure("the posterior's mode was not found")


def _hessian_axes(marginal: MarginalPosterior, point: Floats, axes: Floats, places: Ints) -> Floats:
    """Return the posterior's axes, by the longest differencing step over which it has a peak."""
    for step_size in _DIFFERENCE_STEPS:
        corrected = _krylov_axes(step_size, marginal, point, axes, places)
        if corrected is not None:
            return corrected
    raise FitFailure("the posterior has no clear peak")


def _krylov_axes(
    step_size: float, marginal: MarginalPosterior, point: Floats, axes: Floats, places: Ints
) -> Floats | None:
    """Return the information's axes, with the Hessian put in along the directions that matter.

    Those are a Krylov space: the places' own directions, then the gradient's change along them, and
    so on. A few rounds give these variances, where the whole Hessian takes a step a parameter.
    Return None if the posterior is too flat, or curves upwards, along one of them.
    """
    directions = changes = np.zeros((len(point), 0))
    candidates = axes[places].T
    variances = np.zeros(len(places))
    for _ in range(min(_MOST_ROUNDS, len(point) // len(places))):
        fresh = np.linalg.qr(np.hstack([directions, candidates])).Q[:, directions.shape[1] :]
        steps = (axes @ fresh).T
        above = np.array([marginal(point + step_size * step)[1] for step in steps])
        below = np.array([marginal(point - step_size * step)[1] for step in steps])
        candidates = ((below - above) @ axes).T / (2 * step_size)
        directions = np.hstack([directions, fresh])
        changes = np.hstack([changes, candidates])

        hessian = directions.T @ changes
        values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
        if not values[0] > _LEAST_CURVATURE:
            return None
        stretch = directions @ vectors * (values**-0.5 - 1) @ (directions @ vectors).T
        corrected = axes + axes @ stretch
        previous_variances = variances
        variances = np.sum(corrected[places] ** 2, axis=1)
        if (variances < _LEAST_GROWTH * previous_variances).all():
            break
    return corrected
