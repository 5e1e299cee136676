"""The mode of the population parameters, with every subject's scores held at typical values.

It is quick to find and near the posterior, so the engines start from it.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.compiled import Density
from tbwiv_core.engines.kernels.coordinates import plain_coordinates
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


def conditional_mode(
    design: Design, packed: PackedData, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return the highest mode, before SMRE's transform, and a root of the inverse Hessian there."""
    coordinates = plain_coordinates(packed, transform_for(design))
    objective = _objective(Density(packed, coordinates), typical_subjects(packed, rng))
    modes = [
        _descend(objective, start)
        for start in starting_points(design, packed.population, coordinates.transform)
    ]
    mode = min(modes, key=lambda mode: objective(mode)[0])
    return mode, _inverse_root(objective, mode)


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
