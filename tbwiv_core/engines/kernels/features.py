"""The terms' share of one block's log hazards, Σ α' g(feature), at a run of nodes.

A feature is worked out once, for all the causes. Each loop over the nodes is short and does not
branch, so that the processor overlaps several.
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
from tbwiv_core.engines.kernels.packed_hazard import Nodes, Terms
from tbwiv_core.engines.kernels.population import Population, cause_shift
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
from tbwiv_core.engines.kernels.workbench import Workbench
from tbwiv_core.model.hazard.term import Feature, Link

_LINEAR, _ROOT = int(Feature.LINEAR), int(Feature.ROOT)
_IDENTITY, _ABSOLUTE = int(Link.IDENTITY), int(Link.ABSOLUTE)


class Run(NamedTuple):
    """``size`` nodes from ``first`` on, which have the workbench's rows from ``row`` on."""

    first: int
    row: int
    size: int


@inline
def add_terms(
    terms: Terms,
    nodes: Nodes,
    run: Run,
    shift: Pack,
    population: Population,
    theta: Floats,
    work: Workbench,
) -> None:
    """Fill in ``features`` and add to ``log_hazard``. ``shift`` is the covariates' w'β."""
    at, knots, rows = population.at, packs(work.knots), slice(run.row, run.row + run.size)
    log_hazard = packs(work.log_hazard)[0, rows]
    for term in range(len(terms.feature)):
        values, first = packs(work.features)[term, rows], term * len(nodes.baseline) + run.first
        place, link = at.alpha + terms.place[term], terms.link[term]
        alpha = theta[place] if link == _IDENTITY else 0.0
        if terms.feature[term] == _LINEAR:
            own_shift = shift * terms.shifted[term]
            for node in range(run.size):
                values[node] = value = linear_at(nodes.stencil, first + node, own_shift, knots)
                log_hazard[node] += alpha * value
        elif terms.feature[term] == _ROOT:
            for node in range(run.size):
                squared = quadratic_at(nodes.stencil, first + node, knots)
                values[node] = value = if_positive(squared, sqrt(squared))
                log_hazard[node] += alpha * value
        else:
            trend = theta[at.noise + 1] if population.location_scale else 0.0
            for node in range(run.size):
                values[node] = value = exp(packs(work.log_sd)[0] + trend * nodes.time[first + node])
                log_hazard[node] += alpha * value
        for cause in range(1 if link == _IDENTITY else 0, len(work.log_hazard)):
            own = place + cause_shift(at, cause)
            _add_linked(terms, link, theta[own:], values, packs(work.log_hazard)[cause, rows])


@inline
def terms_adjoint(
    terms: Terms, nodes: Nodes, run: Run, population: Population, theta: Floats, work: Workbench
) -> Pack:
    """From ``d_log_hazard``, add to the adjoints of α, the knots and log σ_i. Returns w'β's."""
    at, rows, d_shift = population.at, slice(run.row, run.row + run.size), splat(0.0)
    knots, d_knots, d_theta = packs(work.knots), packs(work.d_knots), packs(work.d_theta)
    for term in range(len(terms.feature)):
        values, first = packs(work.features)[term, rows], term * len(nodes.baseline) + run.first
        place, link = at.alpha + terms.place[term], terms.link[term]
        alpha, pulls, d_alpha = theta[place], packs(work.d_log_hazard)[0, rows], splat(0.0)
        is_plain = link == _IDENTITY and len(work.log_hazard) == 1
        if not is_plain:  # then the feature's adjoint is α · pulls here too, with 1 for α
            alpha, pulls = 1.0, packs(work.d_feature)[rows]
            for node in range(run.size):
                pulls[node] = splat(0.0)
            for cause in range(len(work.log_hazard)):
                own, of_cause = (
                    place + cause_shift(at, cause),
                    packs(work.d_log_hazard)[cause, rows],
                )
                _linked_adjoint(terms, link, theta[own:], values, of_cause, pulls, d_theta[own:])

        if terms.feature[term] == _LINEAR:
            d_own_shift = splat(0.0)
            for node in range(run.size):
                d_alpha += pulls[node] * values[node]
                d_own_shift += pulls[node]
                linear_adjoint(nodes.stencil, first + node, alpha * pulls[node], d_knots)
            d_shift += alpha * terms.shifted[term] * d_own_shift
        elif terms.feature[term] == _ROOT:
            for node in range(run.size):
                d_alpha += pulls[node] * values[node]
                d_squared = if_positive(values[node], 0.5 * alpha * pulls[node] / values[node])
                quadratic_adjoint(nodes.stencil, first + node, d_squared, knots, d_knots)
        else:
            d_trend = splat(0.0)
            for node in range(run.size):
                d_alpha += pulls[node] * values[node]
                d_trend += pulls[node] * values[node] * nodes.time[first + node]
            packs(work.log_sd)[1] += alpha * d_alpha
            if population.location_scale:
                d_theta[at.noise + 1] += alpha * d_trend
        if is_plain:
            d_theta[place] += d_alpha
    return d_shift


@kernel
def _add_linked(terms: Terms, link: int, alpha: Floats, values: Packs, log_hazard: Packs) -> None:
    if link == _IDENTITY:
        for node in range(len(values)):
            log_hazard[node] += alpha[0] * values[node]
        return
    if link == _ABSOLUTE:
        for node in range(len(values)):
            log_hazard[node] += alpha[0] * maximum(values[node], 0.0 - values[node])
        return
    constant, trend = _spline_weight(terms, 0, alpha), _spline_weight(terms, 1, alpha)
    for node in range(len(values)):
        log_hazard[node] += constant + trend * values[node]
    for k in range(len(terms.spline_knots)):
        weight = _spline_weight(terms, 2 + k, alpha)
        for node in range(len(values)):
            beyond = maximum(values[node] - terms.spline_knots[k], 0.0)
            log_hazard[node] += weight * beyond * beyond * beyond


@kernel
def _linked_adjoint(
    terms: Terms,
    link: int,
    alpha: Floats,
    values: Packs,
    d_log_hazard: Packs,
    d_values: Packs,
    d_alpha: Packs,
) -> None:
    """Add to ``d_values`` and ``d_alpha``."""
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
    trend, d_constant, d_trend = _spline_weight(terms, 1, alpha), splat(0.0), splat(0.0)
    for node in range(len(values)):
        d_values[node] += trend * d_log_hazard[node]
        d_constant += d_log_hazard[node]
        d_trend += d_log_hazard[node] * values[node]
    _spline_weight_adjoint(terms, 0, d_constant, d_alpha)
    _spline_weight_adjoint(terms, 1, d_trend, d_alpha)
    for k in range(len(terms.spline_knots)):
        weight, d_weight = _spline_weight(terms, 2 + k, alpha), splat(0.0)
        for node in range(len(values)):
            beyond = maximum(values[node] - terms.spline_knots[k], 0.0)
            pull = d_log_hazard[node] * beyond * beyond
            d_values[node] += 3 * weight * pull
            d_weight += pull * beyond
        _spline_weight_adjoint(terms, 2 + k, d_weight, d_alpha)


@inline
def _spline_weight(terms: Terms, power: int, alpha: Floats) -> float:
    """The coefficient of 1, of x or of a truncated cube in the spline α'g(x)."""
    result = 0.0
    for j in range(len(terms.spline_weights)):
        result += alpha[j] * terms.spline_weights[j, power]
    return result


@inline
def _spline_weight_adjoint(terms: Terms, power: int, d_weight: Pack, d_alpha: Packs) -> None:
    for j in range(len(terms.spline_weights)):
        d_alpha[j] += terms.spline_weights[j, power] * d_weight
