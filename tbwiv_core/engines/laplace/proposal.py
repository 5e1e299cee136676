"""The proposal for importance sampling: a nested Laplace approximation at each of a few λ.

λ is the precision of the mean's RW2 prior. See docs/mathematics.md#importance-sampling.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.engines.kernels.population import in_each_cause
from tbwiv_core.engines.laplace.hessian import ModeShape, first_axes
from tbwiv_core.engines.laplace.marginal import MarginalPosterior
from tbwiv_core.engines.laplace.mode import find_mode, maximise
from tbwiv_core.engines.laplace.nested_laplace import NestedLaplace
from tbwiv_core.engines.laplace.profile import TAIL_FALL, trace_profile
from tbwiv_core.engines.laplace.smoothing import SmoothingPosterior, log_density_given_mean
from tbwiv_core.model.hazard.term import Feature
from tbwiv_core.model.joint import JointModel

_WANTED_NOISE = 0.05  # of the integral, in SDs of an association
_NOISE_DECAY = 0.7  # the power of the points by which it falls
_WORTH_REFINING = 1.3  # the least factor by which the points are increased
_WORTH_VARYING = 0.5  # SDs by which a high λ must move the rest, for other λ to be held too


@dataclass(frozen=True, eq=False)
class ImportanceProposal:
    """The approximate posterior from which importance sampling draws.

    Attributes:
        modes, approximations: One of each for every λ that was held, the median first.
        smoothings: For each of those, how the parameters other than the focus follow λ. It is empty
            if no λ is held.
        focus: The place of the association whose profile is traced.
        reported: The places of γ and α.
        noise: The SDs by which other points for the subjects' integrals would move those.
        mirror_rise: How far the log density at the opposite association is above a tail's end.
    """

    marginal: MarginalPosterior
    modes: list[ModeShape]
    approximations: list[NestedLaplace]
    smoothings: list[SmoothingPosterior]
    focus: int
    reported: Ints
    noise: float
    mirror_rise: float

    @classmethod
    def of(
        cls, model: JointModel, marginal: MarginalPosterior, most_points: int
    ) -> "ImportanceProposal":
        """Find the mode, trace the focus's profile, and repeat that at other λ if they matter.

        The fine rule may take up to ``most_points`` times its usual points.
        """
        at = marginal.integrals.population.at
        focus = at.alpha + focus_of(model)
        reported = in_each_cause(at, at.gamma, at.baseline).ravel()
        point = find_mode(marginal, focus)
        axes = first_axes(marginal, point, focus)
        sensitivities = sensitivities_of(axes, reported)
        noise = refine(marginal, point, sensitivities, most_points, _WANTED_NOISE)

        first = ModeShape.near(marginal, point, axes, focus)
        modes = [first]
        approximations = [trace_profile(marginal, first)]
        smoothings = [_smoothing_given_focus(marginal, first)]
        for precision in _other_smoothings(model, marginal, first):
            with marginal.preserving_state():
                marginal.hold_smoothing(precision)
                point = maximise(marginal, first.point, focus, fine=True, update_smoothing=False)
                mode = ModeShape.near(marginal, point, first.axes, focus)
                modes.append(mode)
                approximations.append(trace_profile(marginal, mode))
                smoothings.append(_smoothing_given_focus(marginal, mode))

        mirror_rise = 0.0
        if model.spec.has_curvature:
            mirror_rise = _mirror_rise(marginal, first, approximations[0], focus)
        held = [smoothing for smoothing in smoothings if smoothing]
        return cls(marginal, modes, approximations, held, focus, reported, noise, mirror_rise)

    def draws(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return draws, and the log density to divide the posterior's by, up to a constant."""
        normal = rng.standard_normal((count, len(self.modes[0].point) - 1))
        log_density = -(normal**2).sum(axis=1) / 2
        if not self.smoothings:
            points, log_volume = self.approximations[0].draws(normal, rng)
            return points, log_density - log_volume

        # Each draw has a λ of its own, and comes from the approximation whose λ is nearest.
        precisions, log_density_of_precision = self.smoothings[0].draws(count, rng)
        held = np.array([smoothing.held for smoothing in self.smoothings])
        nearest = np.abs(np.log(precisions[:, None] / held)).argmin(axis=1)
        points = np.empty((count, normal.shape[1] + 1))
        for number in np.unique(nearest):
            rows = nearest == number
            scores, log_jacobian = self.smoothings[number].moved(normal[rows], precisions[rows])
            points[rows], log_volume = self.approximations[number].draws(scores, rng)
            log_density[rows] -= log_jacobian + log_volume

        # The posterior has λ integrated out, so it lacks λ's density given the rest.
        population = self.marginal.integrals.population
        vectors, _ = self.marginal.coordinates.vectors(points)
        means = vectors[:, population.at.smooth : population.at.noise]
        given_mean = log_density_given_mean(population, precisions, means)
        return points, log_density + log_density_of_precision - given_mean

    @property
    def second_peak(self) -> float:
        """How far the focus's log density rises again, on the way down from its highest point."""
        rises = []
        for nested in self.approximations:
            _, log_density = nested.density
            top = log_density.argmax()
            for tail in (log_density[top:], log_density[top::-1]):
                rises.append((tail - np.minimum.accumulate(tail)).max())
        return float(max(self.mirror_rise, *rises))


def _mirror_rise(
    marginal: MarginalPosterior, mode: ModeShape, nested: NestedLaplace, focus: int
) -> float:
    """Return how far the log density at the opposite association is above a tail's end, or 0.

    Poorly measured curvature can stand in for a frailty of either sign, beyond a deep valley. If
    the profile already covers that association, there is no need to look.
    """
    mirror = -mode.point[focus]
    traced = nested.centres[:, focus]
    if traced.min() < mirror < traced.max():
        return 0.0
    is_of_hazard = np.arange(len(mode.point)) >= marginal.integrals.population.at.gamma
    heading = is_of_hazard * mode.axes[:, 0] / mode.axes[focus, 0]
    with marginal.preserving_state():
        start = mode.point + 2 * mirror * heading
        point = maximise(
            marginal, start, focus, fine=False, hold_focus=True, update_smoothing=False
        )
        height = marginal.calibrate(point, marginal.integrals.fine).value
    return max(0.0, height - mode.height + TAIL_FALL)


def _smoothing_given_focus(
    marginal: MarginalPosterior, mode: ModeShape
) -> SmoothingPosterior | None:
    """Return how the parameters other than the focus follow λ, if it is being held."""
    return marginal.smoothing_posterior(mode.point, np.zeros(len(mode.point)), mode.axes[:, 1:])


def focus_of(model: JointModel) -> int:
    """Return the focus's place in α: that of the first measure of variability, or the last term."""
    names = [name for name, term in model.terms.items() if term.feature != Feature.LINEAR]
    return model.places[names[0] if names else list(model.terms)[-1]].start


def sensitivities_of(axes: Floats, reported: Ints) -> Floats:
    """Return how many of its SDs each reported parameter (a column) moves per unit of gradient."""
    return axes @ (axes[reported] / np.linalg.norm(axes[reported], axis=1, keepdims=True)).T


def refine(
    marginal: MarginalPosterior,
    point: Floats,
    sensitivities: Floats,
    most: float,
    wanted: float,
    rough_power: float = 0.5,
) -> float:
    """Give the integrals enough points for the ``wanted`` noise, and return the noise that is left.

    The noise is the largest SD of a reported parameter's error, in its posterior SDs. The fine
    rule takes up to ``most`` times its usual points, and the rough rule a power of that factor.
    """
    variances = np.vecdot(sensitivities.T @ marginal.gradient_error(point), sensitivities.T)
    noise = float(np.sqrt(variances.max()))
    factor = float(np.clip((noise / wanted) ** (1 / _NOISE_DECAY), 1, most))
    if not factor > _WORTH_REFINING:
        return noise
    marginal.integrals.refine(factor, rough_power)
    return noise / factor**_NOISE_DECAY


def _other_smoothings(
    model: JointModel, marginal: MarginalPosterior, mode: ModeShape
) -> list[float]:
    """Return a low and a high λ, which with its median stand for its posterior, or else none.

    They matter where the hazard has curvature, and the subjects' own does not swamp the mean's.
    """
    smoothing = marginal.smoothing_posterior(mode.point, mode.gradient, mode.axes)
    has_curvature = any(term.feature == Feature.ROOT for term in model.terms.values())
    if not (smoothing and has_curvature) or marginal.integrals.population.local_global:
        return []
    low, high = smoothing.quantiles(ndtr(np.sqrt(1.5) * np.array([-1, 1])))
    return [low, high] if smoothing.influence(high) > _WORTH_VARYING else []
