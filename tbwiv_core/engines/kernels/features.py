"""The terms' share of one block's log hazards, Σ α' g(feature), at a range of nodes.

A feature is worked out once, for all the causes. Each loop over the nodes is short and does not
branch, so that the processor overlaps several. See
docs/mathematics.md#curvature-as-a-quadratic-form.
"""

from typing import NamedTuple

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.jit import inline, kernel
from tbwiv_core.engines.kernels.knots import (
    linear_adjoint,
    linear_at,
    quadratic_adjoint,
    quadratic_at,
)
from tbwiv_core.engines.kernels.packed_hazard import HazardNodes, PackedTerms
from tbwiv_core.engines.kernels.population import PopulationModel, cause_shift
from tbwiv_core.engines.kernels.simd import (
    Pack,
    Packs,
    exp,
    if_positive,
    maximum,
    packs,
    splat,
    sqrt,
)
from tbwiv_core.engines.kernels.vectors import weighted_sum
from tbwiv_core.engines.kernels.work_arrays import WorkArrays
from tbwiv_core.model.hazard.term import Feature, Link

_LINEAR = int(Feature.LINEAR)
_ROOT = int(Feature.ROOT)
_IDENTITY = int(Link.IDENTITY)
_ABSOLUTE = int(Link.ABSOLUTE)


class NodeRange(NamedTuple):
    """A range of ``size`` nodes from ``first`` on, at ``row`` onwards in the work arrays."""

    first: int
    row: int
    size: int


@inline
def add_terms(
    terms: PackedTerms,
    nodes: HazardNodes,
    node_range: NodeRange,
    shift: Pack,
    population: PopulationModel,
    theta: Floats,
    work: WorkArrays,
) -> None:
    """Fill in ``work.features`` at these nodes, and add every term to ``work.log_hazard``.

    ``shift`` is w'β, the covariates' effect on the marker's level.
    """
    at = population.at
    knots = packs(work.knots)
    rows = slice(node_range.row, node_range.row + node_range.size)
    log_hazard = packs(work.log_hazard)[0, rows]
    for term in range(len(terms.feature)):
        values = packs(work.features)[term, rows]
        first = term * len(nodes.baseline) + node_range.first
        place = at.alpha + terms.place[term]
        link = terms.link[term]
        # The main event's identity link is added in the same loop, and every other afterwards.
        alpha = theta[place] if link == _IDENTITY else 0.0
        if terms.feature[term] == _LINEAR:
            term_shift = shift * terms.shifted[term]
            for node in range(node_range.size):
                values[node] = value = linear_at(nodes.stencil, first + node, term_shift, knots)
                log_hazard[node] += alpha * value
        elif terms.feature[term] == _ROOT:
            for node in range(node_range.size):
                squared = quadratic_at(nodes.stencil, first + node, knots)
                values[node] = value = if_positive(squared, sqrt(squared))
                log_hazard[node] += alpha * value
        else:
            trend = theta[at.noise + 1] if population.location_scale else 0.0
            for node in range(node_range.size):
                values[node] = value = exp(packs(work.log_sd)[0] + trend * nodes.time[first + node])
                log_hazard[node] += alpha * value
        for cause in range(1 if link == _IDENTITY else 0, len(work.log_hazard)):
            cause_place = place + cause_shift(at, cause)
            _add_linked(
                terms, link, theta[cause_place:], values, packs(work.log_hazard)[cause, rows]
            )


@inline
def terms_adjoint(
    terms: PackedTerms,
    nodes: HazardNodes,
    node_range: NodeRange,
    population: PopulationModel,
    theta: Floats,
    work: WorkArrays,
) -> Pack:
    """Carry ``work.d_log_hazard`` back to α, the knots and log σ_i, and return w'β's adjoint."""
    at = population.at
    rows = slice(node_range.row, node_range.row + node_range.size)
    d_shift = splat(0.0)
    knots = packs(work.knots)
    d_knots = packs(work.d_knots)
    d_theta = packs(work.d_theta)
    for term in range(len(terms.feature)):
        values = packs(work.features)[term, rows]
        first = term * len(nodes.baseline) + node_range.first
        place = at.alpha + terms.place[term]
        link = terms.link[term]
        alpha = theta[place]
        d_term = packs(work.d_log_hazard)[0, rows]
        d_alpha = splat(0.0)
        is_single_identity = link == _IDENTITY and len(work.log_hazard) == 1
        if not is_single_identity:
            # Sum the feature's adjoint over causes, so that it is α · d_term here too, with α = 1.
            alpha = 1.0
            d_term = packs(work.d_feature)[rows]
            for node in range(node_range.size):
                d_term[node] = splat(0.0)
            for cause in range(len(work.log_hazard)):
                cause_place = place + cause_shift(at, cause)
                d_log_hazard = packs(work.d_log_hazard)[cause, rows]
                _linked_adjoint(
                    terms,
                    link,
                    theta[cause_place:],
                    values,
                    d_log_hazard,
                    d_term,
                    d_theta[cause_place:],
                )

        if terms.feature[term] == _LINEAR:
            d_term_shift = splat(0.0)
            for node in range(node_range.size):
                d_alpha += d_term[node] * values[node]
                d_term_shift += d_term[node]
                linear_adjoint(nodes.stencil, first + node, alpha * d_term[node], d_knots)
            d_shift += alpha * terms.shifted[term] * d_term_shift
        elif terms.feature[term] == _ROOT:
            for node in range(node_range.size):
                d_alpha += d_term[node] * values[node]
                d_squared = if_positive(values[node], 0.5 * alpha * d_term[node] / values[node])
                quadratic_adjoint(nodes.stencil, first + node, d_squared, knots, d_knots)
        else:
            d_trend = splat(0.0)
            for node in range(node_range.size):
                d_alpha += d_term[node] * values[node]
                d_trend += d_term[node] * values[node] * nodes.time[first + node]
            packs(work.log_sd)[1] += alpha * d_alpha
            if population.location_scale:
                d_theta[at.noise + 1] += alpha * d_trend
        if is_single_identity:
            d_theta[place] += d_alpha
    return d_shift


@kernel
def _add_linked(
    terms: PackedTerms, link: int, alpha: Floats, values: Packs, log_hazard: Packs
) -> None:
    """Add α' g(values) to one cause's log hazard. ``alpha`` starts at this term's α."""
    if link == _IDENTITY:
        for node in range(len(values)):
            log_hazard[node] += alpha[0] * values[node]
        return
    if link == _ABSOLUTE:
        for node in range(len(values)):
            log_hazard[node] += alpha[0] * maximum(values[node], 0.0 - values[node])
        return
    constant = _spline_weight(terms, 0, alpha)
    trend = _spline_weight(terms, 1, alpha)
    for node in range(len(values)):
        log_hazard[node] += constant + trend * values[node]
    for k in range(len(terms.spline_knots)):
        weight = _spline_weight(terms, 2 + k, alpha)
        for node in range(len(values)):
            beyond = maximum(values[node] - terms.spline_knots[k], 0.0)
            log_hazard[node] += weight * beyond * beyond * beyond


@kernel
def _linked_adjoint(
    terms: PackedTerms,
    link: int,
    alpha: Floats,
    values: Packs,
    d_log_hazard: Packs,
    d_values: Packs,
    d_alpha: Packs,
) -> None:
    """Carry one cause's ``d_log_hazard`` back through α' g(values), to the values and to α."""
    if link == _IDENTITY:
        for node in range(len(values)):
            d_values[node] += alpha[0] * d_log_hazard[node]
        d_alpha[0] += weighted_sum(values, d_log_hazard)
        return
    if link == _ABSOLUTE:
        for node in range(len(values)):
            signed = 2 * if_positive(values[node], d_log_hazard[node]) - d_log_hazard[node]
            d_values[node] += alpha[0] * signed
            d_alpha[0] += signed * values[node]
        return
    trend = _spline_weight(terms, 1, alpha)
    d_constant = splat(0.0)
    d_trend = splat(0.0)
    for node in range(len(values)):
        d_values[node] += trend * d_log_hazard[node]
        d_constant += d_log_hazard[node]
        d_trend += d_log_hazard[node] * values[node]
    _spline_weight_adjoint(terms, 0, d_constant, d_alpha)
    _spline_weight_adjoint(terms, 1, d_trend, d_alpha)
    for k in range(len(terms.spline_knots)):
        weight = _spline_weight(terms, 2 + k, alpha)
        d_weight = splat(0.0)
        for node in range(len(values)):
            beyond = maximum(values[node] - terms.spline_knots[k], 0.0)
            weighted_square = d_log_hazard[node] * beyond * beyond
            d_values[node] += 3 * weight * weighted_square
            d_weight += weighted_square * beyond
        _spline_weight_adjoint(terms, 2 + k, d_weight, d_alpha)


@inline
def _spline_weight(terms: PackedTerms, function: int, alpha: Floats) -> float:
    """Return the coefficient of 1, of x or of a truncated cube in the spline α'g(x)."""
    result = 0.0
    for j in range(len(terms.spline_weights)):
        result += alpha[j] * terms.spline_weights[j, function]
    return result


@inline
def _spline_weight_adjoint(
    terms: PackedTerms, function: int, d_weight: Pack, d_alpha: Packs
) -> None:
    for j in range(len(terms.spline_weights)):
        d_alpha[j] += terms.spline_weights[j, function] * d_weight
