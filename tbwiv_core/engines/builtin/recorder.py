"""Keeps the chains' draws, in the model's own terms."""

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.compiled import Density
from tbwiv_core.engines.kernels.density import subject_shape
from tbwiv_core.engines.kernels.packed_data import PackedData, subject_order
from tbwiv_core.engines.kernels.simd import unblocked
from tbwiv_core.engines.vectors import draws_of, effects_of
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws


class Recorder:
    """nutpie would keep every subject's warm-up too, and all in double precision."""

    def __init__(self, design: Design, packed: PackedData, rows: int) -> None:
        self._population, self._places = packed.population, np.argsort(subject_order(design))
        trajectory, subjects = design.model.trajectory, len(self._places)
        self._theta, self.points, self.gradients = np.empty((3, rows, packed.population.at.size))
        effects = trajectory.effect_count + packed.population.subject_noise
        self._effects = np.empty((rows, subjects, effects), np.float32)
        self.log_likelihood = np.empty((rows, subjects), np.float32)

    def keep(self, row: int, density: Density, point: Floats) -> None:
        size = self.points.shape[1]
        self.points[row], self.gradients[row] = point[:size], density(point)[1][:size]
        self._theta[row] = density.work.theta
        self._effects[row] = subject_effects(density, point)[self._places]
        self.log_likelihood[row] = density.work.log_likelihood.ravel()[self._places]

    def draws(self) -> Draws:
        return draws_of(self._population, self._theta, self._effects)


def subject_effects(density: Density, point: Floats) -> Floats:
    """b at the density's last point, one row a subject in the blocks' order."""
    population, effects = density.packed.population, unblocked(density.work.effects)
    own = unblocked(point[population.at.size :].reshape(subject_shape(density.packed)))
    return effects_of(
        population, density.work.theta, effects, own[:, effects.shape[1] :][:, :1].ravel()
    )
