"""One block's survival log-likelihood given its coefficients, with the adjoints.

    log L = event · log h(exit) − Σ_nodes weight · h(node)
    log h = baseline + w'γ + α₁ (w'β_L + μ) + α₂ WIV

μ and WIV² at a node come from ``knots.py``. In the location-scale model, WIV is σ_i(t) instead.
Each step is a short loop of its own over the nodes, so that the processor overlaps several nodes.
"""

from typing import Any

from tbwiv_core.arrays import Floats
from tbwiv_core.engines.builtin.kernels.jit import inline, kernel
from tbwiv_core.engines.builtin.kernels.knots import (
    fill_knots,
    knots_adjoint,
    level_adjoint,
    level_at,
    wiv_squared_adjoint,
    wiv_squared_at,
)
from tbwiv_core.engines.builtin.kernels.packed_data import Nodes, Stencil, Survival
from tbwiv_core.engines.builtin.kernels.population import Population
from tbwiv_core.engines.builtin.kernels.simd import (
    Pack,
    Packs,
    exp,
    if_positive,
    packs,
    splat,
    sqrt,
)
from tbwiv_core.engines.builtin.kernels.workbench import Workbench


@kernel
def survival(
    data: Survival, block: int, population: Population, theta: Floats, work: Workbench
) -> Pack:
    """Returns log L. Fills in ``d_coefficients``, and adds to the population's adjoints."""
    at, d_theta = population.at, packs(work.d_theta)
    marker_terms, hazard_terms = packs(data.marker_covariates), packs(data.hazard_covariates)
    shift, offset, d_offset = splat(0.0), splat(0.0), splat(0.0)
    for k in range(at.mean):
        shift += marker_terms[block, k] * theta[k]
    for k in range(at.alpha - at.gamma):
        offset += hazard_terms[block, k] * theta[at.gamma + k]
    offset += theta[at.alpha] * shift
    fill_knots(data.subject_knots, data.knot_gaps, data.reach[block], work)
    packs(work.log_sd)[1] = splat(0.0)
    log_hazard, slope = packs(work.log_hazard), packs(work.slope)

    first, last = data.span[block, 0], data.span[block, 1]
    for node in range(last - first):
        log_hazard[node] = offset + work.shared_baseline[first + node]
    weights = packs(data.shared_weight)[block, first:last]
    result = _nodes(data.shared, first, weights, splat(0.0), population, theta, work)
    for node in range(last - first):
        d_offset += slope[node]
        packs(work.d_shared_baseline)[first + node] += slope[node]

    weights, terms = packs(data.own_weight)[block], packs(data.own.baseline)
    first, event = block * len(weights), packs(data.event)[block]
    for node in range(len(weights)):
        value = offset
        for k in range(len(work.baseline)):
            value += terms[first + node, k] * work.baseline[k]
        log_hazard[node] = value
    result += _nodes(_packed(data.own), first, weights, event, population, theta, work)
    for node in range(len(weights)):
        d_offset += slope[node]
        for k in range(len(work.baseline)):
            d_theta[at.baseline + k] += slope[node] * terms[first + node, k]

    knots_adjoint(data.subject_knots, data.knot_gaps, data.reach[block], work)
    d_theta[at.alpha] += d_offset * shift
    for k in range(at.mean):
        d_theta[k] += d_offset * theta[at.alpha] * marker_terms[block, k]
    for k in range(at.alpha - at.gamma):
        d_theta[at.gamma + k] += d_offset * hazard_terms[block, k]
    return result


@inline
def _nodes(
    nodes: Nodes,
    first: int,
    weights: Packs,
    event: Pack,
    population: Population,
    theta: Floats,
    work: Workbench,
) -> Pack:
    """The terms of log L from the nodes ``first`` onward. ``event`` belongs to the first of them.

    ``work.log_hazard`` brings what does not depend on the trajectory, and ``work.slope`` takes
    back the derivatives in it.
    """
    at, count, d_theta = population.at, len(weights), packs(work.d_theta)
    log_hazard, slope, level = packs(work.log_hazard), packs(work.slope), packs(work.level)
    knots, d_knots, alpha = packs(work.knots), packs(work.d_knots), theta[at.alpha]

    for node in range(count):
        level[node] = level_at(nodes.level, first + node, knots)
        log_hazard[node] += alpha * level[node]
    if population.has_wiv:
        _add_wiv(nodes, first, count, population, theta, work)

    result = splat(0.0)
    for node in range(count):
        expected = weights[node] * exp(log_hazard[node])
        result += event * log_hazard[node] - expected
        slope[node], event = event - expected, splat(0.0)

    if population.has_wiv:
        _wiv_adjoint(nodes, first, count, population, theta, work)
    d_alpha = splat(0.0)
    for node in range(count):
        d_alpha += slope[node] * level[node]
        level_adjoint(nodes.level, first + node, alpha * slope[node], d_knots)
    d_theta[at.alpha] += d_alpha
    return result


@inline
def _add_wiv(
    nodes: Nodes, first: int, count: int, population: Population, theta: Floats, work: Workbench
) -> None:
    at, wiv, log_hazard = population.at, packs(work.wiv), packs(work.log_hazard)
    alpha = theta[at.alpha + 1]
    for node in range(count):
        if population.own_noise:
            value = exp(packs(work.log_sd)[0] + theta[at.noise + 1] * nodes.time[first + node])
        else:
            squared = wiv_squared_at(nodes.wiv_squared, first + node, packs(work.knots))
            value = if_positive(squared, sqrt(squared))
        wiv[node] = value
        log_hazard[node] += alpha * value


@inline
def _wiv_adjoint(
    nodes: Nodes, first: int, count: int, population: Population, theta: Floats, work: Workbench
) -> None:
    at, wiv, slope = population.at, packs(work.wiv), packs(work.slope)
    alpha, d_alpha, d_theta = theta[at.alpha + 1], splat(0.0), packs(work.d_theta)
    for node in range(count):
        d_alpha += slope[node] * wiv[node]
        if population.own_noise:
            d_theta[at.noise + 1] += alpha * slope[node] * wiv[node] * nodes.time[first + node]
        else:
            d_squared = if_positive(wiv[node], 0.5 * alpha * slope[node] / wiv[node])
            wiv_squared_adjoint(
                nodes.wiv_squared, first + node, d_squared, packs(work.knots), packs(work.d_knots)
            )
    d_theta[at.alpha + 1] += d_alpha
    packs(work.log_sd)[1] += alpha * d_alpha


@inline
def _packed(nodes: Nodes) -> Any:
    """The same nodes, with their weights and times seen as packs."""
    level, wiv = nodes.level, nodes.wiv_squared
    return Nodes(
        Stencil(level.start, level.cell, packs(level.weight)),
        Stencil(wiv.start, wiv.cell, packs(wiv.weight)),
        nodes.baseline,
        packs(nodes.time),
    )
