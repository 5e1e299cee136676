"""Finding where the population parameters lie, and how they are correlated.

This only chooses coordinates and starting points, so doing it badly costs time and not accuracy.
"""

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.coordinates import NutsCoordinates
from tbwiv_core.engines.kernels.packed_data import PackedData
from tbwiv_core.engines.kernels.smre_transform import transform_for
from tbwiv_core.engines.starts import conditional_mode
from tbwiv_core.model.design import Design


def pilot(design: Design, packed: PackedData, rng: np.random.Generator) -> NutsCoordinates:
    """Return coordinates in which θ is roughly standard normal.

    They come from the conditional mode and its Hessian. Only the first coordinate moves α₂, if the
    model has it.
    """
    at = packed.population.at
    mode, root = conditional_mode(design, packed, rng)
    first = design.model.places["wiv"].start if design.model.has_wiv else 0
    associations = at.alpha + np.roll(np.arange(design.model.alpha_size), -first)
    order = np.r_[associations, : at.alpha, at.baseline : at.size]
    axes = np.empty((at.size, at.size))
    axes[order] = np.linalg.qr(root[order].T).R.T
    return NutsCoordinates(mode, axes * np.sign(axes[order[0], 0]), transform_for(design))


def realigned(coordinates: NutsCoordinates, points: Floats, gradients: Floats) -> NutsCoordinates:
    """Return coordinates from a run's draws, whose axes lie along the directions that mix slowest.

    Those are where the posterior is widest beside its width given the subjects' effects, which the
    gradients measure.
    """
    information = gradients.T @ gradients / len(gradients)
    values, vectors = np.linalg.eigh(0.99 * information + 0.01 * np.diag(information.diagonal()))
    directions = np.linalg.eigh(np.cov(points @ vectors * np.sqrt(values), rowvar=False))[1]
    return coordinates._replace(
        centre=coordinates.centre + coordinates.axes @ points.mean(axis=0),
        axes=coordinates.axes @ (vectors / np.sqrt(values)) @ directions,
    )
