"""Where the engines start: rough population vectors, and the conditional mode.

The conditional mode is that of the population parameters, with every subject's scores held at
typical values. It is quick to find, and near the posterior.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.compiled import Density
from tbwiv_core.engines.kernels.coordinates import plain_coordinates
from tbwiv_core.engines.kernels.density import subject_shape
from tbwiv_core.engines.kernels.packed_data import PackedData
from tbwiv_core.engines.kernels.population import PopulationModel, in_each_cause
from tbwiv_core.engines.kernels.smre_transform import SmreTransform, transform_for
from tbwiv_core.model.design import Design
from tbwiv_core.model.start import rough_start

Objective = Callable[[Floats], tuple[float, Floats]]  # a value to minimise, and its gradient

_LEAST_CURVATURE = 0.25  # no axis is taken to have an SD above 2


def starting_points(
    design: Design, population: PopulationModel, transform: SmreTransform
) -> list[Floats]:
    """Return rough population vectors from which to seek the mode: four for SMRE, and else one."""
    at = population.at
    start = rough_start(design)
    theta = np.zeros(at.size)
    theta[: at.noise + 1] = np.r_[start.beta, start.mean, np.log(start.noise_sd)]
    if population.subject_noise:
        theta[at.noise + 1] = np.log(start.noise_spread)
    theta[at.sd : at.correlation] = np.log(start.effect_sd)
    baselines = in_each_cause(at, at.baseline, at.competing)
    if population.weibull:  # every second place is a log shape, which starts at 0
        baselines = baselines[:, ::2]
    theta[baselines] = start.log_hazards[:, None]
    if not population.multiplicative:
        return [theta]

    # SMRE's μ and −μ can both be local modes, so try several shapes.
    smooth = theta[at.smooth : at.noise]
    position = np.linspace(-1, 1, at.noise - at.smooth)
    theta[at.mean : at.smooth] += transform.straight @ smooth
    theta[at.correlation - 1] = 0
    shapes = (smooth + 0.5, smooth - 0.5, position**2, -(position**2))
    return [np.r_[theta[: at.smooth], shape, theta[at.noise :]] for shape in shapes]


def typical_subjects(packed: PackedData, rng: np.random.Generator) -> Floats:
    """Return the subjects' part of a point: standard normal z, and each s_i near mid-prior."""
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
    return mode, _inverse_hessian_root(objective, mode)


def _objective(density: Density, subjects: Floats) -> Objective:
    """Return the negative log density as a function of θ alone, with these subjects' scores."""

    def negative_density(theta: Floats) -> tuple[float, Floats]:
        value, gradient = density(np.concatenate([theta, subjects]))
        if not (np.isfinite(value) and np.abs(gradient).max() < 1e100):
            return np.inf, np.zeros(len(theta))
        return -value, -gradient[: len(theta)]

    return negative_density


def _descend(objective: Objective, point: Floats) -> Floats:
    """Minimise in a few rounds, each preconditioned by the Hessian where the last one stopped."""
    for _ in range(3):
        point = _minimise(objective, point, _inverse_hessian_root(objective, point))
    return point


def _minimise(objective: Objective, centre: Floats, axes: Floats) -> Floats:
    """Return where L-BFGS stops, when it starts at ``centre`` and moves along these axes."""

    def whitened(x: Floats) -> tuple[float, Floats]:
        value, gradient = objective(centre + axes @ x)
        return value, gradient @ axes

    options = {"maxiter": 60, "gtol": 0.02}
    result = minimize(whitened, 0 * centre, jac=True, method="L-BFGS-B", options=options)
    return centre + axes @ result.x


def _inverse_hessian_root(objective: Objective, point: Floats, step: float = 1e-3) -> Floats:
    """Return a root of the inverse Hessian, by central differences of the gradient."""
    shifts = step * np.eye(len(point))
    hessian = np.array(
        [objective(point + shift)[1] - objective(point - shift)[1] for shift in shifts]
    )
    curvatures, directions = np.linalg.eigh((hessian + hessian.T) / (4 * step))
    return directions / np.sqrt(np.abs(curvatures).clip(min=_LEAST_CURVATURE))
