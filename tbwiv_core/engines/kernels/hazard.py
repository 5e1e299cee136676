"""One block's survival log-likelihood given its coefficients, and its adjoint.

    log L = event · log h(exit) − Σ_nodes weight · h(node)
    log h = baseline + w'γ + the terms of ``features.py``

In the workbench the block's shared nodes come first, then its exit, then its other own nodes.
"""

from typing import Any

from tbwiv_core.arrays import Floats
from tbwiv_core.engines.kernels.features import Run, add_terms, terms_adjoint
from tbwiv_core.engines.kernels.jit import inline
from tbwiv_core.engines.kernels.knots import (
    areas_adjoint,
    fill_areas,
    fill_knots,
    knots_adjoint,
)
from tbwiv_core.engines.kernels.packed_hazard import Nodes, Stencil, Survival
from tbwiv_core.engines.kernels.population import Population
from tbwiv_core.engines.kernels.simd import Pack, exp, packs, splat
from tbwiv_core.engines.kernels.vectors import weighted_sum
from tbwiv_core.engines.kernels.workbench import Workbench


@inline
def survival(
    data: Survival, block: int, population: Population, theta: Floats, work: Workbench
) -> Pack:
    """Returns log L, and fills in its derivatives ``d_log_hazard``."""
    shift = weighted_sum(packs(data.marker_covariates)[block], theta)
    offset = weighted_sum(packs(data.hazard_covariates)[block], theta[population.at.gamma :])
    log_hazard, d_log_hazard = packs(work.log_hazard), packs(work.d_log_hazard)
    fill_knots(data.subject_knots, data.knot_gaps, data.reach[block], work)
    if data.terms.needs_area:
        fill_areas(data.knot_gaps, data.reach[block], work)

    shared, own = _runs(data, block)
    for node in range(shared.size):
        log_hazard[node] = offset + work.shared_baseline[shared.first + node]
    for node in range(own.size):
        baseline = weighted_sum(packs(data.own.baseline)[own.first + node], work.baseline)
        log_hazard[own.row + node] = offset + baseline
    add_terms(data.terms, data.shared, shared, shift, population, theta, work)
    add_terms(data.terms, _packed(data.own), own, shift, population, theta, work)

    event, result = packs(data.event)[block], splat(0.0)
    d_log_hazard[own.row] = event
    for node in range(shared.size):
        weight = packs(data.shared_weight)[block, shared.first + node]
        d_log_hazard[node] = 0.0 - weight * exp(log_hazard[node])
        result += d_log_hazard[node]
    for node in range(1, own.size):
        weight = packs(data.own_weight)[block, node]
        d_log_hazard[own.row + node] = 0.0 - weight * exp(log_hazard[own.row + node])
        result += d_log_hazard[own.row + node]
    return result + event * log_hazard[own.row]


@inline
def weigh_survival(data: Survival, block: int, weight: Pack, work: Workbench) -> None:
    """Make ``d_log_hazard`` the derivatives of ``weight`` · log L."""
    own = _runs(data, block)[1]
    for node in range(own.row + own.size):
        packs(work.d_log_hazard)[node] *= weight


@inline
def survival_adjoint(
    data: Survival, block: int, population: Population, theta: Floats, work: Workbench
) -> None:
    """Fills in ``d_coefficients``, and adds to the adjoints of the population and of log σ_i."""
    at, d_theta, d_log_hazard = population.at, packs(work.d_theta), packs(work.d_log_hazard)
    shared, own = _runs(data, block)
    d_shift = terms_adjoint(data.terms, data.shared, shared, population, theta, work)
    d_shift += terms_adjoint(data.terms, _packed(data.own), own, population, theta, work)

    d_offset, baseline = splat(0.0), packs(data.own.baseline)
    for node in range(shared.size):
        d_offset += d_log_hazard[node]
        packs(work.d_shared_baseline)[shared.first + node] += d_log_hazard[node]
    for node in range(own.size):
        pull = d_log_hazard[own.row + node]
        d_offset += pull
        for k in range(len(work.baseline)):
            d_theta[at.baseline + k] += pull * baseline[own.first + node, k]

    if data.terms.needs_area:
        areas_adjoint(data.knot_gaps, data.reach[block], work)
    knots_adjoint(data.subject_knots, data.knot_gaps, data.reach[block], work)
    for k in range(at.mean):
        d_theta[k] += d_shift * packs(data.marker_covariates)[block, k]
    for k in range(at.alpha - at.gamma):
        d_theta[at.gamma + k] += d_offset * packs(data.hazard_covariates)[block, k]


@inline
def _runs(data: Survival, block: int) -> tuple[Run, Run]:
    first, count = data.span[block, 0], data.span[block, 1] - data.span[block, 0]
    return Run(first, 0, count), Run(block * data.own_weight.shape[1], count, data.own_count[block])


@inline
def _packed(nodes: Nodes) -> Any:
    """The same nodes, with their weights and times seen as packs."""
    stencil = Stencil(nodes.stencil.start, nodes.stencil.cell, packs(nodes.stencil.weight))
    return Nodes(stencil, packs(nodes.time), nodes.baseline)
