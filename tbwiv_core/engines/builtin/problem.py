"""A Design laid out for the kernels: sufficient statistics, in blocks of LANES subjects.

Subjects with like follow-up share a block. The last block is padded with subjects who have no
data; their effects are independent of everything else, and are dropped from the draws.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tbwiv_core.arrays import Floats, Ints
from tbwiv_core.basis.face import by_subject, cross_products
from tbwiv_core.engines.builtin.population import Population, population_of
from tbwiv_core.engines.builtin.simd import LANES, aligned_zeros
from tbwiv_core.model.design import Design


class Stencil(NamedTuple):
    """Sparse rows: row r weighs ``column[start[r]:start[r + 1]]``, by numbers or by packs."""

    start: Ints
    column: Ints
    weight: Floats


class Nodes(NamedTuple):
    """What the log hazard needs at a set of times."""

    level: Stencil
    wiv_squared: Stencil
    baseline: Floats
    time: Floats


class Marker(NamedTuple):
    """Cross-products of X, Z and y: those with Z for each subject, the others summed."""

    zz: Floats
    zx: Floats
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
    """A block uses the shared nodes ``span[block]``. Its own nodes are the exit, then the rest."""

    mean_values: Floats
    subject_values: Floats
    knot_gaps: Floats
    marker_covariates: Floats
    hazard_covariates: Floats
    event: Floats
    span: Ints
    shared: Nodes
    shared_weight: Floats
    own: Nodes
    own_weight: Floats


class Problem(NamedTuple):
    population: Population
    marker: Marker
    visits: Visits
    survival: Survival


def subject_order(design: Design) -> Ints:
    return np.lexsort([design.followup, design.entry, design.quadrature.last])


def problem_of(design: Design) -> Problem:
    order = subject_order(design)
    return Problem(
        population_of(design),
        _marker(design, order),
        _visits(design, order),
        _survival(design, order),
    )


def _marker(design: Design, order: Ints) -> Marker:
    total = by_subject(design.subject)[order]
    x, z, y = design.fixed_rows, design.subject_rows, design.marker
    return Marker(
        zz=_blocked(cross_products(total, z, z)),
        zx=_blocked(cross_products(total, z, x)),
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
    rank = np.arange(len(subject)) - np.searchsorted(
        subject, subject
    )  # visits are in subject order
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
    own_terms = model.baseline_terms(own_times)
    return Survival(
        mean_values=model.knot_values(model.trajectory.mean),
        subject_values=model.knot_values(model.trajectory.subject),
        knot_gaps=np.diff(model.stencils.knots),
        marker_covariates=_blocked(design.marker_covariates[order]),
        hazard_covariates=_blocked(design.hazard_covariates[order]),
        event=_blocked(design.event[order]),
        span=np.column_stack([rule.first[padded].min(axis=1), rule.last[padded].max(axis=1)]),
        shared=Nodes(
            _shared_stencil(model.stencils.level(rule.shared_times)),
            _shared_stencil(model.wiv_squared(rule.shared_times)),
            np.ascontiguousarray(model.baseline_terms(rule.shared_times)),
            rule.shared_times,
        ),
        shared_weight=_blocked(rule.exposure[order]),
        own=Nodes(
            _own_stencil(model.stencils.level(own_times)),
            _own_stencil(model.wiv_squared(own_times)),
            _blocked(own_terms),
            _blocked(own_times),
        ),
        own_weight=_blocked(np.pad(rule.own_weights[order], ((0, 0), (1, 0)))),
    )


def _blocked(rows: Floats) -> Floats:
    """From (subject, ...) to (block, ..., lane), padded with zeros."""
    blocks, lane = np.divmod(np.arange(len(rows)), LANES)
    result = aligned_zeros(int(blocks[-1]) + 1, *rows.shape[1:])
    result[blocks, ..., lane] = rows
    return result


def _shared_stencil(rows: sparse.csr_array) -> Stencil:
    return Stencil(rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32), rows.data)


def _own_stencil(rows: sparse.csr_array) -> Stencil:
    """Merge each run of LANES rows into one, whose weights are packs."""
    entries, width = rows.tocoo(), rows.shape[1]
    node, lane = np.divmod(entries.row.astype(np.int64), LANES)
    keys, term = np.unique(node * width + entries.col, return_inverse=True)
    weight = aligned_zeros(len(keys))
    weight[term, lane] = entries.data
    start = np.searchsorted(keys, width * np.arange(rows.shape[0] // LANES + 1))
    return Stencil(start.astype(np.uint32), (keys % width).astype(np.uint32), weight)
