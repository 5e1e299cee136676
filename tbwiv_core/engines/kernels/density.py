"""The joint log density of θ and all subjects' effects, and its gradient, for NUTS.

A point is the population vector of ``population.py``, then for each block one pack of z for each
effect. With a residual SD for each subject, a pack of (log σ_i − log σ)/κ follows. Under the
P-spline's prior, the last is x with s_i = local_sd · softplus(x).

See docs/mathematics.md#the-joint-likelihood and #gradients.
"""

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels import location_scale, marker
from tbwiv_core.engines.kernels.hazard import survival_adjoint, survival_log_likelihood
from tbwiv_core.engines.kernels.jit import inline, kernel
from tbwiv_core.engines.kernels.offsets import fill_offsets, offsets_adjoint
from tbwiv_core.engines.kernels.packed_data import PackedData
from tbwiv_core.engines.kernels.population import log_prior
from tbwiv_core.engines.kernels.shared import (
    clear_adjoints,
    fill_precision,
    fill_shared,
    precision_adjoint,
    shared_adjoint,
    sum_lanes,
)
from tbwiv_core.engines.kernels.simd import LANES, Pack, exp, log, packs, splat, total
from tbwiv_core.engines.kernels.whitening import factorise, fill_effects, whiten_adjoint
from tbwiv_core.engines.kernels.work_arrays import WorkArrays


def subject_shape(packed: PackedData) -> tuple[int, int, int]:
    """Return the shape of the subjects' part of a point: (block, variable, lane)."""
    population = packed.population
    at = population.at
    scales = population.subject_noise + population.local_global
    return len(packed.marker.zy), at.correlation - at.sd + scales, LANES


@kernel
def joint_density(
    packed: PackedData,
    theta: Floats,
    subjects: Floats,
    d_theta: Floats,
    d_subjects: Floats,
    work: WorkArrays,
) -> float:
    """Return the log density up to a constant, and fill in ``d_theta`` and ``d_subjects``.

    ``subjects`` has the ``subject_shape``. Each subject's effects, and the log-likelihood of its
    outcome, are left in ``work``.
    """
    population = packed.population
    at = population.at
    common_precision = np.exp(-2 * theta[at.noise])
    effects = at.correlation - at.sd
    fill_shared(packed, theta, work)
    clear_adjoints(work)

    z = packs(subjects)
    d_z = packs(d_subjects)
    lane_sums = splat(0.0)
    log_sd = packs(work.log_sd)
    unit_weight = splat(1.0)
    for block in range(len(z)):
        # From z to the effects, through their posterior given the readings.
        scale = splat(1.0)
        sigmoid = splat(1.0)
        if population.local_global:
            scale, sigmoid = _softplus(z[block, z.shape[1] - 1])
        fill_precision(population, scale, work)
        noise_precision = splat(common_precision)
        log_sd[1] = splat(0.0)
        if population.location_scale:
            noise_precision = splat(1.0)
            lane_sums += location_scale.fill_statistics(packed, block, theta, z[block, 0], work)
        else:
            marker.fill_statistics(packed.marker, block, theta, population, work)
        if population.subject_noise:
            log_sd[0] = theta[at.noise] + np.exp(theta[at.noise + 1]) * z[block, effects]
            noise_precision = exp(-2 * log_sd[0])
        lane_sums += factorise(noise_precision, work) + fill_effects(z[block], block, work)
        marker.fill_coefficients(block, population, work)

        # The outcome's likelihood, given the effects.
        fill_offsets(packed.survival, block, at, theta, work, work.log_hazard)
        log_likelihood = survival_log_likelihood(packed.survival, block, population, theta, work)
        packs(work.log_likelihood)[block] = log_likelihood
        lane_sums += log_likelihood

        # The adjoints of those steps, in reverse order.
        survival_adjoint(packed.survival, block, population, theta, work)
        offsets_adjoint(packed.survival, block, at, work, work.d_log_hazard)
        marker.coefficients_adjoint(block, population, work)
        d_log_noise = whiten_adjoint(z, d_z, block, population.has_loading, work)
        if population.location_scale:
            d_z[block, 0] += location_scale.statistics_adjoint(
                packed, block, theta, z[block, 0], unit_weight, work
            )
        else:
            marker.statistics_adjoint(packed.marker, block, noise_precision, population, work)
            if population.subject_noise:
                of_readings, d_z[block, effects] = _subject_noise_density(
                    packed, block, theta, z[block, effects], d_log_noise, work
                )
                lane_sums += of_readings
            else:
                packs(work.d_theta)[at.noise] += d_log_noise
        d_log_scale = precision_adjoint(population, unit_weight, work)
        if population.local_global:  # half-normal, and the Jacobian: log sigmoid = x − softplus
            lane_sums += z[block, z.shape[1] - 1] - scale - 0.5 * scale * scale
            d_z[block, z.shape[1] - 1] = (d_log_scale / scale - scale - 1.0) * sigmoid + 1.0

    shared_adjoint(packed, work)
    sum_lanes(population, theta, unit_weight, work, d_theta)
    log_density = total(lane_sums) + log_prior(population, theta, d_theta)
    if not (population.subject_noise or population.location_scale):  # log N(y | Xβ, σ²I)
        squares = marker.residual_sum_of_squares(packed.marker, theta, common_precision, d_theta)
        squares *= common_precision
        d_theta[at.noise] += squares - packed.marker.visits
        log_density -= 0.5 * squares + packed.marker.visits * theta[at.noise]
    return log_density


@inline
def _subject_noise_density(
    packed: PackedData, block: int, theta: Floats, score: Pack, d_log_noise: Pack, work: WorkArrays
) -> tuple[Pack, Pack]:
    """Return log N(y_i | X_i β, σ_i²I) plus the log prior of σ_i's score, and the score's adjoint.

    The score is (log σ_i − log σ)/κ, and ``d_log_noise`` is the whitening's derivative in log σ_i.
    The derivatives in β, log σ and log κ are added to ``work.d_theta``.
    """
    place = packed.population.at.noise
    log_sd = packs(work.log_sd)
    d_theta = packs(work.d_theta)
    noise_precision = exp(-2 * log_sd[0])
    visits = packs(packed.marker.counts)[block]
    squares = noise_precision * marker.subject_sum_of_squares(packed, block, theta, work)
    marker.subject_squares_adjoint(packed, block, noise_precision, work)
    d_log_sd = d_log_noise + log_sd[1] + squares - visits
    kappa = np.exp(theta[place + 1])
    d_theta[place] += d_log_sd
    d_theta[place + 1] += kappa * score * d_log_sd
    return -0.5 * (squares + score * score) - visits * log_sd[0], kappa * d_log_sd - score


@inline
def _softplus(x: Pack) -> tuple[Pack, Pack]:
    """Return log(1 + eˣ) and its slope.

    A half-normal written through it has no steep tail, as it would through eˣ.
    """
    growth = exp(x)
    return log(1.0 + growth), growth / (1.0 + growth)
