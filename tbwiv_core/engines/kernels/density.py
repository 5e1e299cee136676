"""The joint log density and its gradient.

A point is the population vector of ``population.py``, then for each block one pack of z for each
effect. With a residual SD for each subject, a pack of (log σ_i − log σ)/κ follows. Under the
P-spline's prior, the last is x with s_i = local_sd · softplus(x).
"""

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels import location_scale, marker
from tbwiv_core.engines.kernels.common import (
    clear_adjoints,
    collect,
    fill_precision,
    gather,
    precision_adjoint,
    prepare,
)
from tbwiv_core.engines.kernels.hazard import survival, survival_adjoint
from tbwiv_core.engines.kernels.jit import inline, kernel
from tbwiv_core.engines.kernels.offsets import fill_offsets, offsets_adjoint
from tbwiv_core.engines.kernels.packed_data import PackedData
from tbwiv_core.engines.kernels.population import (
    log_prior,
)
from tbwiv_core.engines.kernels.simd import LANES, Pack, exp, log, packs, splat, total
from tbwiv_core.engines.kernels.whitening import factorise, fill_effects, whiten_adjoint
from tbwiv_core.engines.kernels.workbench import Workbench


def subject_shape(packed: PackedData) -> tuple[int, int, int]:
    """The subjects' part of a point, as (block, variable, lane)."""
    population, at = packed.population, packed.population.at
    scales = population.subject_noise + population.local_global
    return len(packed.marker.zy), at.correlation - at.sd + scales, LANES


@kernel
def joint_density(
    packed: PackedData,
    theta: Floats,
    subjects: Floats,
    d_theta: Floats,
    d_subjects: Floats,
    work: Workbench,
) -> float:
    """The log density up to a constant. It leaves effects and log-likelihoods in ``work``."""
    population, at = packed.population, packed.population.at
    common_weight, effects = np.exp(-2 * theta[at.noise]), at.correlation - at.sd
    prepare(packed, theta, work)
    clear_adjoints(work)

    z, d_z, lanes, log_sd = packs(subjects), packs(d_subjects), splat(0.0), packs(work.log_sd)
    whole = splat(1.0)
    for block in range(len(z)):
        scale, sigmoid = splat(1.0), splat(1.0)
        if population.local_global:
            scale, sigmoid = _softplus(z[block, z.shape[1] - 1])
        fill_precision(population, scale, work)
        weight, log_sd[1] = splat(common_weight), splat(0.0)
        if population.location_scale:
            weight = splat(1.0)
            lanes += location_scale.fill_statistics(packed, block, theta, z[block, 0], work)
        else:
            marker.fill_statistics(packed.marker, block, theta, population, work)
        if population.subject_noise:
            log_sd[0] = theta[at.noise] + np.exp(theta[at.noise + 1]) * z[block, effects]
            weight = exp(-2 * log_sd[0])
        lanes += factorise(weight, work) + fill_effects(z[block], block, work)
        marker.fill_coefficients(block, population, work)

        fill_offsets(packed.survival, block, at, theta, work, work.log_hazard)
        outcome = survival(packed.survival, block, population, theta, work)
        packs(work.log_likelihood)[block] = outcome
        lanes += outcome

        survival_adjoint(packed.survival, block, population, theta, work)
        offsets_adjoint(packed.survival, block, at, work, work.d_log_hazard)
        marker.coefficients_adjoint(block, population, work)
        d_log_noise = whiten_adjoint(z, d_z, block, population.loaded, work)
        if population.location_scale:
            d_z[block, 0] += location_scale.statistics_adjoint(
                packed, block, theta, z[block, 0], whole, work
            )
        else:
            marker.statistics_adjoint(packed.marker, block, weight, population, work)
            if population.subject_noise:
                own, d_z[block, effects] = _own_noise(
                    packed, block, theta, z[block, effects], d_log_noise, work
                )
                lanes += own
            else:
                packs(work.d_theta)[at.noise] += d_log_noise
        d_log_scale = precision_adjoint(population, whole, work)
        if population.local_global:  # half-normal, and the Jacobian: log sigmoid = x − softplus
            lanes += z[block, z.shape[1] - 1] - scale - 0.5 * scale * scale
            d_z[block, z.shape[1] - 1] = (d_log_scale / scale - scale - 1.0) * sigmoid + 1.0

    gather(packed, work)
    collect(population, theta, whole, work, d_theta)
    result = total(lanes) + log_prior(population, theta, d_theta)
    if not (population.subject_noise or population.location_scale):  # log N(y | Xβ, σ²I)
        squares = marker.residual_sum_of_squares(packed.marker, theta, common_weight, d_theta)
        squares *= common_weight
        d_theta[at.noise] += squares - packed.marker.visits
        result -= 0.5 * squares + packed.marker.visits * theta[at.noise]
    return result


@inline
def _own_noise(
    packed: PackedData, block: int, theta: Floats, score: Pack, d_log_noise: Pack, work: Workbench
) -> tuple[Pack, Pack]:
    """log N(y_i | X_i β, σ_i²I) with the prior of σ_i's score, and the derivative in that score."""
    place, log_sd, d_theta = packed.population.at.noise, packs(work.log_sd), packs(work.d_theta)
    weight, visits = exp(-2 * log_sd[0]), packs(packed.marker.counts)[block]
    squares = weight * marker.own_sum_of_squares(packed, block, theta, work)
    marker.own_squares_adjoint(packed, block, weight, work)
    d_log_sd, spread = d_log_noise + log_sd[1] + squares - visits, np.exp(theta[place + 1])
    d_theta[place] += d_log_sd
    d_theta[place + 1] += spread * score * d_log_sd
    return -0.5 * (squares + score * score) - visits * log_sd[0], spread * d_log_sd - score


@inline
def _softplus(x: Pack) -> tuple[Pack, Pack]:
    """log(1 + eˣ) and its slope. A half-normal through it has no steep tail, as through eˣ."""
    growth = exp(x)
    return log(1.0 + growth), growth / (1.0 + growth)
