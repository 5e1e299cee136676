"""The log posterior of the population parameters, with subjects' effects integrated out."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.laplace.coordinates import Coordinates
from tbwiv_core.engines.laplace.cubature import Proposal
from tbwiv_core.engines.laplace.integrator import RuleIntegrator
from tbwiv_core.engines.laplace.kernels import compiled
from tbwiv_core.engines.laplace.smoothing import Smoothing, holding
from tbwiv_core.engines.laplace.subjects import Subjects

_LEAST_CURVATURE = 0.02  # no direction is taken to have an SD above 7
_LARGEST_ENTRY = 1e8
_STEP = 1e-5


class Measurement(NamedTuple):
    """``information`` stands in for the negative Hessian: the sum of the subjects' scores' outer
    products, which costs nothing more, and the prior's curvature."""

    value: float
    gradient: Floats
    information: Floats


class Tuning(NamedTuple):
    """What ``measure`` leaves behind, which makes the rough rule right near that point."""

    proposal: Proposal
    tilt: Floats


class Marginal:
    """A call is by the rough rule, tilted to have the gradient of the last ``measure``."""

    def __init__(
        self, subjects: Subjects, coordinates: Coordinates, tick: Callable[[], None]
    ) -> None:
        self.subjects, self.coordinates, self._tick = subjects, coordinates, tick
        self._population = subjects.population
        self._tilt: Floats = np.zeros(subjects.population.at.size)
        self._smoothing: float | None = None
        self.last_information: Floats = np.eye(len(self._tilt))

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """The log posterior up to a constant, and its gradient."""
        value, gradient, _ = self._by(self.subjects.rough, point)
        return value + float(self._tilt @ point), gradient + self._tilt

    def measure(self, point: Floats, integrator: RuleIntegrator) -> Measurement:
        """It also moves the subjects' nodes and points to suit this point."""
        value, gradient, scores = self._by(integrator, point)
        if not np.isfinite(value):
            return Measurement(value, gradient, np.eye(len(point)))
        information = positive(self._spread(point, scores) + self._prior_curvature(point))
        self.last_information = information
        self.subjects.follow(integrator)
        self._tilt = np.zeros(len(point))
        if integrator is not self.subjects.rough:
            self._tilt = gradient - self(point)[1]
        return Measurement(value, gradient, information)

    def log_densities(self, points: Floats) -> Floats:
        """Return each row's log posterior by the rough rule, with λ integrated out even if held."""
        with np.errstate(all="ignore"):
            thetas, values = self.coordinates.vectors(points)
            values[~self.coordinates.are_possible(points)] = -np.inf
            for row in np.flatnonzero(np.isfinite(values)):
                self._tick()
                values[row] += self.subjects.log_posterior(thetas[row], self.subjects.rough)
        return np.where(np.isfinite(values), values + points @ self._tilt, -np.inf)

    def noise(self, point: Floats) -> Floats:
        """The covariance of the fine rule's error in the gradient."""
        self._tick()
        return self._spread(point, self.subjects.noise(self.coordinates.vector(point)))

    @contextmanager
    def excursion(self) -> Iterator[None]:
        """Afterwards the proposal, the tilt and λ are as they were."""
        tuning, held = self.tuning, (self._smoothing, self._population)
        yield
        self.tune(tuning)
        self._smoothing, self._population = held

    @property
    def tuning(self) -> Tuning:
        return Tuning(self.subjects.proposal, self._tilt)

    def tune(self, tuning: Tuning) -> None:
        self.subjects.propose(tuning.proposal)
        self._tilt = tuning.tilt

    @property
    def held_smoothing(self) -> float | None:
        return self._smoothing

    def hold_smoothing(self, precision: float) -> None:
        self._smoothing, self._population = precision, holding(self.subjects.population, precision)

    def smoothing(self, point: Floats, gradient: Floats, axes: Floats) -> Smoothing | None:
        """λ's posterior, if it is being held and the rest have these axes."""
        if self._smoothing is None:
            return None
        population = self.subjects.population
        nearby = self.coordinates.vectors(point + _STEP * np.vstack([0 * point, axes.T]))[0]
        mean = nearby[:, population.at.smooth : population.at.noise]
        return Smoothing(
            population, self._smoothing, mean[0], (mean[1:] - mean[0]).T / _STEP, gradient @ axes
        )

    def _by(self, integrator: RuleIntegrator, point: Floats) -> tuple[float, Floats, Floats]:
        """The value, the gradient, and each subject's score in θ."""
        self._tick()
        with np.errstate(all="ignore"):
            (theta,), (log_jacobian,) = self.coordinates.vectors(point[None])
            results, count = integrator.run(theta), len(self.subjects.places)
            value, gradient = self._prior(theta)
            scores = results.scores.reshape(-1, len(point))[:count]
            value += log_jacobian + results.joint.ravel()[:count].sum()
            (gradient,) = self.coordinates.pulled_back(
                point, gradient + np.ones((1, count)) @ scores
            )
        if not (np.isfinite(value) and np.abs(gradient).max() < 1e100):
            return -np.inf, np.zeros(len(point)), scores
        return float(value), gradient, scores

    def _prior(self, theta: Floats) -> tuple[float, Floats]:
        gradient = np.zeros((1, len(theta)))
        return compiled.prior(self._population, theta, gradient[0]), gradient

    def _prior_curvature(self, point: Floats) -> Floats:
        nearby = point + _STEP * np.eye(len(point) + 1, len(point), -1)
        pairs = zip(nearby, self.coordinates.vectors(nearby)[0], strict=True)
        slopes = np.vstack(
            [self.coordinates.pulled_back(each, self._prior(theta)[1]) for each, theta in pairs]
        )
        return (slopes[0] - slopes[1:]) / _STEP

    def _spread(self, point: Floats, scores: Floats) -> Floats:
        """The sum of the outer products of subjects' centred scores. It overwrites them."""
        scores = self.coordinates.pulled_back(point, scores)
        scores -= scores.mean(axis=0)
        return scores.T @ scores


def positive(matrix: Floats) -> Floats:
    """The nearest thing to it that can be a precision.

    A precise marker makes a few entries huge. They are scaled down first, or the small eigenvalues
    would be lost to rounding.
    """
    scale = np.sqrt(np.abs(matrix.diagonal()) / _LARGEST_ENTRY).clip(min=1)
    scales = np.outer(scale, scale)
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2 / scales)
    return vectors * np.abs(values).clip(min=_LEAST_CURVATURE) @ vectors.T * scales
