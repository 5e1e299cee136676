"""One block's survival log-likelihood given its coefficients, and its adjoint.

    log L = Σ_causes (event · log h(exit) − Σ_nodes weight · h(node))
    log h = the offset of ``offsets.py`` + the terms of ``features.py``

See docs/mathematics.md#the-hazards-quadrature.
"""

from typing import Any

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.features import add_terms, terms_adjoint
from tbwiv_core.engines.kernels.jit import inline
from tbwiv_core.engines.kernels.knots import (
    add_trend,
    areas_adjoint,
    fill_areas,
    fill_knots,
    knots_adjoint,
    trend_adjoint,
)
from tbwiv_core.engines.kernels.offsets import node_ranges
from tbwiv_core.engines.kernels.packed_hazard import HazardNodes, PackedSurvival, Stencil
from tbwiv_core.engines.kernels.population import PopulationModel
from tbwiv_core.engines.kernels.simd import Pack, exp, packs, splat
from tbwiv_core.engines.kernels.vectors import weighted_sum
from tbwiv_core.engines.kernels.work_arrays import WorkArrays


@inline
def survival_log_likelihood(
    data: PackedSurvival, block: int, population: PopulationModel, theta: Floats, work: WorkArrays
) -> Pack:
    """Return log L, the log-likelihood of each subject's outcome, and fill in ``d_log_hazard``.

    ``work.coefficients`` must be filled, and ``work.log_hazard`` must hold the offsets.
    """
    at = population.at
    shift = weighted_sum(packs(data.marker_covariates)[block], theta)
    fill_knots(data.subject_knots, data.knot_gaps, data.knots_used[block], work)
    if at.trend < at.mean:
        trend = weighted_sum(packs(data.trend_covariates)[block], theta[at.trend :])
        add_trend(trend, data.knot_times, data.knots_used[block], work)
    if data.terms.needs_area:
        fill_areas(data.knot_gaps, data.knots_used[block], work)

    shared_range, own_range = node_ranges(data, block)
    add_terms(data.terms, data.shared, shared_range, shift, population, theta, work)
    add_terms(data.terms, _as_packs(data.own), own_range, shift, population, theta, work)

    log_likelihood = splat(0.0)
    for cause in range(len(work.log_hazard)):
        log_hazard = packs(work.log_hazard)[cause]
        d_log_hazard = packs(work.d_log_hazard)[cause]
        d_log_hazard[own_range.row] = event = packs(data.event)[block, cause]
        for node in range(shared_range.size):
            weight = packs(data.shared_weight)[block, shared_range.first + node]
            d_log_hazard[node] = 0.0 - weight * exp(log_hazard[node])
            log_likelihood += d_log_hazard[node]
        for node in range(1, own_range.size):
            weight = packs(data.own_weight)[block, node]
            row = own_range.row + node
            d_log_hazard[row] = 0.0 - weight * exp(log_hazard[row])
            log_likelihood += d_log_hazard[row]
        log_likelihood += event * log_hazard[own_range.row]
    return log_likelihood


@inline
def restore_offsets(data: PackedSurvival, block: int, work: WorkArrays) -> None:
    """Reset ``work.log_hazard`` to ``work.offsets``, which serve many sets of effects."""
    own_range = node_ranges(data, block)[1]
    for cause in range(len(work.offsets)):
        offsets = packs(work.offsets)[cause]
        log_hazard = packs(work.log_hazard)[cause]
        for node in range(own_range.row + own_range.size):
            log_hazard[node] = offsets[node]


@inline
def weigh_survival(data: PackedSurvival, block: int, weight: Pack, work: WorkArrays) -> None:
    """Make ``d_log_hazard`` the derivatives of ``weight`` · log L, and add it to ``d_offsets``."""
    own_range = node_ranges(data, block)[1]
    for cause in range(len(work.offsets)):
        d_offsets = packs(work.d_offsets)[cause]
        d_log_hazard = packs(work.d_log_hazard)[cause]
        for node in range(own_range.row + own_range.size):
            d_log_hazard[node] = weighted = weight * d_log_hazard[node]
            d_offsets[node] += weighted


@inline
def survival_adjoint(
    data: PackedSurvival, block: int, population: PopulationModel, theta: Floats, work: WorkArrays
) -> None:
    """Fill in ``work.d_coefficients``, and add to the adjoints of log σ_i, α, β and the mean."""
    at = population.at
    d_theta = packs(work.d_theta)
    shared_range, own_range = node_ranges(data, block)
    d_shift = terms_adjoint(data.terms, data.shared, shared_range, population, theta, work)
    d_shift += terms_adjoint(data.terms, _as_packs(data.own), own_range, population, theta, work)
    if data.terms.needs_area:
        areas_adjoint(data.knot_gaps, data.knots_used[block], work)
    knots_adjoint(data.subject_knots, data.knot_gaps, data.knots_used[block], work)
    for k in range(at.trend):
        d_theta[k] += d_shift * packs(data.marker_covariates)[block, k]
    if at.trend < at.mean:
        d_trend = trend_adjoint(data.knot_times, data.knots_used[block], work)
        for k in range(at.mean - at.trend):
            d_theta[at.trend + k] += d_trend * packs(data.trend_covariates)[block, k]


@inline
def _as_packs(nodes: HazardNodes) -> Any:
    """Return the same nodes, with their stencil's weights and their times seen as packs."""
    stencil = Stencil(nodes.stencil.start, nodes.stencil.cell, packs(nodes.stencil.weight))
    return HazardNodes(stencil, packs(nodes.time), nodes.baseline)
