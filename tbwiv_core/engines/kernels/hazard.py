"""One block's survival log-likelihood given its coefficients, and its adjoint.

log L = Σ_causes (event · log h(exit) − Σ_nodes weight · h(node))
log h = the offset of ``offsets.py`` + the terms of ``features.py``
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
from tbwiv_core.engines.kernels.offsets import runs
from tbwiv_core.engines.kernels.packed_hazard import Nodes, Stencil, Survival
from tbwiv_core.engines.kernels.population import Population
from tbwiv_core.engines.kernels.simd import Pack, exp, packs, splat
from tbwiv_core.engines.kernels.vectors import weighted_sum
from tbwiv_core.engines.kernels.workbench import Workbench


@inline
def survival(
    data: Survival, block: int, population: Population, theta: Floats, work: Workbench
) -> Pack:
    """With the offsets in ``log_hazard``, returns log L, and fills in ``d_log_hazard``."""
    at, shift = population.at, weighted_sum(packs(data.marker_covariates)[block], theta)
    fill_knots(data.subject_knots, data.knot_gaps, data.reach[block], work)
    if at.trend < at.mean:
        tilt = weighted_sum(packs(data.trend_covariates)[block], theta[at.trend :])
        add_trend(tilt, data.knot_times, data.reach[block], work)
    if data.terms.needs_area:
        fill_areas(data.knot_gaps, data.reach[block], work)

    shared, own = runs(data, block)
    add_terms(data.terms, data.shared, shared, shift, population, theta, work)
    add_terms(data.terms, _packed(data.own), own, shift, population, theta, work)

    result = splat(0.0)
    for cause in range(len(work.log_hazard)):
        log_hazard, d_log_hazard = packs(work.log_hazard)[cause], packs(work.d_log_hazard)[cause]
        d_log_hazard[own.row] = event = packs(data.event)[block, cause]
        for node in range(shared.size):
            weight = packs(data.shared_weight)[block, shared.first + node]
            d_log_hazard[node] = 0.0 - weight * exp(log_hazard[node])
            result += d_log_hazard[node]
        for node in range(1, own.size):
            weight = packs(data.own_weight)[block, node]
            d_log_hazard[own.row + node] = 0.0 - weight * exp(log_hazard[own.row + node])
            result += d_log_hazard[own.row + node]
        result += event * log_hazard[own.row]
    return result


@inline
def restore_offsets(data: Survival, block: int, work: Workbench) -> None:
    """For one of many sets of effects, which all have the same ``offsets``."""
    own = runs(data, block)[1]
    for cause in range(len(work.offsets)):
        offsets, log_hazard = packs(work.offsets)[cause], packs(work.log_hazard)[cause]
        for node in range(own.row + own.size):
            log_hazard[node] = offsets[node]


@inline
def weigh_survival(data: Survival, block: int, weight: Pack, work: Workbench) -> None:
    """Make ``d_log_hazard`` the derivatives of ``weight`` · log L, and add it to ``d_offsets``."""
    own = runs(data, block)[1]
    for cause in range(len(work.offsets)):
        d_offsets, d_log_hazard = packs(work.d_offsets)[cause], packs(work.d_log_hazard)[cause]
        for node in range(own.row + own.size):
            d_log_hazard[node] = pull = weight * d_log_hazard[node]
            d_offsets[node] += pull


@inline
def survival_adjoint(
    data: Survival, block: int, population: Population, theta: Floats, work: Workbench
) -> None:
    """Fills in ``d_coefficients``, and adds to the adjoints of log σ_i, α, β and the mean."""
    at, d_theta = population.at, packs(work.d_theta)
    shared, own = runs(data, block)
    d_shift = terms_adjoint(data.terms, data.shared, shared, population, theta, work)
    d_shift += terms_adjoint(data.terms, _packed(data.own), own, population, theta, work)
    if data.terms.needs_area:
        areas_adjoint(data.knot_gaps, data.reach[block], work)
    knots_adjoint(data.subject_knots, data.knot_gaps, data.reach[block], work)
    for k in range(at.trend):
        d_theta[k] += d_shift * packs(data.marker_covariates)[block, k]
    if at.trend < at.mean:
        d_tilt = trend_adjoint(data.knot_times, data.reach[block], work)
        for k in range(at.mean - at.trend):
            d_theta[at.trend + k] += d_tilt * packs(data.trend_covariates)[block, k]


@inline
def _packed(nodes: Nodes) -> Any:
    """The same nodes, with their weights and times seen as packs."""
    stencil = Stencil(nodes.stencil.start, nodes.stencil.cell, packs(nodes.stencil.weight))
    return Nodes(stencil, packs(nodes.time), nodes.baseline)
