"""The survival submodel laid out for the kernels: its terms, and its nodes block by block.

See docs/mathematics.md#the-hazards-quadrature and #curvature-as-a-quadratic-form.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.engines.kernels.simd import LANES, aligned_zeros, blocked
from tbwiv_core.model.design import Design
from tbwiv_core.model.hazard.term import Feature, Term
from tbwiv_core.model.hazard.varying import VaryingCovariates
from tbwiv_core.model.joint import JointModel


class PackedTerms(NamedTuple):
    """The hazard's terms as arrays, with one entry a term in the first four.

    Attributes:
        feature, link: The numbers of its ``Feature`` and ``Link``.
        place: The place of its first coefficient in α.
        shifted: 1 if the covariates' effect on the marker counts in it, and else 0.
        spline_knots, spline_weights: The level spline's, whose weights are on 1, x and each
            truncated cube.
        needs_area: Whether any term reads the integral of μ.
    """

    feature: Ints
    link: Ints
    place: Ints
    shifted: Floats
    spline_knots: Floats
    spline_weights: Floats
    needs_area: bool


class Stencil(NamedTuple):
    """A sparse linear form in a trajectory's numbers at the knots, as ``knots.py`` describes.

    Row r has the entries ``start[r]:start[r + 1]``, each a cell and four numbers or packs.
    """

    start: Ints
    cell: Ints
    weight: Floats


class HazardNodes(NamedTuple):
    """What the log hazard needs at a set of times.

    ``stencil`` and the lagged ``time`` have a row for each node of one term, then of the next.
    """

    stencil: Stencil
    time: Floats
    baseline: Floats


class PackedSurvival(NamedTuple):
    """The outcomes, covariates and quadrature nodes, with subjects' arrays as (block, ..., lane).

    Attributes:
        mean_knots, subject_knots: The two bases, as (knot, value or second derivative, function).
        knot_gaps: The gap before each knot, which is 0 for the first.
        knots_used: How many knots each block's follow-up needs.
        varying: The time-varying covariates, as (block, covariate, row of the work arrays, lane).
        stratum, event: An indicator for each stratum, and for each cause.
        span: For each block, the start and stop of the shared nodes that it uses.
        shared, shared_weight: The nodes that subjects share, and each subject's weight on each.
        own, own_weight: Each block's own nodes, of which the exit is first, and their weights.
        own_count: How many of its own nodes each block uses.
    """

    terms: PackedTerms
    mean_knots: Floats
    subject_knots: Floats
    knot_times: Floats
    knot_gaps: Floats
    knots_used: Ints
    marker_covariates: Floats
    trend_covariates: Floats
    hazard_covariates: Floats
    varying: Floats
    stratum: Floats
    event: Floats
    span: Ints
    shared: HazardNodes
    shared_weight: Floats
    own_count: Ints
    own: HazardNodes
    own_weight: Floats


def pack_hazard(design: Design, order: Ints) -> PackedSurvival:
    """Lay the survival submodel out in blocks, with the subjects in this order."""
    model = design.model
    rule = design.quadrature
    padded = np.pad(order, (0, -len(order) % LANES), mode="edge").reshape(-1, LANES)
    own_times = np.column_stack([design.followup, rule.own_times])[padded].swapaxes(1, 2)
    span = np.column_stack([rule.first[padded].min(axis=1), rule.last[padded].max(axis=1)])
    knots = model.stencils.knots
    trajectory = model.trajectory
    last_cell = np.searchsorted(knots[1:-1], design.followup[padded].max(axis=1), side="right")
    shared_nodes = _nodes_at(model, rule.shared_times, lanes=1)
    own_nodes = _nodes_at(model, own_times.ravel(), LANES)
    needs_area = any(
        (nodes.stencil.cell >= len(knots)).any() for nodes in (shared_nodes, own_nodes)
    )
    return PackedSurvival(
        terms=_packed_terms(model, needs_area=needs_area),
        mean_knots=np.stack([trajectory.mean(knots, order) for order in (0, 2)], axis=1),
        subject_knots=np.stack([trajectory.subject(knots, order) for order in (0, 2)], axis=1),
        knot_times=knots.copy(),
        knot_gaps=np.diff(knots, prepend=knots[0]),
        knots_used=last_cell + 2,
        marker_covariates=blocked(design.marker_covariates[order]),
        trend_covariates=blocked(design.trend_covariates[order]),
        hazard_covariates=blocked(design.hazard_covariates[order]),
        varying=_varying_at_nodes(design.varying, padded, span, rule.shared_times, own_times),
        stratum=blocked(np.eye(model.strata)[design.stratum[order]]),
        event=blocked(design.events[order]),
        span=span,
        shared=shared_nodes,
        shared_weight=blocked(rule.exposure[order]),
        own_count=1 + (rule.own_weights > 0).sum(axis=1)[padded].max(axis=1),
        own=own_nodes,
        own_weight=blocked(np.pad(rule.own_weights[order], ((0, 0), (1, 0)))),
    )


def _varying_at_nodes(
    varying: VaryingCovariates, subjects: Ints, span: Ints, shared_times: Floats, own_times: Floats
) -> Floats:
    """Return the time-varying covariates at each block's nodes, in the work arrays' order.

    ``subjects`` is (block, lane), and ``own_times`` (block, node, lane).
    """
    rows = len(shared_times) + own_times.shape[1]
    packed = aligned_zeros(len(subjects), varying.values.shape[1], rows)
    if packed.size:
        times = np.zeros((len(subjects), rows, LANES))
        for block, (first, last) in enumerate(span):
            times[block, : last - first] = shared_times[first:last, None]
            times[block, last - first :][: own_times.shape[1]] = own_times[block]
        packed[:] = np.moveaxis(varying.at(subjects[:, None], times), -1, 1)
    return packed


def _packed_terms(model: JointModel, *, needs_area: bool) -> PackedTerms:
    """Return the model's terms as arrays, which Numba can read."""
    terms = model.terms.values()
    return PackedTerms(
        feature=np.array([term.feature for term in terms], np.int64),
        link=np.array([term.link for term in terms], np.int64),
        place=np.array([place.start for place in model.places.values()], np.int64),
        shifted=np.array([term.shifted for term in terms], float),
        spline_knots=model.spline.knots.copy(),
        spline_weights=model.spline.weights.copy(),
        needs_area=needs_area,
    )


def _nodes_at(model: JointModel, times: Floats, lanes: int) -> HazardNodes:
    """Return the nodes at these times, of which each run of ``lanes`` makes one node."""
    terms = model.terms.values()
    lay_out = blocked if lanes > 1 else np.ascontiguousarray
    entries = [_entries_by_cell(model, term, times) for term in terms]
    return HazardNodes(
        _stencil(sparse.vstack(entries, format="coo"), lanes),
        lay_out(np.concatenate([term.lagged(times) for term in terms])),
        lay_out(model.baseline_terms(times)),
    )


def _entries_by_cell(model: JointModel, term: Term, times: Floats) -> sparse.coo_array:
    """Return a term's stencil at these times, regrouped so that each cell's weights lie together.

    A stencil has three blocks of columns, each with one for every knot. The kernels read four
    weights for each cell, which is the interval between two knots, so the result's column is 4 ×
    cell + place. ``kind`` is an entry's block, and ``is_right`` is whether it belongs to the right-
    hand knot of its cell. ``knots.py`` lists the four places.
    """
    rows = term.rows(model.stencils, times).tocoo()
    knots = len(model.stencils.knots)
    kind, knot = np.divmod(rows.col.astype(np.int64), knots)
    if term.feature == Feature.ROOT:  # a square, a product of neighbours, or an integral
        key = rows.row.astype(np.int64) * knots + knot
        is_right = (kind == 0) & (np.isin(key - 1, key[kind == 1]) | (knot == knots - 1))
        cell = knot - is_right
        place = np.where(kind == 2, 3, kind + 2 * is_right)
    else:  # a level, a curvature or an area. The first two are paired off from a row's last knot.
        last = np.zeros(len(times), np.int64)
        np.maximum.at(last, rows.row, knot * (kind < 2))
        is_right = (kind < 2) & ((last[rows.row] - knot) % 2 == 0) & (knot > 0)
        cell = knot - is_right + knots * (kind == 2)
        place = 2 * (kind == 1) + is_right
    return sparse.coo_array((rows.data, (rows.row, 4 * cell + place)), (len(times), 8 * knots))


def _stencil(entries: sparse.coo_array, lanes: int) -> Stencil:
    """Return the entries as a ``Stencil``, with those of each node grouped by cell."""
    rows = entries.shape[0]
    cells = entries.shape[1] // 4
    node, lane = np.divmod(entries.row.astype(np.int64), lanes)
    cell, place = np.divmod(entries.col, 4)
    keys, entry = np.unique(node * cells + cell, return_inverse=True)
    weight = aligned_zeros(len(keys), 4)
    weight[entry, place, lane] = entries.data
    start = np.searchsorted(keys, cells * np.arange(rows // lanes + 1))
    return Stencil(
        start.astype(np.uint32),
        (keys % cells).astype(np.uint32),
        weight if lanes > 1 else weight[:, :, 0].copy(),
    )
