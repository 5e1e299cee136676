"""One block's likelihood with its effects integrated out, and the gradient.

    p(y, outcome | θ) = Σ_nodes weight · p(y | scales, θ) · mean over z of survival(b(z), θ)

Given a node's scales the readings' likelihood is exact, and one factor L serves all its points.
Each point's adjoints are weighted by its term of the sum, and divided by the sum at the end. Terms
are held relative to a ``reference``, so that they do not overflow.

See docs/mathematics.md#each-subjects-integral.
"""

from typing import NamedTuple

import numpy as np

from tbwiv_core.engines.kernels import location_scale, marker
from tbwiv_core.engines.kernels.hazard import (
    restore_offsets,
    survival_adjoint,
    survival_log_likelihood,
    weigh_survival,
)
from tbwiv_core.engines.kernels.jit import inline, kernel
from tbwiv_core.engines.kernels.offsets import fill_offsets, offsets_adjoint
from tbwiv_core.engines.kernels.shared import (
    clear_adjoints,
    fill_precision,
    precision_adjoint,
    shared_adjoint,
    sum_lanes,
)
from tbwiv_core.engines.kernels.simd import (
    LANES,
    Pack,
    exp,
    if_positive,
    log,
    maximum,
    packs,
    splat,
    total,
)
from tbwiv_core.engines.kernels.vectors import clear, copy
from tbwiv_core.engines.kernels.whitening import factorise, fill_effects
from tbwiv_core.engines.laplace.kernels.arrays import IntegralState
from tbwiv_core.engines.laplace.kernels.mixture import add_point, mixture_adjoint

_HEADROOM = 200.0  # how far the log of a term may be above the reference


class _Pass(NamedTuple):
    """The settings of one pass over a block's points, which are the cubature's ``point_set``."""

    block: int
    point_set: int
    resampling: bool


@kernel
def integrate_block(state: IntegralState, block: int, set_offset: int, resampling: bool) -> None:
    """Fill in one block's row of the results.

    Each ``set_offset`` gives the block another set of points. With ``resampling``, one point of
    each subject is chosen by its weight, and ``scores`` and ``mean_z`` are not computed.
    """
    point_set = (block + set_offset) % len(state.cubature.points)
    this_pass = _Pass(block, point_set, resampling)
    reference = splat(0.0)
    data = state.packed.survival
    at = state.packed.population.at
    fill_offsets(data, block, at, state.theta, state.work, state.work.offsets)
    for attempt in range(2):  # the first point sets the reference, unless another is far above it
        reference, largest = _sum_points(state, this_pass, attempt == 0, reference)
        if total(if_positive(largest - reference - _HEADROOM, 1.0)) == 0:
            break
        reference = largest

    probability = packs(state.results.node_probability)[block]
    mean_z = packs(state.results.mean_z)[block]
    integral = splat(0.0)
    for node in range(len(probability)):
        integral += probability[node]
    for node in range(len(probability)):
        probability[node] = probability[node] / integral
    packs(state.results.joint)[block] = reference + log(integral)
    if resampling:
        return
    for k in range(len(mean_z)):
        mean_z[k] = mean_z[k] / integral
    offsets_adjoint(data, block, at, state.work, state.work.d_offsets)
    shared_adjoint(state.packed, state.work)
    for lane in range(LANES):
        lane_weights = packs(state.scratch.identity)[lane] / integral
        sum_lanes(
            state.packed.population,
            state.theta,
            lane_weights,
            state.work,
            state.results.scores[block, lane],
        )


@inline
def _sum_points(
    state: IntegralState, this_pass: _Pass, sets_reference: bool, reference: Pack
) -> tuple[Pack, Pack]:
    """Sum each node's terms into ``node_probability``, unnormalised, with their adjoints.

    Return the reference and the log of the largest term. With ``sets_reference``, the first point's
    log term is the reference.
    """
    packed, cubature, theta, work, scratch, results = state
    population = packed.population
    block = this_pass.block
    squares = splat(0.0)
    if not population.location_scale:
        marker.fill_statistics(packed.marker, block, theta, population, work)
        squares = marker.subject_sum_of_squares(packed, block, theta, work)
    clear_adjoints(work)
    clear(work.d_offsets)
    clear(results.mean_z[block])
    largest = splat(-np.inf)
    running_sum = splat(0.0)
    uniform = packs(cubature.uniform)[this_pass.point_set]

    for node in range(len(cubature.start) - 1):
        log_readings = _start_node(state, block, node, squares)
        node_sum = splat(0.0)
        for point in range(cubature.start[node], cubature.start[node + 1]):
            log_term = log_readings + _place_point(state, this_pass, node, point)
            restore_offsets(packed.survival, block, work)
            log_likelihood = survival_log_likelihood(
                packed.survival, block, population, theta, work
            )
            log_term += log_likelihood
            if sets_reference and point == 0:
                reference = log_term
            largest = maximum(largest, log_term)
            term = exp(log_term - reference)
            node_sum = node_sum + term
            running_sum = running_sum + term
            if this_pass.resampling:
                uniform = _resample(state, block, node, term / running_sum, uniform, log_likelihood)
                continue
            weigh_survival(packed.survival, block, term, work)
            survival_adjoint(packed.survival, block, population, theta, work)
            marker.coefficients_adjoint(block, population, work)
            add_point(work, scratch)
        packs(results.node_probability)[block, node] = node_sum
        if not this_pass.resampling:
            _node_adjoint(state, block, node, squares, node_sum)
    return reference, largest


@kernel
def _start_node(state: IntegralState, block: int, node: int, squares: Pack) -> Pack:
    """Return log p(y | scales, θ) plus the node's log weight, up to a constant.

    It also factorises Λ and clears the sums, ready for the node's points. ``squares`` is ‖y − Xβ‖².
    """
    packed, cubature, theta, work, scratch, results = state
    population = packed.population
    log_sd = packs(work.log_sd)
    score = packs(cubature.noise_score)[block, node]
    result = packs(cubature.log_weight)[block, node]
    fill_precision(population, packs(cubature.scale)[block, node], work)
    log_sd[0] = splat(theta[population.at.noise])
    log_sd[1] = splat(0.0)
    noise_precision = splat(1.0)
    if population.subject_noise:
        log_sd[0] += np.exp(theta[population.at.noise + 1]) * score
    if population.location_scale:
        result += location_scale.fill_statistics(packed, block, theta, score, work)
    else:
        noise_precision = exp(-2 * log_sd[0])
        result -= 0.5 * noise_precision * squares + packs(packed.marker.counts)[block] * log_sd[0]
    result += factorise(noise_precision, work)

    packs(results.marker)[block, node] = result
    if node == 0:
        copy(work.inverse, results.inverse[block])
    clear(scratch.sum_v)
    clear(scratch.sum_zv)
    return result


@kernel
def _node_adjoint(
    state: IntegralState, block: int, node: int, squares: Pack, node_sum: Pack
) -> None:
    """Carry the adjoints of a node's points back through the whitening and the readings to θ.

    ``node_sum`` is the sum of the node's terms.
    """
    packed, cubature, theta, work, scratch, results = state
    for k in range(len(scratch.z)):  # by Stein's identity, the mean of z is that of v
        packs(results.mean_z)[block, k] += packs(scratch.sum_v)[k]
    population = packed.population
    score = packs(cubature.noise_score)[block, node]
    d_log_sd = mixture_adjoint(node_sum, population.has_loading, work, scratch)
    precision_adjoint(population, node_sum, work)
    if population.location_scale:
        location_scale.statistics_adjoint(packed, block, theta, score, node_sum, work)
        return

    place = population.at.noise
    log_sd = packs(work.log_sd)
    noise_precision = exp(-2 * log_sd[0])
    visits = packs(packed.marker.counts)[block]
    marker.statistics_adjoint(packed.marker, block, noise_precision, population, work)
    marker.subject_squares_adjoint(packed, block, node_sum * noise_precision, work)
    d_log_sd += log_sd[1] + node_sum * (noise_precision * squares - visits)
    packs(work.d_theta)[place] += d_log_sd
    if population.subject_noise:
        packs(work.d_theta)[place + 1] += np.exp(theta[place + 1]) * score * d_log_sd


@inline
def _place_point(state: IntegralState, this_pass: _Pass, node: int, point: int) -> Pack:
    """Fill in z for one point, with its effects and coefficients. Return its log importance ratio.

    That is the log of z's standard normal density over the shifted one, from which it comes.
    """
    cubature = state.cubature
    block = this_pass.block
    z = packs(state.scratch.z)
    householder = packs(cubature.householder)[block]
    drawn = packs(cubature.points)[this_pass.point_set, point]
    projection = splat(0.0)
    log_ratio = splat(0.0)
    for k in range(len(z)):
        projection += householder[k] * drawn[k]
    for k in range(len(z)):
        shift = packs(cubature.shift)[block, k]
        reflected = drawn[k] - projection * householder[k]
        z[k] = reflected + shift
        log_ratio -= shift * (reflected + 0.5 * shift)
    if state.packed.population.location_scale:  # its first effect is the node's, and has no shift
        z[0] = packs(cubature.noise_score)[block, node]
    fill_effects(z, block, state.work)
    marker.fill_coefficients(block, state.packed.population, state.work)
    return log_ratio


@inline
def _resample(
    state: IntegralState, block: int, node: int, chance: Pack, uniform: Pack, log_likelihood: Pack
) -> Pack:
    """Replace the chosen point by the current one with this chance, as in reservoir sampling.

    Return the uniform rescaled to (0, 1) within the branch that it took, so that the next point can
    use it again. Lanes cannot branch, so ``take`` and ``keep`` are positive where each applies.
    """
    chosen = packs(state.results.chosen)[block]
    effects = packs(state.work.effects)[block]
    score = packs(state.cubature.noise_score)[block, node]
    take = chance - uniform
    keep = 0.5 - if_positive(chance - uniform, 1.0)
    for k in range(len(chosen)):
        if k < len(effects):
            new = effects[k]
        elif k == len(effects):
            new = score
        else:
            new = log_likelihood
        chosen[k] = if_positive(take, new) + if_positive(keep, chosen[k])
    below, above = uniform / chance, (uniform - chance) / (1.0 - chance)
    return if_positive(take, below) + if_positive(keep, above)
