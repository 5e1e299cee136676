"""The approximate posterior of the population parameters: a ridge for each of a few λ."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.engines.kernels.population import in_each_cause
from tbwiv_core.engines.laplace.marginal import Marginal
from tbwiv_core.engines.laplace.mode import find_mode, settle
from tbwiv_core.engines.laplace.peak import Peak, first_axes
from tbwiv_core.engines.laplace.ridge import Ridge
from tbwiv_core.engines.laplace.smoothing import Smoothing, log_density_given_mean
from tbwiv_core.engines.laplace.walk import FAR_DOWN, walk
from tbwiv_core.model.hazard.term import Feature
from tbwiv_core.model.joint import JointModel

_WANTED_NOISE = 0.05  # of the integral, in SDs of an association
_NOISE_DECAY = 0.7  # the power of the points by which it falls
_WORTH_REFINING = 1.3
_WORTH_VARYING = 0.5  # SDs


@dataclass(frozen=True, eq=False)
class Posterior:
    """The approximation, which importance sampling takes as its proposal.

    Attributes:
        peaks, ridges: One of each for every λ that was held, the median first.
        smoothings: For each ridge, how the parameters across it follow λ. Empty if none is held.
        focus: The place of the association that the ridges follow.
        reported: The places of γ and α.
        noise: The SDs by which other points for the subjects' integrals would move those.
        mirror_rise: How far the log density at the opposite association is above a tail's end.
    """

    marginal: Marginal
    peaks: list[Peak]
    ridges: list[Ridge]
    smoothings: list[Smoothing]
    focus: int
    reported: Ints
    noise: float
    mirror_rise: float

    @classmethod
    def of(cls, model: JointModel, marginal: Marginal, most_points: int) -> "Posterior":
        """The fine rule may take up to ``most_points`` times its usual points."""
        at = marginal.subjects.population.at
        focus = at.alpha + focus_of(model)
        reported = in_each_cause(at, at.gamma, at.baseline).ravel()
        point = find_mode(marginal, focus)
        axes = first_axes(marginal, point, focus)
        noise = refine(marginal, point, responses_of(axes, reported), most_points, _WANTED_NOISE)

        first = Peak.near(marginal, point, axes, focus)
        peaks, ridges, smoothings = [first], [walk(marginal, first)], [_across(marginal, first)]
        for precision in _other_smoothings(model, marginal, first):
            with marginal.excursion():
                marginal.hold_smoothing(precision)
                point = settle(marginal, first.point, focus, fine=True, smoothing=False)
                peak = Peak.near(marginal, point, first.axes, focus)
                peaks.append(peak)
                ridges.append(walk(marginal, peak))
                smoothings.append(_across(marginal, peak))
        rise = _mirror_rise(marginal, first, ridges[0], focus) if model.spec.has_curvature else 0.0
        held = list(filter(None, smoothings))
        return cls(marginal, peaks, ridges, held, focus, reported, noise, rise)

    def draws(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return draws, and the log density to divide the posterior's by, up to a constant."""
        normal = rng.standard_normal((count, len(self.peaks[0].point) - 1))
        log_density = -(normal**2).sum(axis=1) / 2
        if not self.smoothings:
            points, log_volume = self.ridges[0].draws(normal, rng)
            return points, log_density - log_volume

        # Each draw has a λ of its own, and comes from the ridge whose λ is nearest.
        precisions, of_precision = self.smoothings[0].draws(count, rng)
        held = np.array([smoothing.held for smoothing in self.smoothings])
        nearest = np.abs(np.log(precisions[:, None] / held)).argmin(axis=1)
        points = np.empty((count, normal.shape[1] + 1))
        for number in np.unique(nearest):
            rows = nearest == number
            scores, log_stretch = self.smoothings[number].moved(normal[rows], precisions[rows])
            points[rows], log_volume = self.ridges[number].draws(scores, rng)
            log_density[rows] -= log_stretch + log_volume

        # The posterior has λ integrated out, so it lacks λ's density given the rest.
        population = self.marginal.subjects.population
        vectors, _ = self.marginal.coordinates.vectors(points)
        means = vectors[:, population.at.smooth : population.at.noise]
        given_mean = log_density_given_mean(population, precisions, means)
        return points, log_density + of_precision - given_mean

    @property
    def second_peak(self) -> float:
        """How far the focus's log density rises again, on the way down from its highest point."""
        densities = [ridge.density[1] for ridge in self.ridges]
        tails = [each[each.argmax() :: step] for each in densities for step in (1, -1)]
        rises = [(tail - np.minimum.accumulate(tail)).max() for tail in tails]
        return float(max(self.mirror_rise, *rises))


def _mirror_rise(marginal: Marginal, peak: Peak, ridge: Ridge, focus: int) -> float:
    """Look for a second mode with the opposite association, if the walk ended short of it.

    Poorly measured curvature can stand in for a frailty of either sign, beyond a deep valley.
    """
    mirror, walked = -peak.point[focus], ridge.centres[:, focus]
    if walked.min() < mirror < walked.max():
        return 0.0
    is_of_hazard = np.arange(len(peak.point)) >= marginal.subjects.population.at.gamma
    heading = is_of_hazard * peak.axes[:, 0] / peak.axes[focus, 0]
    with marginal.excursion():
        start = peak.point + 2 * mirror * heading
        point = settle(marginal, start, focus, fine=False, held=True, smoothing=False)
        height = marginal.measure(point, marginal.subjects.fine).value
    return max(0.0, height - peak.height + FAR_DOWN)


def _across(marginal: Marginal, peak: Peak) -> Smoothing | None:
    """Return how the parameters across the peak's ridge follow λ, if it is being held."""
    return marginal.smoothing(peak.point, np.zeros(len(peak.point)), peak.axes[:, 1:])


def focus_of(model: JointModel) -> int:
    """Its place in α: the first measure of variability, or else the last term."""
    names = [name for name, term in model.terms.items() if term.feature != Feature.LINEAR]
    return model.places[names[0] if names else list(model.terms)[-1]].start


def responses_of(axes: Floats, reported: Ints) -> Floats:
    """How many of its SDs each reported parameter moves for a change in the gradient."""
    return axes @ (axes[reported] / np.linalg.norm(axes[reported], axis=1, keepdims=True)).T


def refine(
    marginal: Marginal,
    point: Floats,
    responses: Floats,
    most: float,
    wanted: float,
    rough_power: float = 0.5,
) -> float:
    """Take enough points. Returns the noise that is left, in SDs."""
    noise = float(np.sqrt(np.vecdot(responses.T @ marginal.noise(point), responses.T).max()))
    factor = float(np.clip((noise / wanted) ** (1 / _NOISE_DECAY), 1, most))
    if not factor > _WORTH_REFINING:
        return noise
    marginal.subjects.refine(factor, rough_power)
    return noise / factor**_NOISE_DECAY


def _other_smoothings(model: JointModel, marginal: Marginal, peak: Peak) -> list[float]:
    """A low and a high λ, which with its median stand for its posterior.

    They matter where the hazard has curvature, and the subjects' own does not swamp the mean's.
    """
    smoothing = marginal.smoothing(peak.point, peak.gradient, peak.axes)
    bends = any(term.feature == Feature.ROOT for term in model.terms.values())
    if not (smoothing and bends) or marginal.subjects.population.local_global:
        return []
    low, high = smoothing.quantiles(ndtr(np.sqrt(1.5) * np.array([-1, 1])))
    return [low, high] if smoothing.influence(high) > _WORTH_VARYING else []
