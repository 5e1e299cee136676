"""One block's survival log-likelihood given its coefficients, with the adjoints.

    log L = event · log h(exit) − Σ_nodes weight · h(node)
    log h = baseline + w'γ + α₁ (w'β_L + μ) + α₂ WIV

μ and WIV² at a node are stencils over the values and products at the knots: see ``stencils.py``.
In the location-scale model, WIV is σ_i(t) instead.
"""

from typing import Any

from tbwiv_core.arrays import Floats
from tbwiv_core.engines.builtin.jit import inline, kernel
from tbwiv_core.engines.builtin.population import Layout
from tbwiv_core.engines.builtin.problem import Nodes, Stencil, Survival
from tbwiv_core.engines.builtin.simd import Pack, Packs, exp, if_positive, packs, splat, sqrt
from tbwiv_core.engines.builtin.workbench import Workbench


@kernel
def survival(data: Survival, block: int, at: Layout, theta: Floats, work: Workbench) -> Pack:
    """Returns log L. Fills in ``d_coefficients``, and adds to the population's adjoints."""
    has_wiv = at.baseline - at.alpha > 1
    packs(work.log_sd)[1] = splat(0.0)
    marker_terms, hazard_terms = packs(data.marker_covariates), packs(data.hazard_covariates)
    shift, offset = splat(0.0), splat(0.0)
    for k in range(at.mean):
        shift += marker_terms[block, k] * theta[k]
    for k in range(at.alpha - at.gamma):
        offset += hazard_terms[block, k] * theta[at.gamma + k]
    offset += theta[at.alpha] * shift

    _fill_values(data.subject_values, work)
    if has_wiv:
        _fill_products(data.knot_gaps, work)

    result, d_offset, weights = splat(0.0), splat(0.0), packs(data.shared_weight)
    for node in range(data.span[block, 0], data.span[block, 1]):
        term, slope = _node(
            data.shared, node, splat(0.0), weights[block, node], offset, theta, at, work
        )
        result, d_offset = result + term, d_offset + slope

    own = Nodes(
        _packed(data.own.level),
        _packed(data.own.wiv_squared),
        packs(data.own.baseline),
        packs(data.own.time),
    )
    weights, event = packs(data.own_weight), packs(data.event)[block]
    for node in range(weights.shape[1]):
        row = block * weights.shape[1] + node
        term, slope = _node(own, row, event, weights[block, node], offset, theta, at, work)
        result, d_offset, event = result + term, d_offset + slope, splat(0.0)

    if has_wiv:
        _products_adjoint(data.knot_gaps, work)
    _values_adjoint(data.subject_values, work)

    d_theta = packs(work.d_theta)
    d_theta[at.alpha] += d_offset * shift
    for k in range(at.mean):
        d_theta[k] += d_offset * theta[at.alpha] * marker_terms[block, k]
    for k in range(at.alpha - at.gamma):
        d_theta[at.gamma + k] += d_offset * hazard_terms[block, k]
    return result


@inline
def _node(
    nodes: Nodes,
    row: int,
    event: Pack,
    weight: Pack,
    offset: Pack,
    theta: Floats,
    at: Layout,
    work: Workbench,
) -> tuple[Pack, Pack]:
    """One node's term of log L, and its derivative in log h."""
    alpha = theta[at.alpha], theta[at.alpha + 1] if at.baseline - at.alpha > 1 else 0.0
    residual = at.sd - at.noise > 1 and at.baseline - at.alpha > 1
    level = _apply(nodes.level, row, packs(work.values))
    squared = _apply(nodes.wiv_squared, row, packs(work.products))
    if residual:
        wiv = exp(packs(work.log_sd)[0] + theta[at.noise + 1] * nodes.time[row])
    else:
        wiv = if_positive(squared, sqrt(squared))
    log_hazard = offset + alpha[0] * level + alpha[1] * wiv
    for k in range(len(work.baseline)):
        log_hazard += nodes.baseline[row, k] * work.baseline[k]
    expected = weight * exp(log_hazard)

    slope, d_theta = event - expected, packs(work.d_theta)
    _spread(nodes.level, row, alpha[0] * slope, packs(work.d_values))
    d_squared = if_positive(squared, 0.5 * alpha[1] * slope / wiv)
    _spread(nodes.wiv_squared, row, d_squared, packs(work.d_products))
    if residual:
        packs(work.log_sd)[1] += alpha[1] * slope * wiv
        d_theta[at.noise + 1] += alpha[1] * slope * wiv * nodes.time[row]
    d_theta[at.alpha] += slope * level
    d_theta[at.baseline - 1] += slope * wiv  # α₂; a model without it adds 0
    for k in range(len(work.baseline)):
        d_theta[at.baseline + k] += slope * nodes.baseline[row, k]
    return event * log_hazard - expected, slope


@inline
def _packed(stencil: Stencil) -> Any:
    return Stencil(stencil.start, stencil.column, packs(stencil.weight))


@inline
def _apply(stencil: Stencil, row: int, source: Packs) -> Pack:
    result = splat(0.0)
    for term in range(stencil.start[row], stencil.start[row + 1]):
        result += stencil.weight[term] * source[stencil.column[term]]
    return result


@inline
def _spread(stencil: Stencil, row: int, amount: Pack, target: Packs) -> None:
    for term in range(stencil.start[row], stencil.start[row + 1]):
        target[stencil.column[term]] += stencil.weight[term] * amount


@inline
def _fill_values(basis: Floats, work: Workbench) -> None:
    values, d_values, coefficients = (
        packs(work.values),
        packs(work.d_values),
        packs(work.coefficients),
    )
    for row in range(len(values)):
        value = splat(work.mean_values[row])
        for k in range(len(coefficients)):
            value += basis[row, k] * coefficients[k]
        values[row], d_values[row] = value, splat(0.0)


@inline
def _values_adjoint(basis: Floats, work: Workbench) -> None:
    d_values, d_mean_values = packs(work.d_values), packs(work.d_mean_values)
    d_coefficients, knots = packs(work.d_coefficients), len(work.d_values) // 2
    for row in range(len(d_values)):
        d_mean_values[row] += d_values[row]
    for k in range(len(d_coefficients)):
        of_level, of_curvature = splat(0.0), splat(0.0)
        for row in range(knots):
            of_level += basis[row, k] * d_values[row]
            of_curvature += basis[knots + row, k] * d_values[knots + row]
        d_coefficients[k] = of_level + of_curvature


@inline
def _fill_products(gaps: Floats, work: Workbench) -> None:
    values, products, knots = packs(work.values), packs(work.products), len(gaps) + 1
    integral = splat(0.0)
    products[0] = values[knots] * values[knots]
    for j in range(knots - 1):
        left, right = values[knots + j], values[knots + j + 1]
        integral += gaps[j] / 3 * (left * left + left * right + right * right)
        products[j + 1], products[knots + j] = right * right, left * right
        products[2 * knots + j + 1] = integral
    d_products = packs(work.d_products)
    for row in range(len(d_products)):
        d_products[row] = splat(0.0)


@inline
def _products_adjoint(gaps: Floats, work: Workbench) -> None:
    values, d_values, d_products = packs(work.values), packs(work.d_values), packs(work.d_products)
    knots, d_integral = len(gaps) + 1, splat(0.0)
    for j in range(knots - 2, -1, -1):
        left, right = values[knots + j], values[knots + j + 1]
        d_integral += d_products[2 * knots + j + 1]
        d_piece = gaps[j] / 3 * d_integral
        d_across = d_piece + d_products[knots + j]
        d_values[knots + j] += 2 * d_piece * left + d_across * right
        d_values[knots + j + 1] += 2 * (d_piece + d_products[j + 1]) * right + d_across * left
    d_values[knots] += 2 * d_products[0] * values[knots]
