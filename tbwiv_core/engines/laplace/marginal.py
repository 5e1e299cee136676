"""The log posterior of the population parameters, with subjects' effects integrated out.

See docs/mathematics.md#the-laplace-approximation.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.laplace.coordinates import LaplaceCoordinates
from tbwiv_core.engines.laplace.cubature import SubjectProposal
from tbwiv_core.engines.laplace.integrator import RuleIntegrator
from tbwiv_core.engines.laplace.kernels import compiled
from tbwiv_core.engines.laplace.smoothing import SmoothingPosterior, with_fixed_smoothing
from tbwiv_core.engines.laplace.subject_integrals import SubjectIntegrals

_LEAST_CURVATURE = 0.02  # no direction is taken to have an SD above 7
_LARGEST_ENTRY = 1e8  # on a precision's diagonal, above which it is scaled down
_STEP = 1e-5  # of finite differences


class Evaluation(NamedTuple):
    """The log posterior at one point, with its gradient and an estimate of its curvature.

    ``information`` stands in for the negative Hessian. It is the sum of the outer products of the
    subjects' centred scores, which costs nothing more, plus the prior's curvature.
    """

    value: float
    gradient: Floats
    information: Floats


class Calibration(NamedTuple):
    """What ``calibrate`` leaves behind, which makes the rough rule right near that point.

    ``gradient_correction`` is the fine rule's gradient there less the rough rule's.
    """

    proposal: SubjectProposal
    gradient_correction: Floats


class MarginalPosterior:
    """The marginal log posterior, as a function of a point in the instant engine's coordinates.

    A call uses the rough rule, plus a linear term that gives it the gradient that the last
    ``calibrate`` found. ``tick`` is called before each evaluation, to report progress.
    """

    def __init__(
        self, integrals: SubjectIntegrals, coordinates: LaplaceCoordinates, tick: Callable[[], None]
    ) -> None:
        self.integrals = integrals
        self.coordinates = coordinates
        self._tick = tick
        self._population = integrals.population
        self._correction: Floats = np.zeros(integrals.population.at.size)
        self._held_smoothing: float | None = None
        self.last_information: Floats = np.eye(len(self._correction))

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """Return the log posterior up to a constant, and its gradient."""
        value, gradient, _ = self._evaluate(self.integrals.rough, point)
        return value + float(self._correction @ point), gradient + self._correction

    def calibrate(self, point: Floats, integrator: RuleIntegrator) -> Evaluation:
        """Evaluate the posterior with this integrator, and calibrate later calls to this point.

        The subjects' nodes and points move to suit it, and the gradient's correction is set anew.
        """
        value, gradient, scores = self._evaluate(integrator, point)
        if not np.isfinite(value):
            return Evaluation(value, gradient, np.eye(len(point)))
        information = positive_definite(
            self._outer_products(point, scores) + self._prior_curvature(point)
        )
        self.last_information = information
        self.integrals.follow(integrator)
        self._correction = np.zeros(len(point))
        if integrator is not self.integrals.rough:
            self._correction = gradient - self(point)[1]
        return Evaluation(value, gradient, information)

    def log_densities(self, points: Floats) -> Floats:
        """Return each row's log posterior by the rough rule, with λ integrated out even if held."""
        with np.errstate(all="ignore"):
            thetas, values = self.coordinates.vectors(points)
            values[~self.coordinates.are_in_support(points)] = -np.inf
            for row in np.flatnonzero(np.isfinite(values)):
                self._tick()
                values[row] += self.integrals.log_posterior(thetas[row], self.integrals.rough)
        return np.where(np.isfinite(values), values + points @ self._correction, -np.inf)

    def gradient_error(self, point: Floats) -> Floats:
        """Return the covariance of the fine rule's error in the gradient."""
        self._tick()
        errors = self.integrals.score_errors(self.coordinates.vector(point))
        return self._outer_products(point, errors)

    @contextmanager
    def preserving_state(self) -> Iterator[None]:
        """Put the calibration and the held λ back as they were, once the block has run."""
        calibration = self.calibration
        held = (self._held_smoothing, self._population)
        yield
        self.use_calibration(calibration)
        self._held_smoothing, self._population = held

    @property
    def calibration(self) -> Calibration:
        return Calibration(self.integrals.proposal, self._correction)

    def use_calibration(self, calibration: Calibration) -> None:
        self.integrals.propose(calibration.proposal)
        self._correction = calibration.gradient_correction

    @property
    def held_smoothing(self) -> float | None:
        """The value at which the smoothing precision λ is held, or None if it is integrated out."""
        return self._held_smoothing

    def hold_smoothing(self, precision: float) -> None:
        self._held_smoothing = precision
        self._population = with_fixed_smoothing(self.integrals.population, precision)

    def smoothing_posterior(
        self, point: Floats, gradient: Floats, axes: Floats
    ) -> SmoothingPosterior | None:
        """Return λ's approximate posterior, or None if λ is not being held.

        The other parameters are taken to be normal, with this gradient at the point and these axes.
        """
        if self._held_smoothing is None:
            return None
        population = self.integrals.population
        nearby = self.coordinates.vectors(point + _STEP * np.vstack([0 * point, axes.T]))[0]
        mean = nearby[:, population.at.smooth : population.at.noise]
        return SmoothingPosterior(
            population,
            self._held_smoothing,
            mean[0],
            (mean[1:] - mean[0]).T / _STEP,
            gradient @ axes,
        )

    def _evaluate(self, integrator: RuleIntegrator, point: Floats) -> tuple[float, Floats, Floats]:
        """Return the log posterior, its gradient, and each subject's score in θ.

        Where they are not finite, the value is −∞ and the gradient 0.
        """
        self._tick()
        with np.errstate(all="ignore"):
            thetas, log_jacobians = self.coordinates.vectors(point[None])
            theta, log_jacobian = thetas[0], log_jacobians[0]
            results = integrator.run(theta)
            count = len(self.integrals.places)
            value, gradient = self._prior(theta)
            scores = results.scores.reshape(-1, len(point))[:count]
            value += log_jacobian + results.joint.ravel()[:count].sum()
            gradient_in_theta = gradient + np.ones((1, count)) @ scores
            gradient = self.coordinates.pulled_back(point, gradient_in_theta)[0]
        if not (np.isfinite(value) and np.abs(gradient).max() < 1e100):
            return -np.inf, np.zeros(len(point)), scores
        return float(value), gradient, scores

    def _prior(self, theta: Floats) -> tuple[float, Floats]:
        """Return θ's log prior, and its gradient as a matrix of one row."""
        gradient = np.zeros((1, len(theta)))
        return compiled.prior(self._population, theta, gradient[0]), gradient

    def _prior_curvature(self, point: Floats) -> Floats:
        """Return the negative Hessian of the log prior and log Jacobian, by forward differences."""
        nearby = point + _STEP * np.eye(len(point) + 1, len(point), -1)
        pairs = zip(nearby, self.coordinates.vectors(nearby)[0], strict=True)
        slopes = np.vstack(
            [self.coordinates.pulled_back(moved, self._prior(theta)[1]) for moved, theta in pairs]
        )
        return (slopes[0] - slopes[1:]) / _STEP

    def _outer_products(self, point: Floats, scores: Floats) -> Floats:
        """Return the summed outer products of the subjects' centred scores. It overwrites them."""
        scores = self.coordinates.pulled_back(point, scores)
        scores -= scores.mean(axis=0)
        return scores.T @ scores


def positive_definite(matrix: Floats) -> Floats:
    """Return a positive definite matrix near this one, by taking its eigenvalues' absolute values.

    A precise marker makes a few entries huge. They are scaled down first, or the small eigenvalues
    would be lost to rounding.
    """
    scale = np.sqrt(np.abs(matrix.diagonal()) / _LARGEST_ENTRY).clip(min=1)
    scales = np.outer(scale, scale)
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2 / scales)
    return vectors * np.abs(values).clip(min=_LEAST_CURVATURE) @ vectors.T * scales
