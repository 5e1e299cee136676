"""What all subjects share at one θ, such as the mean at the knots, and its adjoint.

See docs/mathematics.md#gradients for the order of the steps.
"""

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.jit import inline, kernel
from tbwiv_core.engines.kernels.packed_data import PackedData
from tbwiv_core.engines.kernels.population import (
    PopulationModel,
    cause_shift,
    fill_loading,
    loading_adjoint,
)
from tbwiv_core.engines.kernels.simd import Pack, packs, splat, total
from tbwiv_core.engines.kernels.vectors import clear, dot, weighted_sum
from tbwiv_core.engines.kernels.work_arrays import WorkArrays
from tbwiv_core.model.marker.trajectory import LINE


@inline
def fill_precision(population: PopulationModel, scale: Pack, work: WorkArrays) -> None:
    """Fill in ``work.precision``, the diagonal of the effects' prior precision Ω.

    ``scale`` is s_i / local_sd, which only the P-spline's prior uses.
    """
    precision = packs(work.precision)
    local_precision = 1.0 / (population.hyper.local_sd**2 * scale * scale)
    for k in range(len(precision)):
        precision[k] = splat(work.inverse_variance[k])
        if population.local_global and k >= LINE:
            precision[k] *= local_precision


@inline
def precision_adjoint(population: PopulationModel, total_weight: Pack, work: WorkArrays) -> Pack:
    """Carry ∂Λ back through Ω to the effects' log SDs, and return the derivative in log s_i.

    ``total_weight`` multiplies ½log|Ω|: it is 1 for NUTS, and a node's summed terms in an integral.
    """
    precision, d_precision = packs(work.precision), packs(work.d_precision)
    d_log_scale = splat(0.0)
    if not population.correlated:  # or else Ω = I, and the SDs are in the loading
        for k in range(len(precision)):
            d_log_sd = -2 * precision[k] * d_precision[k, k] - total_weight
            packs(work.d_theta)[population.at.sd + k] += d_log_sd
            if k >= LINE:
                d_log_scale += d_log_sd
    return d_log_scale


@kernel
def fill_shared(packed: PackedData, theta: Floats, work: WorkArrays) -> None:
    """Fill in the loading, the inverse variances, the mean at the knots and the baselines."""
    population = packed.population
    at = population.at
    survival = packed.survival
    fill_loading(population, theta, work.loading)
    if not population.correlated:
        for k in range(len(work.inverse_variance)):
            work.inverse_variance[k] = np.exp(-2 * theta[at.sd + k])
    for j in range(len(survival.mean_knots)):
        for order in range(2):
            work.mean_knots[j, order] = dot(survival.mean_knots[j, order], theta[at.mean :])
    causes, size, strata = work.baseline.shape
    for cause in range(causes):
        baselines = theta[at.baseline + cause_shift(at, cause) :]
        for stratum in range(strata):
            coefficients = work.baseline[cause, :, stratum]
            for k in range(size):
                coefficients[k] = baselines[stratum * size + k]
            if population.weibull:  # from (c, log a) to the coefficients of 1 and log t
                log_shape = coefficients[1]
                coefficients[0] += log_shape
                coefficients[1] = np.exp(log_shape) - 1
        for node in range(len(survival.shared.baseline)):
            work.shared_baseline[cause, node] = dot(
                survival.shared.baseline[node], work.baseline[cause, :, 0]
            )


@kernel
def clear_adjoints(work: WorkArrays) -> None:
    """Zero the adjoints that are summed over blocks."""
    clear(work.d_theta)
    clear(work.d_loading_lanes)
    clear(work.d_mean_knots)
    clear(work.d_shared_baseline)


@kernel
def shared_adjoint(packed: PackedData, work: WorkArrays) -> None:
    """Carry the adjoints of the baselines and of the mean at the knots into ``work.d_theta``.

    The lanes stay apart. The loading's adjoint is left to ``sum_lanes``.
    """
    at = packed.population.at
    survival = packed.survival
    d_theta = packs(work.d_theta)
    causes, size, strata = work.baseline.shape
    for cause in range(causes):
        d_baselines = d_theta[at.baseline + cause_shift(at, cause) :]
        for k in range(size):
            d_baselines[k] += weighted_sum(
                packs(work.d_shared_baseline)[cause], survival.shared.baseline[:, k]
            )
        if packed.population.weibull:
            for stratum in range(strata):
                shape = work.baseline[cause, 1, stratum] + 1
                place = stratum * size
                d_baselines[place + 1] = d_baselines[place] + shape * d_baselines[place + 1]
    d_knots = packs(work.d_mean_knots)
    for k in range(at.noise - at.mean):
        value = d_theta[at.mean + k]
        for j in range(len(d_knots)):
            value += (
                survival.mean_knots[j, 0, k] * d_knots[j, 0]
                + survival.mean_knots[j, 1, k] * d_knots[j, 1]
            )
        d_theta[at.mean + k] = value


@inline
def sum_lanes(
    population: PopulationModel,
    theta: Floats,
    lane_weights: Pack,
    work: WorkArrays,
    d_theta: Floats,
) -> None:
    """Write the gradient to ``d_theta``, as the sum of the lanes' adjoints with these weights.

    It follows ``shared_adjoint``. Weights of 1 give the whole gradient, and a weight on one lane
    alone gives that subject's score.
    """
    for place in range(len(d_theta)):
        d_theta[place] = total(lane_weights * packs(work.d_theta)[place])
    if population.has_loading:
        for effect in range(work.d_loading.shape[1]):
            for j in range(effect, population.loading_stop[effect]):
                work.d_loading[j, effect] = total(
                    lane_weights * packs(work.d_loading_lanes)[j, effect]
                )
        loading_adjoint(population, theta, work.loading, work.d_loading, d_theta)
