"""The coordinates x in which NUTS moves: the population vector is transform(centre + axes · x)."""

from typing import NamedTuple

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.density import joint_density
from tbwiv_core.engines.kernels.jit import kernel
from tbwiv_core.engines.kernels.packed_data import PackedData
from tbwiv_core.engines.kernels.population import Layout
from tbwiv_core.engines.kernels.simd import LANES
from tbwiv_core.engines.kernels.smre_transform import (
    SmreTransform,
    apply_transform,
    transform_adjoint,
)
from tbwiv_core.engines.kernels.vectors import add_multiple, clear, dot
from tbwiv_core.engines.kernels.workbench import Workbench


class Coordinates(NamedTuple):
    """If ``held``, the first coordinate moves nothing, and is a standard normal of its own."""

    centre: Floats
    axes: Floats
    transform: SmreTransform
    held: bool = False

    def vector(self, point: Floats) -> Floats:
        """Before the transform."""
        return self.centre + self.axes @ point[: len(self.centre)]

    def holding(self, first: float, at: Layout) -> "Coordinates":
        """The coordinates of everything else, with the first coordinate fixed at this value.

        Only the hazard's parameters follow it out: far along a straight axis, the marker's would
        be somewhere that no chain recovers from.
        """
        places = np.arange(len(self.axes))
        centre = self.centre + first * self.axes[:, 0] * (places >= at.gamma)
        return Coordinates(centre, self.axes * (places > 0), self.transform, held=True)


def plain_coordinates(packed: PackedData, transform: SmreTransform) -> Coordinates:
    size = packed.population.at.size
    return Coordinates(np.zeros(size), np.eye(size), transform)


@kernel
def density_in_coordinates(
    packed: PackedData, coordinates: Coordinates, point: Floats, gradient: Floats, work: Workbench
) -> float:
    at, blocks = packed.population.at, len(packed.marker.zy)
    theta, d_theta = work.theta, work.gradient
    for j in range(at.size):
        theta[j] = coordinates.centre[j] + dot(coordinates.axes[j], point)
    result = apply_transform(coordinates.transform, at, theta)

    shape = (blocks, (len(point) - at.size) // (blocks * LANES), LANES)
    subjects, d_subjects = point[at.size :].reshape(shape), gradient[at.size :].reshape(shape)
    result += joint_density(packed, theta, subjects, d_theta, d_subjects, work)

    transform_adjoint(coordinates.transform, at, theta, d_theta)
    clear(gradient[: at.size])
    for j in range(at.size):
        add_multiple(coordinates.axes[j], d_theta[j], gradient)
    if coordinates.held:
        result, gradient[0] = result - 0.5 * point[0] ** 2, -point[0]
    return result
