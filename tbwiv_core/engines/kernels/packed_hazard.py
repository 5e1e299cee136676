"""The survival submodel laid out for the kernels: its terms, and its nodes block by block."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.engines.kernels.simd import LANES, aligned_zeros, blocked
from tbwiv_core.model.design import Design
from tbwiv_core.model.hazard.term import Feature, Term
from tbwiv_core.model.hazard.varying import Varying
from tbwiv_core.model.joint import JointModel


class Terms(NamedTuple):
    """The model's terms, one entry each. ``place`` is that of the first coefficient in α."""

    feature: Ints
    link: Ints
    place: Ints
    shifted: Floats
    spline_knots: Floats
    spline_weights: Floats
    needs_area: bool


class Stencil(NamedTuple):
    """Row r has the entries ``start[r]:start[r + 1]``, each a cell and four numbers or packs."""

    start: Ints
    cell: Ints
    weight: Floats


class Nodes(NamedTuple):
    """What the log hazard needs at a set of times.

    ``stencil`` and the lagged ``time`` have a row for each node of one term, then of the next.
    """

    stencil: Stencil
    time: Floats
    baseline: Floats


class Survival(NamedTuple):
    """A block uses the shared nodes ``span[block]``, and the first ``own_count[block]`` of its own.

    Those are the exit, then the rest. The bases are (knot, value or second derivative, function).
    A knot's gap is the one before it. ``stratum`` and ``event`` have an indicator for each stratum
    and cause, and ``varying`` is (block, term, row of the workbench).
    """

    terms: Terms
    mean_knots: Floats
    subject_knots: Floats
    knot_times: Floats
    knot_gaps: Floats
    reach: Ints
    marker_covariates: Floats
    trend_covariates: Floats
    hazard_covariates: Floats
    varying: Floats
    stratum: Floats
    event: Floats
    span: Ints
    shared: Nodes
    shared_weight: Floats
    own_count: Ints
    own: Nodes
    own_weight: Floats


def pack_hazard(design: Design, order: Ints) -> Survival:
    model, rule = design.model, design.quadrature
    padded = np.pad(order, (0, -len(order) % LANES), mode="edge").reshape(-1, LANES)
    own_times = np.column_stack([design.followup, rule.own_times])[padded].swapaxes(1, 2)
    span = np.column_stack([rule.first[padded].min(axis=1), rule.last[padded].max(axis=1)])
    knots, trajectory = model.stencils.knots, model.trajectory
    last_cell = np.searchsorted(knots[1:-1], design.followup[padded].max(axis=1), side="right")
    shared, own = _nodes(model, rule.shared_times, lanes=1), _nodes(model, own_times.ravel(), LANES)
    needs_area = any((nodes.stencil.cell >= len(knots)).any() for nodes in (shared, own))
    return Survival(
        terms=_terms(model, needs_area=needs_area),
        mean_knots=np.stack([trajectory.mean(knots, order) for order in (0, 2)], axis=1),
        subject_knots=np.stack([trajectory.subject(knots, order) for order in (0, 2)], axis=1),
        knot_times=knots.copy(),
        knot_gaps=np.diff(knots, prepend=knots[0]),
        reach=last_cell + 2,
        marker_covariates=blocked(design.marker_covariates[order]),
        trend_covariates=blocked(design.trend_covariates[order]),
        hazard_covariates=blocked(design.hazard_covariates[order]),
        varying=_varying(design.varying, padded, span, rule.shared_times, own_times),
        stratum=blocked(np.eye(model.strata)[design.stratum[order]]),
        event=blocked(design.events[order]),
        span=span,
        shared=shared,
        shared_weight=blocked(rule.exposure[order]),
        own_count=1 + (rule.own_weights > 0).sum(axis=1)[padded].max(axis=1),
        own=own,
        own_weight=blocked(np.pad(rule.own_weights[order], ((0, 0), (1, 0)))),
    )


def _varying(
    varying: Varying, subjects: Ints, span: Ints, shared_times: Floats, own_times: Floats
) -> Floats:
    """``subjects`` is (block, lane), and ``own_times`` (block, node, lane)."""
    rows = len(shared_times) + own_times.shape[1]
    packed = aligned_zeros(len(subjects), varying.values.shape[1], rows)
    if packed.size:
        times = np.zeros((len(subjects), rows, LANES))
        for block, (first, last) in enumerate(span):
            times[block, : last - first] = shared_times[first:last, None]
            times[block, last - first :][: own_times.shape[1]] = own_times[block]
        packed[:] = np.moveaxis(varying.at(subjects[:, None], times), -1, 1)
    return packed


def _terms(model: JointModel, *, needs_area: bool) -> Terms:
    terms = model.terms.values()
    return Terms(
        feature=np.array([term.feature for term in terms], np.int64),
        link=np.array([term.link for term in terms], np.int64),
        place=np.array([place.start for place in model.places.values()], np.int64),
        shifted=np.array([term.shifted for term in terms], float),
        spline_knots=model.spline.knots.copy(),
        spline_weights=model.spline.weights.copy(),
        needs_area=needs_area,
    )


def _nodes(model: JointModel, times: Floats, lanes: int) -> Nodes:
    """Each run of ``lanes`` times makes one node."""
    terms, lay_out = model.terms.values(), blocked if lanes > 1 else np.ascontiguousarray
    entries = [_entries(model, term, times) for term in terms]
    return Nodes(
        _stencil(sparse.vstack(entries, format="coo"), lanes),
        lay_out(np.concatenate([term.lagged(times) for term in terms])),
        lay_out(model.baseline_terms(times)),
    )


def _entries(model: JointModel, term: Term, times: Floats) -> sparse.coo_array:
    """The term's stencil, with four columns for each cell as ``knots.py`` has them."""
    rows, knots = term.rows(model.stencils, times).tocoo(), len(model.stencils.knots)
    kind, knot = np.divmod(rows.col.astype(np.int64), knots)
    if term.feature == Feature.ROOT:  # a square, a product of neighbours, or an integral
        key = rows.row.astype(np.int64) * knots + knot
        is_right = (kind == 0) & (np.isin(key - 1, key[kind == 1]) | (knot == knots - 1))
        cell, place = knot - is_right, np.where(kind == 2, 3, kind + 2 * is_right)
    else:  # a level, a curvature or an area. The first two are paired off from a row's last knot.
        last = np.zeros(len(times), np.int64)
        np.maximum.at(last, rows.row, knot * (kind < 2))
        is_right = (kind < 2) & ((last[rows.row] - knot) % 2 == 0) & (knot > 0)
        cell, place = knot - is_right + knots * (kind == 2), 2 * (kind == 1) + is_right
    return sparse.coo_array((rows.data, (rows.row, 4 * cell + place)), (len(times), 8 * knots))


def _stencil(entries: sparse.coo_array, lanes: int) -> Stencil:
    """Group a node's entries by cell."""
    rows, cells = entries.shape[0], entries.shape[1] // 4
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
