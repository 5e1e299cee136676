"""Keeps the chains' draws, in the model's own terms."""

import numpy as np

from tbwiv_core.arrays import Floats
from tbwiv_core.engines.kernels.compiled import Density
from tbwiv_core.engines.kernels.density import subject_shape
from tbwiv_core.engines.kernels.packed_data import PackedData, subject_order
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.marker.trajectory import LINE


class Recorder:
    """nutpie would keep every subject's warm-up too, and all in double precision."""

    def __init__(self, design: Design, packed: PackedData, rows: int) -> None:
        self._population, self._places = packed.population, np.argsort(subject_order(design))
        trajectory, subjects = design.model.trajectory, len(self._places)
        self._theta, self.points, self.gradients = np.empty((3, rows, packed.population.at.size))
        self._loading = np.empty((rows, trajectory.subject.size, trajectory.effect_count))
        self._baseline = np.empty((rows, packed.survival.shared.baseline.shape[1]))
        effects = trajectory.effect_count + packed.population.subject_noise
        self._effects = np.empty((rows, subjects, effects), np.float32)
        self.log_likelihood = np.empty((rows, subjects), np.float32)

    def keep(self, row: int, density: Density, point: Floats) -> None:
        size = self.points.shape[1]
        self.points[row], self.gradients[row] = point[:size], density(point)[1][:size]
        self._theta[row] = density.work.theta
        self._loading[row], self._baseline[row] = density.work.loading, density.work.baseline
        self._effects[row] = subject_effects(density, point)[self._places]
        self.log_likelihood[row] = density.work.log_likelihood.ravel()[self._places]

    def draws(self) -> Draws:
        at, theta = self._population.at, self._theta
        sd = np.exp(theta[:, at.sd : at.correlation])
        correlation = np.tile(np.eye(sd.shape[1]), (len(sd), 1, 1))
        if self._population.correlated:
            factor = self._loading / sd[:, :, None]
            correlation = factor @ factor.mT
        of_noise = theta[:, at.noise + 1 : at.sd]
        return Draws(
            beta=theta[:, : at.mean],
            mean=theta[:, at.mean : at.noise],
            noise_sd=np.exp(theta[:, at.noise]),
            noise_slopes=of_noise[:, :0] if self._population.subject_noise else of_noise,
            noise_spread=np.exp(of_noise if self._population.subject_noise else of_noise[:, :0]),
            effect_sd=sd,
            effect_correlation=correlation,
            gamma=theta[:, at.gamma : at.alpha],
            alpha=theta[:, at.alpha : at.baseline],
            baseline=self._baseline,
            effects=self._effects,
        )


def subject_effects(density: Density, point: Floats) -> Floats:
    """b at the density's last point, one row a subject in the blocks' order."""
    population, work, at = density.packed.population, density.work, density.packed.population.at
    effects = work.effects.swapaxes(1, 2).reshape(-1, work.effects.shape[1])
    if population.correlated:
        effects = effects @ work.loading.T
    if population.multiplicative:
        effects = effects + (np.arange(LINE + 1) == LINE)
    if not population.subject_noise:
        return effects
    scores = point[at.size :].reshape(subject_shape(density.packed))[:, effects.shape[1]]
    return np.column_stack([effects, np.exp(work.theta[at.noise + 1]) * scores.ravel()])
