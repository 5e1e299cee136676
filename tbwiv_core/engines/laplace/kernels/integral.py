"""One block's likelihood with its effects integrated out, and the gradient.

    p(y, outcome | θ) = Σ_nodes weight · p(y | scales, θ) · mean over z of survival(b(z), θ)

Given a node's scales the readings' likelihood is exact, and one factor L serves all its points.
Each point's adjoints are weighted by its term of the sum, and divided by the sum at the end. Terms
are held relative to a ``reference``, so that they do not overflow.
"""

import numpy as np

from tbwiv_core.arrays import Floats
from tbwiv_core.engines.kernels import location_scale, marker
from tbwiv_core.engines.kernels.common import (
    clear_adjoints,
    collect,
    fill_precision,
    gather,
    precision_adjoint,
)
from tbwiv_core.engines.kernels.hazard import survival, survival_adjoint, weigh_survival
from tbwiv_core.engines.kernels.jit import inline, kernel
from tbwiv_core.engines.kernels.packed_data import PackedData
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
from tbwiv_core.engines.kernels.workbench import Workbench
from tbwiv_core.engines.laplace.kernels.arrays import Cubature, Results, Scratch
from tbwiv_core.engines.laplace.kernels.mixture import add_point, mixture_adjoint

_HEADROOM = 200.0


@kernel
def integrate_block(
    packed: PackedData,
    rule: Cubature,
    block: int,
    turn: int,
    choosing: bool,
    theta: Floats,
    work: Workbench,
    scratch: Scratch,
    results: Results,
) -> None:
    """``choosing`` gives one point in place of the scores. ``turn`` takes other sets of points."""
    own_set = (block + turn) % len(rule.points)
    reference = splat(0.0)
    for attempt in range(2):  # the first point sets the reference, unless another is far above it
        reference, peak = _sum_points(
            packed,
            rule,
            block,
            own_set,
            choosing,
            attempt == 0,
            reference,
            theta,
            work,
            scratch,
            results,
        )
        if total(if_positive(peak - reference - _HEADROOM, 1.0)) == 0:
            break
        reference = peak

    mass, whole = packs(results.mass)[block], splat(0.0)
    for node in range(len(mass)):
        whole += mass[node]
    for node in range(len(mass)):
        mass[node] = mass[node] / whole
    packs(results.joint)[block] = reference + log(whole)
    packs(results.effective)[block] = whole * whole / packs(results.effective)[block]
    if choosing:
        return
    for k in range(results.mean_z.shape[1]):
        packs(results.mean_z)[block, k] = packs(results.mean_z)[block, k] / whole
    gather(packed, work)
    for lane in range(LANES):
        only = packs(scratch.lanes)[lane] / whole
        collect(packed.population, theta, only, work, results.scores[block, lane])


@inline
def _sum_points(
    packed: PackedData,
    rule: Cubature,
    block: int,
    own_set: int,
    choosing: bool,
    is_fresh: bool,
    reference: Pack,
    theta: Floats,
    work: Workbench,
    scratch: Scratch,
    results: Results,
) -> tuple[Pack, Pack]:
    """Returns the reference, and the log of the largest term."""
    population, squares = packed.population, splat(0.0)
    if not population.location_scale:
        marker.fill_statistics(packed.marker, block, theta, population, work)
        squares = marker.own_sum_of_squares(packed, block, theta, work)
    clear_adjoints(work)
    clear(results.mean_z[block])
    peak, so_far, sum_squares, uniform = (
        splat(-np.inf),
        splat(0.0),
        splat(0.0),
        packs(rule.uniform)[own_set],
    )

    for node in range(len(rule.start) - 1):
        of_marker, share = _readings(packed, rule, block, node, squares, theta, work), splat(0.0)
        packs(results.marker)[block, node] = of_marker
        if node == 0:
            copy(work.inverse, results.inverse[block])
        clear(scratch.sum_v)
        clear(scratch.sum_zv)
        for point in range(rule.start[node], rule.start[node + 1]):
            tilt = _place_point(
                rule, block, own_set, node, point, population.location_scale, scratch
            )
            fill_effects(packs(scratch.z), block, work)
            marker.fill_coefficients(block, population, work)
            outcome = survival(packed.survival, block, population, theta, work)
            if is_fresh and point == 0:
                reference = of_marker + tilt + outcome
            peak, term = (
                maximum(peak, of_marker + tilt + outcome),
                exp(of_marker + tilt + outcome - reference),
            )
            share, so_far, sum_squares = share + term, so_far + term, sum_squares + term * term
            if choosing:
                score = packs(rule.noise_score)[block, node]
                uniform = _choose(block, term / so_far, uniform, score, outcome, work, results)
                continue
            weigh_survival(packed.survival, block, term, work)
            survival_adjoint(packed.survival, block, population, theta, work)
            marker.coefficients_adjoint(block, population, work)
            add_point(work, scratch)
        packs(results.mass)[block, node] = share
        if not choosing:
            _readings_adjoint(packed, rule, block, node, squares, share, theta, work, scratch)
            for k in range(len(scratch.z)):  # by Stein's identity, the mean of z is that of v
                packs(results.mean_z)[block, k] += packs(scratch.sum_v)[k]
    packs(results.effective)[block] = sum_squares
    return reference, peak


@kernel
def _readings(
    packed: PackedData,
    rule: Cubature,
    block: int,
    node: int,
    squares: Pack,
    theta: Floats,
    work: Workbench,
) -> Pack:
    """log p(y | scales) with the node's weight, up to a constant. It factorises the precision."""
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
        result -= 0.5 * weight * squares + packs(packed.marker.squares)[block, 0, 0] * log_sd[0]
    return result + factorise(weight, work)


@kernel
def _readings_adjoint(
    packed: PackedData,
    rule: Cubature,
    block: int,
    node: int,
    squares: Pack,
    share: Pack,
    theta: Floats,
    work: Workbench,
    scratch: Scratch,
) -> None:
    population, place, log_sd = packed.population, packed.population.at.noise, packs(work.log_sd)
    score, d_log_sd = (
        packs(rule.noise_score)[block, node],
        mixture_adjoint(share, population.loaded, work, scratch),
    )
    precision_adjoint(population, share, work)
    if population.location_scale:
        location_scale.statistics_adjoint(packed, block, theta, score, share, work)
        return
    weight, visits = exp(-2 * log_sd[0]), packs(packed.marker.squares)[block, 0, 0]
    marker.statistics_adjoint(packed.marker, block, weight, population, work)
    marker.own_squares_adjoint(packed, block, share * weight, work)
    d_log_sd += log_sd[1] + share * (weight * squares - visits)
    packs(work.d_theta)[place] += d_log_sd
    if population.subject_noise:
        packs(work.d_theta)[place + 1] += np.exp(theta[place + 1]) * score * d_log_sd


@inline
def _place_point(
    rule: Cubature,
    block: int,
    own_set: int,
    node: int,
    point: int,
    first_is_score: bool,
    scratch: Scratch,
) -> Pack:
    """Fill in z, and return the log ratio of its density to the shifted one that it came from."""
    z, mirror, drawn = (
        packs(scratch.z),
        packs(rule.mirror)[block],
        packs(rule.points)[own_set, point],
    )
    height, result = splat(0.0), splat(0.0)
    for k in range(len(z)):
        height += mirror[k] * drawn[k]
    for k in range(len(z)):
        shift, reflected = packs(rule.shift)[block, k], drawn[k] - height * mirror[k]
        z[k] = reflected + shift
        result -= shift * (reflected + 0.5 * shift)
    if first_is_score:  # it has no shift
        z[0] = packs(rule.noise_score)[block, node]
    return result


@inline
def _choose(
    block: int,
    chance: Pack,
    uniform: Pack,
    score: Pack,
    outcome: Pack,
    work: Workbench,
    results: Results,
) -> Pack:
    """Keep this point, with this chance. Returns what is left of the uniform."""
    chosen, effects = packs(results.chosen)[block], packs(work.effects)[block]
    take, keep = chance - uniform, 0.5 - if_positive(chance - uniform, 1.0)
    for k in range(len(chosen)):
        new = effects[k] if k < len(effects) else score if k == len(effects) else outcome
        chosen[k] = if_positive(take, new) + if_positive(keep, chosen[k])
    return if_positive(take, uniform / chance) + if_positive(
        keep, (uniform - chance) / (1.0 - chance)
    )
