"""The approximate posterior of the population parameters: a ridge for each of a few λ."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.engines.checks import Checks
from tbwiv_core.engines.kernels.population import in_each_cause
from tbwiv_core.engines.laplace.marginal import Marginal
from tbwiv_core.engines.laplace.mode import find_mode, settle
from tbwiv_core.engines.laplace.peak import Peak, first_axes
from tbwiv_core.engines.laplace.ridge import Ridge
from tbwiv_core.engines.laplace.walk import walk
from tbwiv_core.model.hazard.term import Feature
from tbwiv_core.model.joint import JointModel

_WANTED_NOISE = 0.05  # of the integral, in SDs of an association
_NOISE_DECAY = 0.7  # the power of the points by which it falls
_WORTH_REFINING = 1.3
_WORTH_VARYING = 0.5  # SDs


@dataclass(frozen=True, eq=False)
class Posterior:
    """Its ridges are equally probable. ``reported`` are the places of γ and α."""

    peaks: list[Peak]
    ridges: list[Ridge]
    reported: Ints
    noise: float

    @classmethod
    def of(cls, model: JointModel, marginal: Marginal, most_points: int) -> "Posterior":
        """The fine rule may take up to ``most_points`` times its usual points."""
        at = marginal.subjects.population.at
        focus = at.alpha + focus_of(model)
        reported = in_each_cause(at, at.gamma, at.baseline).ravel()
        point = find_mode(marginal, focus)
        axes = first_axes(marginal, point, focus)
        noise = refine(marginal, point, responses_of(axes, reported), most_points, _WANTED_NOISE)

        peaks = [first := Peak.near(marginal, point, axes, focus)]
        ridges = [walk(marginal, first)]
        for precision in _other_smoothings(model, marginal, first):
            with marginal.excursion():
                marginal.hold_smoothing(precision)
                point = settle(marginal, first.point, focus, fine=True, smoothing=False)
                peaks.append(Peak.near(marginal, point, first.axes, focus))
                ridges.append(walk(marginal, peaks[-1]))
        return cls(peaks, ridges, reported, noise)

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        counts = map(len, np.array_split(np.arange(count), len(self.ridges)))
        parts = [ridge.draws(own, rng) for ridge, own in zip(self.ridges, counts, strict=True)]
        return rng.permutation(np.vstack(parts))

    def checks(self, points: int, misfit: float) -> Checks:
        def most_moved(peak: Peak, gradient: Floats) -> float:
            return float(np.abs(gradient @ responses_of(peak.axes, self.reported)).max())

        densities = [ridge.density[1] for ridge in self.ridges]
        tails = [each[each.argmax() :: step] for each in densities for step in (1, -1)]
        limits = [ridge.quantiles(np.array([0.025, 0.975])) for ridge in self.ridges]
        return Checks(
            points=points,
            noise=self.noise,
            off_peak=max(most_moved(peak, peak.gradient) for peak in self.peaks),
            least_curvature=min(peak.least_curvature for peak in self.peaks),
            skew=max(most_moved(peak, peak.skew) for peak in self.peaks),
            reach=float(np.abs(limits).mean(axis=0).max()),
            tail=float(max(tail[-1] for tail in tails)),
            second_peak=float(max((tail - np.minimum.accumulate(tail)).max() for tail in tails)),
            misfit=misfit,
        )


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
