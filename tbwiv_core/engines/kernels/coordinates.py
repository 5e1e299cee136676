"""The coordinates x in which NUTS moves, where θ = transform(centre + axes · x).

See docs/mathematics.md#coordinates-for-nuts.
"""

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
from tbwiv_core.engines.kernels.work_arrays import WorkArrays


class NutsCoordinates(NamedTuple):
    """An affine map from the population's part of a point to θ, followed by SMRE's transform.

    If ``held``, the first coordinate moves nothing, and is a standard normal of its own.
    """

    centre: Floats
    axes: Floats
    transform: SmreTransform
    held: bool = False

    def vector(self, point: Floats) -> Floats:
        """Return the population vector at this point, before SMRE's transform."""
        return self.centre + self.axes @ point[: len(self.centre)]

    def holding(self, first: float, at: Layout) -> "NutsCoordinates":
        """Return coordinates for everything else, with the first coordinate fixed at this value.

        Only the hazard's parameters follow it out: far along a straight axis, the marker's would be
        somewhere that no chain recovers from.
        """
        places = np.arange(len(self.axes))
        centre = self.centre + first * self.axes[:, 0] * (places >= at.gamma)
        return NutsCoordinates(centre, self.axes * (places > 0), self.transform, held=True)


def plain_coordinates(packed: PackedData, transform: SmreTransform) -> NutsCoordinates:
    """Return coordinates with no shift or rotation, so that only the transform acts."""
    size = packed.population.at.size
    return NutsCoordinates(np.zeros(size), np.eye(size), transform)


@kernel
def density_in_coordinates(
    packed: PackedData,
    coordinates: NutsCoordinates,
    point: Floats,
    gradient: Floats,
    work: WorkArrays,
) -> float:
    """Return the log density at a point, Jacobian included, and fill in ``gradient``."""
    at = packed.population.at
    blocks = len(packed.marker.zy)
    theta, d_theta = work.theta, work.gradient
    for j in range(at.size):
        theta[j] = coordinates.centre[j] + dot(coordinates.axes[j], point)
    log_density = apply_transform(coordinates.transform, at, theta)

    shape = (blocks, (len(point) - at.size) // (blocks * LANES), LANES)
    subjects, d_subjects = point[at.size :].reshape(shape), gradient[at.size :].reshape(shape)
    log_density += joint_density(packed, theta, subjects, d_theta, d_subjects, work)

    transform_adjoint(coordinates.transform, at, theta, d_theta)
    clear(gradient[: at.size])
    for j in range(at.size):
        add_multiple(coordinates.axes[j], d_theta[j], gradient)
    if coordinates.held:
        log_density = log_density - 0.5 * point[0] ** 2
        gradient[0] = -point[0]
    return log_density
