"""A Design laid out for the kernels: sufficient statistics, in blocks of LANES subjects.

Subjects with like follow-up share a block. The last block is padded with subjects who have no data;
their effects are independent of everything else, and are dropped from the draws. See
docs/mathematics.md#the-joint-likelihood.
"""

from typing import Any, NamedTuple

import numpy as np

from tbwiv_core.basis.face import cross_products, summing_matrix
from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.engines.kernels.packed_hazard import PackedSurvival, pack_hazard
from tbwiv_core.engines.kernels.population import PopulationModel, population_of
from tbwiv_core.engines.kernels.simd import LANES, aligned_zeros, blocked
from tbwiv_core.model.design import Design
from tbwiv_core.model.noise.kinds import Noise

_VISITS_AT_ONCE = 250_000


class MarkerStatistics(NamedTuple):
    """The cross-products of X, Z and y, after their rows are whitened for any learned noise.

    Attributes:
        zz, xz, zy: Z'Z, X'Z and Z'y of each subject, as (block, ..., lane).
        xz_rows: For each block, the row from which ``xz`` is 0: B-splines that start after its
            visits.
        squares: Each subject's cross-products of 1, y, t and the mean's basis. Unless each
            subject's residual sum of squares is needed, it has only 1 and y.
        counts: Each subject's number of visits.
        xx, xy, yy: X'X, X'y and y'y, summed over subjects.
        visits: The number of visits in all.
    """

    zz: Floats
    xz: Floats
    xz_rows: Ints
    zy: Floats
    squares: Floats
    counts: Floats
    xx: Floats
    xy: Floats
    yy: float
    visits: int


class PackedVisits(NamedTuple):
    """The visits themselves, which only the location-scale model needs. For others it is empty.

    A block's visits are the packs ``start[block]:start[block + 1]``. ``present`` is 1 in the lanes
    whose subject has that many visits, and 0 in the rest.
    """

    start: Ints
    time: Floats
    marker: Floats
    present: Floats


class PackedData(NamedTuple):
    """All that the kernels read of a model and its data."""

    population: PopulationModel
    marker: MarkerStatistics
    visits: PackedVisits
    survival: PackedSurvival


def subject_order(design: Design) -> Ints:
    """Return the design's subjects in the blocks' order, which puts like follow-up together."""
    return np.lexsort([design.followup, design.entry, design.quadrature.last])


def pack(design: Design, *, squares_by_subject: bool = False) -> PackedData:
    """Lay a design out for the kernels.

    ``squares_by_subject`` keeps subjects' residual sums of squares apart even if they share one σ.
    """
    order = subject_order(design)
    return PackedData(
        population_of(design),
        _marker_statistics(design, order, squares_by_subject or design.model.noise.has_own_sd),
        _packed_visits(design, order),
        pack_hazard(design, order),
    )


def _marker_statistics(design: Design, order: Ints, squares_by_subject: bool) -> MarkerStatistics:
    """Return the marker's cross-products.

    They are summed a run of visits at a time, since all rows of dense readings would take
    gigabytes.
    """
    sums: dict[str, Any] = {}
    for part in design.by_runs_of_visits(_VISITS_AT_ONCE):
        for name, values in _sums(part, order, squares_by_subject).items():
            sums[name] = sums.get(name, 0) + values
    xz = blocked(sums["xz"])
    return MarkerStatistics(
        zz=blocked(sums["zz"]),
        xz=xz,
        xz_rows=(xz.any(axis=(2, 3)) * np.arange(1, len(sums["xx"]) + 1)).max(axis=1),
        zy=blocked(sums["zy"]),
        squares=blocked(sums["squares"]),
        counts=blocked(sums["counts"]),
        xx=sums["xx"],
        xy=sums["xy"],
        yy=float(sums["yy"]),
        visits=len(design.time),
    )


def _sums(design: Design, order: Ints, squares_by_subject: bool) -> dict[str, Any]:
    """Return the cross-products over this design's visits, by the names of their fields."""
    sum_by_subject = summing_matrix(design.subject, len(order))[order]
    rows = design.fixed_rows, design.subject_rows, design.marker, np.vander(design.time, 2, True)
    x, z, y, line = map(design.covariance.whiten, rows)
    columns = np.column_stack([line[:, 0], y, line[:, 1], x[:, design.beta_size :]])
    if not squares_by_subject:
        columns = columns[:, :2]
    squares = cross_products(sum_by_subject, columns, columns)
    squares[:, 1, 1] += sum_by_subject @ design.covariance.unseen_squares
    return {
        "zz": cross_products(sum_by_subject, z, z),
        "xz": cross_products(sum_by_subject, x, z),
        "zy": sum_by_subject @ (z * y[:, None]),
        "squares": squares,
        "counts": sum_by_subject @ np.ones(len(y)),
        "xx": x.T @ x,
        "xy": x.T @ y,
        "yy": y @ y,
    }


def _packed_visits(design: Design, order: Ints) -> PackedVisits:
    """Return the visits as packs for the location-scale model, and none for any other."""
    used = slice(None if design.model.noise == Noise.LOCATION_SCALE else 0)
    subject = design.subject[used]
    block, lane = np.divmod(np.argsort(order)[subject], LANES)
    rank = np.arange(len(subject)) - np.searchsorted(subject, subject)  # they are in order
    most_visits = np.zeros(-(-len(order) // LANES), np.int64)
    np.maximum.at(most_visits, block, rank + 1)
    start = np.r_[0, np.cumsum(most_visits)]
    columns = aligned_zeros(3, start[-1])
    columns[:, start[block] + rank, lane] = (
        design.time[used],
        design.marker[used],
        np.ones(len(subject)),
    )
    return PackedVisits(start, *columns)
