"""A quick optimisation that finds where the population parameters lie, and their correlations.

It only chooses coordinates and starting points, so a poor pilot costs time and never accuracy.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from tbwiv_core.arrays import Floats
from tbwiv_core.engines.builtin.chart import Chart, Density, plain_chart
from tbwiv_core.engines.builtin.density import subject_shape
from tbwiv_core.engines.builtin.problem import Problem
from tbwiv_core.model.design import Design
from tbwiv_core.model.trajectory import LINE

Objective = Callable[[Floats], tuple[float, Floats]]

_LEAST_CURVATURE = 0.25  # no axis is taken to have an SD above 2
POWER = 1.0


def typical_subjects(problem: Problem, rng: np.random.Generator) -> Floats:
    """Standard normal z, and every s_i near the middle of its prior."""
    subjects = rng.standard_normal(subject_shape(problem))
    if problem.population.local_global:
        subjects[:, -1] *= 0.3
    return subjects.ravel()


def pilot(design: Design, problem: Problem, rng: np.random.Generator) -> Chart:
    """The mode and Hessian of the population parameters, with subjects held at typical values."""
    chart, subjects = plain_chart(problem), typical_subjects(problem, rng)
    starts = [_start(design, problem)]
    if problem.population.multiplicative:
        chart, starts = _smre_starts(problem, chart, starts[0])
    objective = _objective(Density(problem, chart), subjects)
    found = [_descend(objective, start) for start in starts]
    print([round(objective(mode)[0],1) for mode in found])
    mode = min(found, key=lambda mode: objective(mode)[0])
    return chart._replace(centre=mode, axes=_axes(objective, mode))


def _objective(density: Density, subjects: Floats) -> Objective:
    def negative_density(theta: Floats) -> tuple[float, Floats]:
        value, gradient = density(np.concatenate([theta, subjects]))
        if not (np.isfinite(value) and np.abs(gradient).max() < 1e100):
            return np.inf, np.zeros(len(theta))
        return -value, -gradient[: len(theta)]

    return negative_density


def _descend(objective: Objective, start: Floats) -> Floats:
    """Minimise in a few rounds, each preconditioned by the Hessian where the last one stopped."""
    point = start
    for _ in range(3):
        axes = _axes(objective, point)

        def whitened(x: Floats, centre: Floats = point, axes: Floats = axes) -> tuple[float, Floats]:
            value, gradient = objective(centre + axes @ x)
            return value, gradient @ axes

        options = {"maxiter": 60, "gtol": 0.02}
        found = minimize(whitened, np.zeros(len(point)), jac=True, method="L-BFGS-B", options=options)
        point = point + axes @ found.x
    return point


def _axes(objective: Objective, point: Floats, step: float = 1e-3) -> Floats:
    """The symmetric inverse root of the Hessian, by central differences of the gradient."""
    shifts = step * np.eye(len(point))
    hessian = np.array([objective(point + e)[1] - objective(point - e)[1] for e in shifts])
    curvatures, directions = np.linalg.eigh((hessian + hessian.T) / (4 * step))
    return (directions / np.sqrt(np.abs(curvatures).clip(min=_LEAST_CURVATURE))) @ directions.T


def _start(design: Design, problem: Problem) -> Floats:
    """A smooth least-squares mean, middling variances and a constant hazard."""
    population, at = problem.population, problem.population.at
    ridge = np.eye(at.noise) * 1e-2
    ridge[at.smooth :, at.smooth :] += 10 * population.penalty
    theta = np.zeros(at.size)
    theta[: at.noise] = np.linalg.solve(problem.marker.xx + ridge, problem.marker.xy)
    theta[at.noise : at.correlation] = np.log(0.5)
    if population.local_global:
        theta[at.sd + LINE : at.correlation] = np.log(0.15)
    log_rate = np.log(design.event.sum() / (design.followup - design.entry).sum())
    theta[at.baseline : at.size - population.weibull] = log_rate
    return theta


def _smre_starts(problem: Problem, chart: Chart, start: Floats) -> tuple[Chart, list[Floats]]:
    """SMRE's chart, and starts from several shapes: μ and −μ can both be local modes."""
    at, xx = problem.population.at, problem.marker.xx
    line, smooth = slice(at.mean, at.smooth), slice(at.smooth, at.noise)
    straight = np.linalg.lstsq(xx[line, line], xx[line, smooth])[0]
    start[line] += straight @ start[smooth]
    start[at.correlation - 1] = 0
    place = np.linspace(-1, 1, at.noise - at.smooth)
    starts = [start]
    for shape in (place**2, -(place**2), np.exp(-4 * (place + 1)), -np.exp(-4 * (place + 1))):
        starts.append(start.copy())
        starts[-1][smooth] = shape
    return chart._replace(power=POWER, straight=np.ascontiguousarray(straight)), starts
