"""The coordinates x in which NUTS moves: the population vector is bend(centre + axes · x)."""

from typing import NamedTuple

import numpy as np

from tbwiv_core.arrays import Floats
from tbwiv_core.engines.builtin.bend import Bend, apply_bend, bend_adjoint
from tbwiv_core.engines.builtin.density import joint_density, subject_shape
from tbwiv_core.engines.builtin.jit import entry_point
from tbwiv_core.engines.builtin.problem import Problem
from tbwiv_core.engines.builtin.simd import LANES
from tbwiv_core.engines.builtin.workbench import Workbench, workbench_for


class Chart(NamedTuple):
    centre: Floats
    axes: Floats
    bend: Bend


def plain_chart(problem: Problem, bend: Bend) -> Chart:
    size = problem.population.at.size
    return Chart(np.zeros(size), np.eye(size), bend)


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
    log_jacobian = apply_bend(chart.bend, at, theta)

    d_theta, shape = np.zeros(at.size), (blocks, (len(point) - at.size) // (blocks * LANES), LANES)
    subjects, d_subjects = point[at.size :].reshape(shape), gradient[at.size :].reshape(shape)
    result = joint_density(problem, theta, subjects, d_theta, d_subjects, work)

    bend_adjoint(chart.bend, at, theta, d_theta)
    for k in range(at.size):
        value = 0.0
        for j in range(at.size):
            value += chart.axes[j, k] * d_theta[j]
        gradient[k] = value
    return result + log_jacobian
