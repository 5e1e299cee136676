"""A Design laid out for the kernels: sufficient statistics, in blocks of LANES subjects.

Subjects with like follow-up share a block. The last block is padded with subjects who have no
data; their effects are independent of everything else, and are dropped from the draws.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tbwiv_core.arrays import Floats, Ints
from tbwiv_core.basis.face import by_subject, cross_products
from tbwiv_core.engines.builtin.kernels.population import Population, population_of
from tbwiv_core.engines.builtin.kernels.simd import LANES, aligned_zeros
from tbwiv_core.model.design import Design
from tbwiv_core.model.joint import JointModel


class Stencil(NamedTuple):
    """Row r has the terms ``start[r]:start[r + 1]``, each a cell and four numbers or packs."""

    start: Ints
    cell: Ints
    weight: Floats


class Nodes(NamedTuple):
    """What the log hazard needs at a set of times."""

    level: Stencil
    wiv_squared: Stencil
    baseline: Floats
    time: Floats


class Marker(NamedTuple):
    """Cross-products of X, Z and y: those with Z for each subject, the others summed.

    A block's ``xz`` is 0 from row ``reach[block]`` on: B-splines that start after its visits.
    """

    zz: Floats
    xz: Floats
    reach: Ints
    zy: Floats
    xx: Floats
    xy: Floats
    yy: float
    visits: int


class Visits(NamedTuple):
    """For the location-scale model: a block's visits are the packs from ``start[block]`` on."""

    start: Ints
    time: Floats
    marker: Floats
    present: Floats


class Survival(NamedTuple):
    """A block uses the shared nodes ``span[block]``. Its own nodes are the exit, then the rest.

    The bases are (knot, value or second derivative, function). A knot's gap is the one before it.
    """

    mean_knots: Floats
    subject_knots: Floats
    knot_gaps: Floats
    reach: Ints
    marker_covariates: Floats
    hazard_covariates: Floats
    event: Floats
    span: Ints
    shared: Nodes
    shared_weight: Floats
    own: Nodes
    own_weight: Floats


class PackedData(NamedTuple):
    population: Population
    marker: Marker
    visits: Visits
    survival: Survival


def subject_order(design: Design) -> Ints:
    return np.lexsort([design.followup, design.entry, design.quadrature.last])


def pack(design: Design) -> PackedData:
    order = subject_order(design)
    return PackedData(
        population_of(design),
        _marker(design, order),
        _visits(design, order),
        _survival(design, order),
    )


def _marker(design: Design, order: Ints) -> Marker:
    total = by_subject(design.subject)[order]
    x, z, y = design.fixed_rows, design.subject_rows, design.marker
    xz = _blocked(cross_products(total, x, z))
    return Marker(
        zz=_blocked(cross_products(total, z, z)),
        xz=xz,
        reach=(xz.any(axis=(2, 3)) * np.arange(1, x.shape[1] + 1)).max(axis=1),
        zy=_blocked(total @ (z * y[:, None])),
        xx=x.T @ x,
        xy=x.T @ y,
        yy=float(y @ y),
        visits=len(y),
    )


def _visits(design: Design, order: Ints) -> Visits:
    used = slice(None if design.model.trajectory.has_own_noise else 0)
    subject = design.subject[used]
    block, lane = np.divmod(np.argsort(order)[subject], LANES)
    rank = np.arange(len(subject)) - np.searchsorted(subject, subject)  # they are in order
    most = np.zeros(-(-len(order) // LANES), np.int64)
    np.maximum.at(most, block, rank + 1)
    start = np.r_[0, np.cumsum(most)]
    columns = aligned_zeros(3, start[-1])
    columns[:, start[block] + rank, lane] = (
        design.time[used],
        design.marker[used],
        np.ones(len(subject)),
    )
    return Visits(start, *columns)


def _survival(design: Design, order: Ints) -> Survival:
    model, rule = design.model, design.quadrature
    padded = np.pad(order, (0, -len(order) % LANES), mode="edge").reshape(-1, LANES)
    own_times = np.column_stack([design.followup, rule.own_times])[padded].swapaxes(1, 2).ravel()
    knots, trajectory = model.stencils.knots, model.trajectory
    last_cell = np.searchsorted(knots[1:-1], design.followup[padded].max(axis=1), side="right")
    return Survival(
        mean_knots=np.stack([trajectory.mean(knots, order) for order in (0, 2)], axis=1),
        subject_knots=np.stack([trajectory.subject(knots, order) for order in (0, 2)], axis=1),
        knot_gaps=np.diff(knots, prepend=knots[0]),
        reach=last_cell + 2,
        marker_covariates=_blocked(design.marker_covariates[order]),
        hazard_covariates=_blocked(design.hazard_covariates[order]),
        event=_blocked(design.event[order]),
        span=np.column_stack([rule.first[padded].min(axis=1), rule.last[padded].max(axis=1)]),
        shared=_nodes(model, rule.shared_times, lanes=1),
        shared_weight=_blocked(rule.exposure[order]),
        own=_nodes(model, own_times, LANES),
        own_weight=_blocked(np.pad(rule.own_weights[order], ((0, 0), (1, 0)))),
    )


def _blocked(rows: Floats) -> Floats:
    """From (subject, ...) to (block, ..., lane), padded with zeros."""
    blocks, lane = np.divmod(np.arange(len(rows)), LANES)
    result = aligned_zeros(int(blocks[-1]) + 1, *rows.shape[1:])
    result[blocks, ..., lane] = rows
    return result


def _nodes(model: JointModel, times: Floats, lanes: int) -> Nodes:
    """Each run of ``lanes`` times makes one node."""
    knots = len(model.stencils.knots)
    level, wiv = model.stencils.level(times).tocoo(), model.wiv_squared(times).tocoo()
    lay_out = _blocked if lanes > 1 else np.ascontiguousarray

    is_bend, knot = np.divmod(level.col, knots)
    is_right = np.arange(level.nnz) % 2  # a row's four entries are in the order of its weights
    of_level = _stencil(level, knot - is_right, 2 * is_bend + is_right, lanes)

    kind, knot = np.divmod(wiv.col, knots)  # a square, a product of neighbours, or an integral
    key = wiv.row.astype(np.int64) * knots + knot
    is_right = (kind == 0) & (np.isin(key - 1, key[kind == 1]) | (knot == knots - 1))
    of_wiv = _stencil(wiv, knot - is_right, np.where(kind == 2, 3, kind + 2 * is_right), lanes)
    return Nodes(of_level, of_wiv, lay_out(model.baseline_terms(times)), lay_out(times))


def _stencil(entries: sparse.coo_array, cell: Ints, place: Ints, lanes: int) -> Stencil:
    """Group a node's entries by cell. ``place`` says which of the four weights each one is."""
    rows, width = entries.shape
    node, lane = np.divmod(entries.row.astype(np.int64), lanes)
    keys, term = np.unique(node * width + cell, return_inverse=True)
    weight = aligned_zeros(len(keys), 4)
    weight[term, place, lane] = entries.data
    start = np.searchsorted(keys, width * np.arange(rows // lanes + 1))
    return Stencil(
        start.astype(np.uint32),
        (keys % width).astype(np.uint32),
        weight if lanes > 1 else weight[:, :, 0].copy(),
    )
