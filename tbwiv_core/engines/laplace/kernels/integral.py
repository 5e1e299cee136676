"""One block's likelihood with its effects integrated out, and the gradient.

    p(y, outcome | θ) = Σ_nodes weight · p(y | scales, θ) · mean over z of survival(b(z), θ)

Given a node's scales the readings' likelihood is exact, and one factor L serves all its points.
Each point's adjoints are weighted by its term of the sum, and divided by the sum at the end. Terms
are held relative to a ``reference``, so that they do not overflow.
"""

from typing import NamedTuple

import numpy as np

from tbwiv_core.engines.kernels import location_scale, marker
from tbwiv_core.engines.kernels.common import (
    clear_adjoints,
    collect,
    fill_precision,
    gather,
    precision_adjoint,
)
from tbwiv_core.engines.kernels.hazard import (
    restore_offsets,
    survival,
    survival_adjoint,
    weigh_survival,
)
from tbwiv_core.engines.kernels.jit import inline, kernel
from tbwiv_core.engines.kernels.offsets import fill_offsets, offsets_adjoint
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
from tbwiv_core.engines.laplace.kernels.arrays import Integral
from tbwiv_core.engines.laplace.kernels.mixture import add_point, mixture_adjoint

_HEADROOM = 200.0


class _Pass(NamedTuple):
    """One go over a block's points. With ``choosing``, one of them takes the scores' place."""

    block: int
    own_set: int
    choosing: bool


@kernel
def integrate_block(it: Integral, block: int, turn: int, choosing: bool) -> None:
    """Each ``turn`` takes other sets of points."""
    this, reference = _Pass(block, (block + turn) % len(it.rule.points), choosing), splat(0.0)
    data, at = it.packed.survival, it.packed.population.at
    fill_offsets(data, block, at, it.theta, it.work, it.work.offsets)
    for attempt in range(2):  # the first point sets the reference, unless another is far above it
        reference, peak = _sum_points(it, this, attempt == 0, reference)
        if total(if_positive(peak - reference - _HEADROOM, 1.0)) == 0:
            break
        reference = peak

    mass, mean_z, whole = packs(it.results.mass)[block], packs(it.results.mean_z)[block], splat(0.0)
    for node in range(len(mass)):
        whole += mass[node]
    for node in range(len(mass)):
        mass[node] = mass[node] / whole
    packs(it.results.joint)[block] = reference + log(whole)
    if choosing:
        return
    for k in range(len(mean_z)):
        mean_z[k] = mean_z[k] / whole
    offsets_adjoint(data, block, at, it.work, it.work.d_offsets)
    gather(it.packed, it.work)
    for lane in range(LANES):
        only = packs(it.scratch.lanes)[lane] / whole
        collect(it.packed.population, it.theta, only, it.work, it.results.scores[block, lane])


@inline
def _sum_points(it: Integral, this: _Pass, is_fresh: bool, reference: Pack) -> tuple[Pack, Pack]:
    """Returns the reference, and the log of the largest term."""
    packed, rule, theta, work, scratch, results = it
    population, block, squares = packed.population, this.block, splat(0.0)
    if not population.location_scale:
        marker.fill_statistics(packed.marker, block, theta, population, work)
        squares = marker.own_sum_of_squares(packed, block, theta, work)
    clear_adjoints(work)
    clear(work.d_offsets)
    clear(results.mean_z[block])
    peak, so_far, uniform = splat(-np.inf), splat(0.0), packs(rule.uniform)[this.own_set]

    for node in range(len(rule.start) - 1):
        of_readings, share = _readings(it, block, node, squares), splat(0.0)
        for point in range(rule.start[node], rule.start[node + 1]):
            log_term = of_readings + _place_point(it, this, node, point)
            restore_offsets(packed.survival, block, work)
            outcome = survival(packed.survival, block, population, theta, work)
            log_term += outcome
            if is_fresh and point == 0:
                reference = log_term
            peak, term = maximum(peak, log_term), exp(log_term - reference)
            share, so_far = share + term, so_far + term
            if this.choosing:
                uniform = _choose(it, block, node, term / so_far, uniform, outcome)
                continue
            weigh_survival(packed.survival, block, term, work)
            survival_adjoint(packed.survival, block, population, theta, work)
            marker.coefficients_adjoint(block, population, work)
            add_point(work, scratch)
        packs(results.mass)[block, node] = share
        if not this.choosing:
            _readings_adjoint(it, block, node, squares, share)
    return reference, peak


@kernel
def _readings(it: Integral, block: int, node: int, squares: Pack) -> Pack:
    """log p(y | scales) with the node's weight, up to a constant. It readies the node's points."""
    packed, rule, theta, work, scratch, results = it
    population, log_sd = packed.population, packs(work.log_sd)
    score, result = packs(rule.noise_score)[block, node], packs(rule.log_weight)[block, node]
    fill_precision(population, packs(rule.scale)[block, node], work)
    log_sd[0], log_sd[1], weight = splat(theta[population.at.noise]), splat(0.0), splat(1.0)
    if population.subject_noise:
        log_sd[0] += np.exp(theta[population.at.noise + 1]) * score
    if population.location_scale:
        result += location_scale.fill_statistics(packed, block, theta, score, work)
    else:
        weight = exp(-2 * log_sd[0])
        result -= 0.5 * weight * squares + packs(packed.marker.counts)[block] * log_sd[0]
    result += factorise(weight, work)

    packs(results.marker)[block, node] = result
    if node == 0:
        copy(work.inverse, results.inverse[block])
    clear(scratch.sum_v)
    clear(scratch.sum_zv)
    return result


@kernel
def _readings_adjoint(it: Integral, block: int, node: int, squares: Pack, share: Pack) -> None:
    """``share`` is the sum of the node's terms."""
    packed, rule, theta, work, scratch, results = it
    for k in range(len(scratch.z)):  # by Stein's identity, the mean of z is that of v
        packs(results.mean_z)[block, k] += packs(scratch.sum_v)[k]
    population, score = packed.population, packs(rule.noise_score)[block, node]
    d_log_sd = mixture_adjoint(share, population.loaded, work, scratch)
    precision_adjoint(population, share, work)
    if population.location_scale:
        location_scale.statistics_adjoint(packed, block, theta, score, share, work)
        return

    place, log_sd = population.at.noise, packs(work.log_sd)
    weight, visits = exp(-2 * log_sd[0]), packs(packed.marker.counts)[block]
    marker.statistics_adjoint(packed.marker, block, weight, population, work)
    marker.own_squares_adjoint(packed, block, share * weight, work)
    d_log_sd += log_sd[1] + share * (weight * squares - visits)
    packs(work.d_theta)[place] += d_log_sd
    if population.subject_noise:
        packs(work.d_theta)[place + 1] += np.exp(theta[place + 1]) * score * d_log_sd


@inline
def _place_point(it: Integral, this: _Pass, node: int, point: int) -> Pack:
    """Fill in z and its coefficients. Returns the log ratio of its density to the shifted one."""
    rule, block, z = it.rule, this.block, packs(it.scratch.z)
    mirror, drawn = packs(rule.mirror)[block], packs(rule.points)[this.own_set, point]
    height, result = splat(0.0), splat(0.0)
    for k in range(len(z)):
        height += mirror[k] * drawn[k]
    for k in range(len(z)):
        shift, reflected = packs(rule.shift)[block, k], drawn[k] - height * mirror[k]
        z[k] = reflected + shift
        result -= shift * (reflected + 0.5 * shift)
    if it.packed.population.location_scale:  # its first effect is the node's, and has no shift
        z[0] = packs(rule.noise_score)[block, node]
    fill_effects(z, block, it.work)
    marker.fill_coefficients(block, it.packed.population, it.work)
    return result


@inline
def _choose(
    it: Integral, block: int, node: int, chance: Pack, uniform: Pack, outcome: Pack
) -> Pack:
    """Keep this point, with this chance. Returns what is left of the uniform."""
    chosen, effects = packs(it.results.chosen)[block], packs(it.work.effects)[block]
    score = packs(it.rule.noise_score)[block, node]
    take, keep = chance - uniform, 0.5 - if_positive(chance - uniform, 1.0)
    for k in range(len(chosen)):
        new = effects[k] if k < len(effects) else score if k == len(effects) else outcome
        chosen[k] = if_positive(take, new) + if_positive(keep, chosen[k])
    below, above = uniform / chance, (uniform - chance) / (1.0 - chance)
    return if_positive(take, below) + if_positive(keep, above)
