"""The coordinates x in which NUTS moves: the population vector is bend(centre + axes · x)."""

from typing import NamedTuple

import numpy as np

from tbwiv_core.arrays import Floats
from tbwiv_core.engines.builtin.kernels.bend import Bend, apply_bend, bend_adjoint
from tbwiv_core.engines.builtin.kernels.density import joint_density
from tbwiv_core.engines.builtin.kernels.jit import kernel
from tbwiv_core.engines.builtin.kernels.population import Layout
from tbwiv_core.engines.builtin.kernels.problem import Problem
from tbwiv_core.engines.builtin.kernels.simd import LANES
from tbwiv_core.engines.builtin.kernels.vectors import add_multiple, clear, dot
from tbwiv_core.engines.builtin.kernels.workbench import Workbench


class Chart(NamedTuple):
    """If ``held``, the first coordinate moves nothing, and is a standard normal of its own."""

    centre: Floats
    axes: Floats
    bend: Bend
    held: bool = False

    def vector(self, point: Floats) -> Floats:
        """Before the bend."""
        return self.centre + self.axes @ point[: len(self.centre)]

    def holding(self, first: float, at: Layout) -> "Chart":
        """The chart of everything else, with the first coordinate fixed at this value.

        Only the hazard's parameters follow it out: far along a straight axis, the marker's would
        be somewhere that no chain recovers from.
        """
        places = np.arange(len(self.axes))
        centre = self.centre + first * self.axes[:, 0] * (places >= at.gamma)
        return Chart(centre, self.axes * (places > 0), self.bend, held=True)


def plain_chart(problem: Problem, bend: Bend) -> Chart:
    size = problem.population.at.size
    return Chart(np.zeros(size), np.eye(size), bend)


@kernel
def charted_density(
    problem: Problem, chart: Chart, point: Floats, gradient: Floats, work: Workbench
) -> float:
    at, blocks = problem.population.at, len(problem.marker.zy)
    theta, d_theta = work.theta, work.gradient
    for j in range(at.size):
        theta[j] = chart.centre[j] + dot(chart.axes[j], point)
    result = apply_bend(chart.bend, at, theta)

    shape = (blocks, (len(point) - at.size) // (blocks * LANES), LANES)
    subjects, d_subjects = point[at.size :].reshape(shape), gradient[at.size :].reshape(shape)
    result += joint_density(problem, theta, subjects, d_theta, d_subjects, work)

    bend_adjoint(chart.bend, at, theta, d_theta)
    clear(gradient[: at.size])
    for j in range(at.size):
        add_multiple(chart.axes[j], d_theta[j], gradient)
    if chart.held:
        result, gradient[0] = result - 0.5 * point[0] ** 2, -point[0]
    return result
