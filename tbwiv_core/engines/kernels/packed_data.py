"""A Design laid out for the kernels: sufficient statistics, in blocks of LANES subjects.

Subjects with like follow-up share a block. The last block is padded with subjects who have no
data; their effects are independent of everything else, and are dropped from the draws.
"""

from typing import Any, NamedTuple

import numpy as np

from tbwiv_core.basis.face import by_subject, cross_products
from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.engines.kernels.packed_hazard import Survival, pack_hazard
from tbwiv_core.engines.kernels.population import Population, population_of
from tbwiv_core.engines.kernels.simd import LANES, aligned_zeros, blocked
from tbwiv_core.model.design import Design
from tbwiv_core.model.noise.kinds import Noise

_VISITS_AT_ONCE = 250_000


class Marker(NamedTuple):
    """Cross-products of X, Z and y: those with Z for each subject, the others summed.

    The rows are whitened first. A block's ``xz`` is 0 from row ``reach[block]`` on: B-splines that
    start after its visits. Where each subject's residual sum of squares is needed, ``squares`` has
    the cross-products of 1, y, t and the mean's basis. ``counts`` are subjects' numbers of visits.
    """

    zz: Floats
    xz: Floats
    reach: Ints
    zy: Floats
    squares: Floats
    counts: Floats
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


class PackedData(NamedTuple):
    population: Population
    marker: Marker
    visits: Visits
    survival: Survival


def subject_order(design: Design) -> Ints:
    return np.lexsort([design.followup, design.entry, design.quadrature.last])


def pack(design: Design, *, own_squares: bool = False) -> PackedData:
    """``own_squares`` keeps subjects' residuals apart even where they share one σ."""
    order = subject_order(design)
    return PackedData(
        population_of(design),
        _marker(design, order, own_squares or design.model.noise.has_own_sd),
        _visits(design, order),
        pack_hazard(design, order),
    )


def _marker(design: Design, order: Ints, own_squares: bool) -> Marker:
    """Sum a run of visits at a time, since all the rows of dense readings would take gigabytes."""
    sums: dict[str, Any] = {}
    for part in design.by_runs_of_visits(_VISITS_AT_ONCE):
        for name, values in _sums(part, order, own_squares).items():
            sums[name] = sums.get(name, 0) + values
    xz = blocked(sums["xz"])
    return Marker(
        zz=blocked(sums["zz"]),
        xz=xz,
        reach=(xz.any(axis=(2, 3)) * np.arange(1, len(sums["xx"]) + 1)).max(axis=1),
        zy=blocked(sums["zy"]),
        squares=blocked(sums["squares"]),
        counts=blocked(sums["counts"]),
        xx=sums["xx"],
        xy=sums["xy"],
        yy=float(sums["yy"]),
        visits=len(design.time),
    )


def _sums(design: Design, order: Ints, own_squares: bool) -> dict[str, Any]:
    total = by_subject(design.subject, len(order))[order]
    rows = design.fixed_rows, design.subject_rows, design.marker, np.vander(design.time, 2, True)
    x, z, y, line = map(design.covariance.whiten, rows)
    own = np.column_stack([line[:, 0], y, line[:, 1], x[:, design.beta_size :]])
    own = own if own_squares else own[:, :2]
    squares = cross_products(total, own, own)
    squares[:, 1, 1] += total @ design.covariance.unseen_squares
    return {
        "zz": cross_products(total, z, z),
        "xz": cross_products(total, x, z),
        "zy": total @ (z * y[:, None]),
        "squares": squares,
        "counts": total @ np.ones(len(y)),
        "xx": x.T @ x,
        "xy": x.T @ y,
        "yy": y @ y,
    }


def _visits(design: Design, order: Ints) -> Visits:
    used = slice(None if design.model.noise == Noise.LOCATION_SCALE else 0)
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
