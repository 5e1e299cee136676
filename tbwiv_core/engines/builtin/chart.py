"""The coordinates in which NUTS moves: a change of variables for the population vector.

First θ = centre + axes · x, from the pilot. Then, for SMRE alone, the smooth mean is multiplied by
sd₂^−power and its straight part is taken from the line. The data fix the mean and the product
sd₂ μ(t) well, but sd₂ itself poorly, so without that the posterior lies along a curved ridge.
"""

from typing import NamedTuple

import numpy as np

from tbwiv_core.arrays import Floats
from tbwiv_core.engines.builtin.density import joint_density, subject_shape
from tbwiv_core.engines.builtin.jit import entry_point, kernel
from tbwiv_core.engines.builtin.population import Layout
from tbwiv_core.engines.builtin.problem import Problem
from tbwiv_core.engines.builtin.simd import LANES
from tbwiv_core.engines.builtin.workbench import Workbench, workbench_for
from tbwiv_core.model.trajectory import LINE


class Chart(NamedTuple):
    """``straight`` gives the line that best fits each smooth function at the visits."""

    centre: Floats
    axes: Floats
    power: float
    straight: Floats


def plain_chart(problem: Problem) -> Chart:
    """The chart in which x is θ."""
    at = problem.population.at
    return Chart(np.zeros(at.size), np.eye(at.size), 0.0, np.zeros((LINE, 0)))


class Density:
    """One chain's log density. After a call, ``theta`` and ``work`` describe that point."""

    def __init__(self, problem: Problem, chart: Chart) -> None:
        self.problem, self.chart = problem, chart
        self.theta = np.zeros(problem.population.at.size)
        self.work = workbench_for(problem)
        self.size = len(self.theta) + int(np.prod(subject_shape(problem)))

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        gradient = np.empty(self.size)
        return _evaluate(self.problem, self.chart, point, gradient, self.theta, self.work), gradient


@entry_point
def _evaluate(
    problem: Problem, chart: Chart, point: Floats, gradient: Floats, theta: Floats, work: Workbench
) -> float:
    at, blocks = problem.population.at, len(problem.marker.zy)
    for j in range(at.size):
        value = chart.centre[j]
        for k in range(at.size):
            value += chart.axes[j, k] * point[k]
        theta[j] = value
    log_jacobian = _bend(chart, at, theta)

    d_theta, shape = np.zeros(at.size), (blocks, (len(point) - at.size) // (blocks * LANES), LANES)
    subjects, d_subjects = point[at.size :].reshape(shape), gradient[at.size :].reshape(shape)
    result = joint_density(problem, theta, subjects, d_theta, d_subjects, work)

    _bend_adjoint(chart, at, theta, d_theta)
    for k in range(at.size):
        value = 0.0
        for j in range(at.size):
            value += chart.axes[j, k] * d_theta[j]
        gradient[k] = value
    return result + log_jacobian


@kernel
def _bend(chart: Chart, at: Layout, theta: Floats) -> float:
    log_factor = -chart.power * theta[at.correlation - 1]
    for k in range(chart.straight.shape[1]):
        theta[at.smooth + k] *= np.exp(log_factor)
        for j in range(LINE):
            theta[at.mean + j] -= chart.straight[j, k] * theta[at.smooth + k]
    return chart.straight.shape[1] * log_factor


@kernel
def _bend_adjoint(chart: Chart, at: Layout, theta: Floats, d_theta: Floats) -> None:
    for k in range(chart.straight.shape[1]):
        place = at.smooth + k
        for j in range(LINE):
            d_theta[place] -= chart.straight[j, k] * d_theta[at.mean + j]
        d_theta[at.correlation - 1] -= chart.power * (d_theta[place] * theta[place] + 1)
        d_theta[place] *= np.exp(-chart.power * theta[at.correlation - 1])
