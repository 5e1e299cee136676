"""From the population vector to what every block reads, and back."""

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.jit import inline, kernel
from tbwiv_core.engines.kernels.packed_data import PackedData
from tbwiv_core.engines.kernels.population import (
    Population,
    cause_shift,
    fill_loading,
    loading_adjoint,
)
from tbwiv_core.engines.kernels.simd import Pack, packs, splat, total
from tbwiv_core.engines.kernels.vectors import clear, dot, weighted_sum
from tbwiv_core.engines.kernels.workbench import Workbench
from tbwiv_core.model.marker.trajectory import LINE


@inline
def fill_precision(population: Population, scale: Pack, work: Workbench) -> None:
    """Ω, given s_i."""
    precision, local = packs(work.precision), 1.0 / (population.hyper.local_sd**2 * scale * scale)
    for k in range(len(precision)):
        precision[k] = splat(work.inverse_variance[k])
        if population.local_global and k >= LINE:
            precision[k] *= local


@inline
def precision_adjoint(population: Population, share: Pack, work: Workbench) -> Pack:
    """Add to the log SDs' adjoints, and return log s_i's. ``share`` weighs ½log|Ω|."""
    precision, d_precision = packs(work.precision), packs(work.d_precision)
    d_log_scale = splat(0.0)
    for k in range(0 if population.correlated else len(precision)):
        d_log_sd = -2 * precision[k] * d_precision[k, k] - share
        packs(work.d_theta)[population.at.sd + k] += d_log_sd
        if k >= LINE:
            d_log_scale += d_log_sd
    return d_log_scale


@kernel
def prepare(packed: PackedData, theta: Floats, work: Workbench) -> None:
    """Fill in what all blocks share."""
    population, at, data = packed.population, packed.population.at, packed.survival
    fill_loading(population, theta, work.loading)
    for k in range(0 if population.correlated else len(work.inverse_variance)):
        work.inverse_variance[k] = np.exp(-2 * theta[at.sd + k])
    for j in range(len(data.mean_knots)):
        for order in range(2):
            work.mean_knots[j, order] = dot(data.mean_knots[j, order], theta[at.mean :])
    causes, size, strata = work.baseline.shape
    for cause in range(causes):
        baselines = theta[at.baseline + cause_shift(at, cause) :]
        for stratum in range(strata):
            own = work.baseline[cause, :, stratum]
            for k in range(size):
                own[k] = baselines[stratum * size + k]
            if population.weibull:
                own[0], own[1] = own[0] + own[1], np.exp(own[1]) - 1
        for node in range(len(data.shared.baseline)):
            work.shared_baseline[cause, node] = dot(
                data.shared.baseline[node], work.baseline[cause, :, 0]
            )


@kernel
def clear_adjoints(work: Workbench) -> None:
    clear(work.d_theta)
    clear(work.d_loading_lanes)
    clear(work.d_mean_knots)
    clear(work.d_shared_baseline)


@kernel
def gather(packed: PackedData, work: Workbench) -> None:
    """The adjoint of ``prepare``, lane by lane, into ``work.d_theta``, but for the loading's."""
    at, data, d_theta = packed.population.at, packed.survival, packs(work.d_theta)
    causes, size, strata = work.baseline.shape
    for cause in range(causes):
        d_baselines = d_theta[at.baseline + cause_shift(at, cause) :]
        for k in range(size):
            d_baselines[k] += weighted_sum(
                packs(work.d_shared_baseline)[cause], data.shared.baseline[:, k]
            )
        for stratum in range(strata if packed.population.weibull else 0):
            shape, place = work.baseline[cause, 1, stratum] + 1, stratum * size
            d_baselines[place + 1] = d_baselines[place] + shape * d_baselines[place + 1]
    d_knots = packs(work.d_mean_knots)
    for k in range(at.noise - at.mean):
        value = d_theta[at.mean + k]
        for j in range(len(d_knots)):
            value += (
                data.mean_knots[j, 0, k] * d_knots[j, 0] + data.mean_knots[j, 1, k] * d_knots[j, 1]
            )
        d_theta[at.mean + k] = value


@inline
def collect(
    population: Population, theta: Floats, shares: Pack, work: Workbench, d_theta: Floats
) -> None:
    """After ``gather``: the gradient, with the lanes summed by their shares."""
    for place in range(len(d_theta)):
        d_theta[place] = total(shares * packs(work.d_theta)[place])
    if population.loaded:
        for e in range(work.d_loading.shape[1]):
            for j in range(e, population.loading_stop[e]):
                work.d_loading[j, e] = total(shares * packs(work.d_loading_lanes)[j, e])
        loading_adjoint(population, theta, work.loading, work.d_loading, d_theta)
