"""The posterior's mode, and its curvature along a few α: far quicker, for fitting many models."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.engines.kernels.population import Layout, in_each_cause
from tbwiv_core.engines.laplace.coordinates import Coordinates
from tbwiv_core.engines.laplace.cubature import Proposal
from tbwiv_core.engines.laplace.integrator import Threads
from tbwiv_core.engines.laplace.marginal import Marginal
from tbwiv_core.engines.laplace.mode import axes_of, climb, find_mode, newton_step, settle
from tbwiv_core.engines.laplace.posterior import focus_of, refine, responses_of
from tbwiv_core.engines.laplace.subjects import Subjects
from tbwiv_core.engines.vectors import draws_of
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.joint import JointModel

_NEWTON_STEPS, _FINE_ROUNDS = 4, 4
_SLOPE, _TETHER = 0.2, 0.3  # in the information's SDs
_NEAR = 1.5  # SDs from the mode, in all the parameters together, at which one more step will do
_NEAR_IN_ALPHA = 0.3  # and in each α that is wanted
_TRUSTED = 1.0  # the longest step of such an α
# SDs each way, over which the gradient is differenced. A long reach smooths the kinks of |x|. But
# where few subjects are left at risk, the posterior is far from quadratic over it.
_REACHES = (1.0, 0.3, 0.1)
_MOST_ROUNDS, _LEAST_GROWTH = 5, 1.05  # of the directions, and of a variance for one more
_LEAST_CURVATURE = 0.02  # against the information's
_WANTED_NOISE, _MOST_POINTS = 0.02, 4
_POINTS_IN_ALL = 600  # subjects' worth of the usual rule that refining may come to
_MORE_POINTS = 5  # times the usual, for a second try
_SUBJECTS_DRAWN = 6000


@dataclass(frozen=True, eq=False)
class Mode:
    """Where a climb ended. A model with the same marker and other terms can start from it."""

    model: JointModel
    at: Layout
    point: Floats
    smoothing: float | None
    proposal: Proposal

    def start_for(self, model: JointModel, at: Layout) -> Floats:
        """A term that is new starts at 0."""
        start, old = np.zeros(at.size), self.at
        start[: at.gamma] = self.point[: old.gamma]
        parts = [
            ((at.gamma, at.alpha), (old.gamma, old.alpha)),
            ((at.baseline, at.competing), (old.baseline, old.competing)),
        ]
        for name in model.places.keys() & self.model.places.keys():
            parts.append((_span(model, at, name), _span(self.model, old, name)))
        for here, there in parts:
            start[in_each_cause(at, *here)] = self.point[in_each_cause(old, *there)]
        return start


@dataclass(frozen=True, eq=False)
class Normal:
    """``draws`` all have the population at its mode, and differ in the subjects' effects.

    ``alpha_sds`` has the posterior SD of each wanted term's α, in each cause. WIV's is that of α₂
    times WIV's size, over the size at the mode, since that product is what is nearly normal.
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
    with ThreadPoolExecutor(cores) as pool:
        model, subjects = design.model, Subjects(design, seed, Threads(pool, cores))
        at, coordinates = subjects.population.at, Coordinates(design, subjects.population)
        marginal, focus = Marginal(subjects, coordinates, tick), at.alpha + focus_of(model)
        places = np.hstack([in_each_cause(at, *_span(model, at, name)) for name in wanted])
        point = _climbed(marginal, model, focus, neighbour)
        if (most := min(_MOST_POINTS, _POINTS_IN_ALL / len(design.cause))) > 1:
            responses = responses_of(axes_of(marginal.last_information, focus), places.ravel())
            refine(marginal, point, responses, most, _WANTED_NOISE, rough_power=1.0)
        try:
            point, errors = _polished(marginal, point, focus, places.ravel(), is_patient=False)
        except FitFailure:  # where a term is barely measured, the integrals' noise can outweigh it
            subjects.refine(_MORE_POINTS, rough_power=1.0)
            point, errors = _polished(marginal, point, focus, places.ravel(), is_patient=True)

        mode = coordinates.vector(point)
        vectors = np.tile(mode, (-(-_SUBJECTS_DRAWN // len(design.event)), 1))
        effects = subjects.rough_effects(vectors, tick)

    moved = point.copy()
    moved[places.ravel()] += errors
    sds = (coordinates.vector(moved) - mode)[places]
    return Normal(
        draws_of(subjects.population, vectors, effects),
        dict(zip(wanted, sds.T, strict=True)),
        Mode(model, at, point, marginal.held_smoothing, subjects.proposal),
    )


def _span(model: JointModel, at: Layout, name: str) -> tuple[int, int]:
    return at.alpha + model.places[name].start, at.alpha + model.places[name].stop


def _climbed(marginal: Marginal, model: JointModel, focus: int, neighbour: Mode | None) -> Floats:
    if not neighbour:
        return find_mode(marginal, focus, fine=False)
    marginal.subjects.propose(neighbour.proposal)
    if neighbour.smoothing:
        marginal.hold_smoothing(neighbour.smoothing)
    start = neighbour.start_for(model, marginal.subjects.population.at)
    return settle(marginal, start, focus, fine=False, smoothing=False)


def _polished(
    marginal: Marginal, point: Floats, focus: int, places: Ints, *, is_patient: bool
) -> tuple[Floats, Floats]:
    """The mode by the fine rule, and the SDs at these places."""
    point = _finely(marginal, point, focus, is_patient)
    axes = _corrected(marginal, point, axes_of(marginal.last_information, focus), places)
    errors = np.linalg.norm(axes[places], axis=1)
    for _ in range(_NEWTON_STEPS):
        gradient = marginal(point)[1]
        step = newton_step(gradient, axes)
        if not np.linalg.norm(gradient @ axes) < _NEAR:
            point = _finely(marginal, point, focus)
        elif (left := np.abs(step[places] / errors).max()) < _NEAR_IN_ALPHA:
            return point + step, errors
        else:
            point = _finely(marginal, point + step * min(1, _TRUSTED / left), focus)
    raise FitFailure("the posterior's mode was not found")


def _finely(marginal: Marginal, point: Floats, focus: int, is_patient: bool = True) -> Floats:
    """Tethered climbs: far from where the fine rule set it right, the rough one can mislead.

    Unless it ``is_patient``, it gives up at the first that does not arrive.
    """
    for _ in range(_FINE_ROUNDS):
        value, _, information = marginal.measure(point, marginal.subjects.fine)
        if not np.isfinite(value):
            raise FitFailure("the likelihood could not be computed")
        start, axes = point, axes_of(information, focus)
        point, arrived = climb(marginal, start, axes, _SLOPE, _TETHER)
        if not (arrived or is_patient):
            break
        if (point - start) @ information @ (point - start) < _NEAR**2:
            return point
    raise FitFailure("the posterior's mode was not found")


def _corrected(marginal: Marginal, point: Floats, axes: Floats, places: Ints) -> Floats:
    """Return the posterior's axes, by the longest reach over which it has a peak."""
    for reach in _REACHES:
        if (found := _corrected_over(reach, marginal, point, axes, places)) is not None:
            return found
    raise FitFailure("the posterior has no clear peak")


def _corrected_over(
    reach: float, marginal: Marginal, point: Floats, axes: Floats, places: Ints
) -> Floats | None:
    """The information's axes, with the Hessian put in along the directions that matter here.

    Those are a Krylov space: the places' own directions, then the gradient's change along them, and
    so on. A few rounds give these variances, where the whole Hessian takes a step a parameter.
    """
    directions = changes = np.zeros((len(point), 0))
    fresh, variances = axes[places].T, np.zeros(len(places))
    for _ in range(min(_MOST_ROUNDS, len(point) // len(places))):
        fresh = np.linalg.qr(np.hstack([directions, fresh])).Q[:, directions.shape[1] :]
        above, below = (
            np.array([marginal(point + sign * reach * step)[1] for step in (axes @ fresh).T])
            for sign in (1, -1)
        )
        directions, fresh = (
            np.hstack([directions, fresh]),
            ((below - above) @ axes).T / (2 * reach),
        )
        changes = np.hstack([changes, fresh])
        hessian = directions.T @ changes
        values, turn = np.linalg.eigh((hessian + hessian.T) / 2)
        if not values[0] > _LEAST_CURVATURE:
            return None
        stretch = directions @ turn * (values**-0.5 - 1) @ (directions @ turn).T
        found, before = axes + axes @ stretch, variances
        if ((variances := np.sum(found[places] ** 2, axis=1)) < _LEAST_GROWTH * before).all():
            break
    return found
