"""Finding where the population parameters lie, and how they are correlated.

This only chooses coordinates and starting points, so doing it badly costs time and not accuracy.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.compiled import Density
from tbwiv_core.engines.kernels.coordinates import Coordinates, plain_coordinates
from tbwiv_core.engines.kernels.density import subject_shape
from tbwiv_core.engines.kernels.packed_data import PackedData
from tbwiv_core.engines.kernels.smre_transform import transform_for
from tbwiv_core.engines.starts import starting_points
from tbwiv_core.model.design import Design

Objective = Callable[[Floats], tuple[float, Floats]]

_LEAST_CURVATURE = 0.25  # no axis is taken to have an SD above 2


def typical_subjects(packed: PackedData, rng: np.random.Generator) -> Floats:
    """Standard normal z, and every s_i near the middle of its prior."""
    subjects = rng.standard_normal(subject_shape(packed))
    if packed.population.local_global:
        subjects[:, -1] *= 0.3
    return subjects.ravel()


def pilot(design: Design, packed: PackedData, rng: np.random.Generator) -> Coordinates:
    """Coordinates from the mode and Hessian, with subjects held at typical values.

    Its first coordinate alone moves α₂, if the model has it.
    """
    coordinates, at = plain_coordinates(packed, transform_for(design)), packed.population.at
    objective = _objective(Density(packed, coordinates), typical_subjects(packed, rng))
    modes = [
        _descend(objective, start)
        for start in starting_points(design, packed.population, coordinates.transform)
    ]
    mode = min(modes, key=lambda mode: objective(mode)[0])

    first = design.model.places["wiv"].start if design.model.has_wiv else 0
    associations = at.alpha + np.roll(np.arange(design.model.alpha_size), -first)
    order = np.r_[associations, : at.alpha, at.baseline : at.size]
    axes = np.empty((at.size, at.size))
    axes[order] = np.linalg.qr(_inverse_root(objective, mode)[order].T).R.T
    return coordinates._replace(centre=mode, axes=axes * np.sign(axes[order[0], 0]))


def realigned(coordinates: Coordinates, points: Floats, gradients: Floats) -> Coordinates:
    """Coordinates from a run's draws, whose axes lie along the directions that mix slowest.

    Those are where the posterior is widest beside its width given the subjects' effects, which
    the gradients measure.
    """
    information = gradients.T @ gradients / len(gradients)
    values, vectors = np.linalg.eigh(0.99 * information + 0.01 * np.diag(information.diagonal()))
    directions = np.linalg.eigh(np.cov(points @ vectors * np.sqrt(values), rowvar=False))[1]
    return coordinates._replace(
        centre=coordinates.centre + coordinates.axes @ points.mean(axis=0),
        axes=coordinates.axes @ (vectors / np.sqrt(values)) @ directions,
    )


def _objective(density: Density, subjects: Floats) -> Objective:
    def negative_density(theta: Floats) -> tuple[float, Floats]:
        value, gradient = density(np.concatenate([theta, subjects]))
        if not (np.isfinite(value) and np.abs(gradient).max() < 1e100):
            return np.inf, np.zeros(len(theta))
        return -value, -gradient[: len(theta)]

    return negative_density


def _descend(objective: Objective, point: Floats) -> Floats:
    """Minimise in a few rounds, each preconditioned by the Hessian where the last one stopped."""
    for _ in range(3):
        point = _minimise(objective, point, _inverse_root(objective, point))
    return point


def _minimise(objective: Objective, centre: Floats, axes: Floats) -> Floats:
    def whitened(x: Floats) -> tuple[float, Floats]:
        value, gradient = objective(centre + axes @ x)
        return value, gradient @ axes

    options = {"maxiter": 60, "gtol": 0.02}
    return (
        centre
        + axes @ minimize(whitened, 0 * centre, jac=True, method="L-BFGS-B", options=options).x
    )


def _inverse_root(objective: Objective, point: Floats, step: float = 1e-3) -> Floats:
    """Of the Hessian, which is taken by central differences of the gradient."""
    shifts = step * np.eye(len(point))
    hessian = np.array([objective(point + e)[1] - objective(point - e)[1] for e in shifts])
    curvatures, directions = np.linalg.eigh((hessian + hessian.T) / (4 * step))
    return directions / np.sqrt(np.abs(curvatures).clip(min=_LEAST_CURVATURE))
