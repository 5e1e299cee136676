"""The chains' kept draws, in the model's own terms."""

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.conversion import draws_of, effects_of
from tbwiv_core.engines.kernels.compiled import Density
from tbwiv_core.engines.kernels.density import subject_shape
from tbwiv_core.engines.kernels.packed_data import PackedData, subject_order
from tbwiv_core.engines.kernels.simd import unblocked
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws


class Recorder:
    """Room for the kept draws of a run, one row each, chain after chain.

    nutpie would keep every subject's warm-up too, and all in double precision. ``points`` and
    ``gradients`` have the population's part only, in the sampler's coordinates.
    """

    def __init__(self, design: Design, packed: PackedData, rows: int) -> None:
        self._population = packed.population
        self._places = np.argsort(subject_order(design))
        trajectory = design.model.trajectory
        subjects = len(self._places)
        self._theta, self.points, self.gradients = np.empty((3, rows, packed.population.at.size))
        effects = trajectory.effect_count + packed.population.subject_noise
        self._effects = np.empty((rows, subjects, effects), np.float32)
        self.log_likelihood = np.empty((rows, subjects), np.float32)

    def keep(self, row: int, density: Density, point: Floats) -> None:
        """Evaluate the density at a point, and store that draw in this row."""
        size = self.points.shape[1]
        self.points[row] = point[:size]
        self.gradients[row] = density(point)[1][:size]
        self._theta[row] = density.work.theta
        self._effects[row] = subject_effects(density, point)[self._places]
        self.log_likelihood[row] = density.work.log_likelihood.ravel()[self._places]

    def draws(self) -> Draws:
        return draws_of(self._population, self._theta, self._effects)


def subject_effects(density: Density, point: Floats) -> Floats:
    """Return b at the point where the density was last called, by subject in the blocks' order."""
    population = density.packed.population
    effects = unblocked(density.work.effects)
    variables = unblocked(point[population.at.size :].reshape(subject_shape(density.packed)))
    scales = variables[:, effects.shape[1] :]  # σ_i's score comes first, if there is one
    return effects_of(population, density.work.theta, effects, scales[:, :1].ravel())
