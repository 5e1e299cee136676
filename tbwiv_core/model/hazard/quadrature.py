"""Integrating each subject's hazard from entry to exit, on a grid that subjects share.

Follow-up is cut into panels of three Gauss-Legendre nodes. A subject uses the shared nodes of the
panels that it spans whole, and nodes of its own on the part-panels at either end. Where one of its
covariates changes, it has nodes of its own on either side, in place of that panel's.

A *singular* hazard is like t^(a−1) at the origin, as the Weibull's is. For it, an interval from the
origin has a rule of its own, and one that starts near the origin is cut finer.
"""

from dataclasses import dataclass

import numpy as np

from tbwiv_core.basis.splines import Domain
from tbwiv_core.common.arrays import Bools, Floats, Ints
from tbwiv_core.model.scales import CURVES_END

ORDER = 3
_EVENT_SHARE = 0.3  # of the panels follow the events; the rest are spread evenly
_WIDEST_RATIO = 3.0  # of the ends of an interval, if the hazard is singular

# ∫₀¹ t^(a−1) dt by the nodes t = exp(−depth) and the weights t·mass: the sum of seven exponentials
# that best fits 1/a. It is right to 0.06% for every a from 0.05 to 12.
_DEPTHS = np.array([57.6146, 21.8887, 8.45732, 3.25699, 1.21789, 0.394649, 0.0672451])
_MASSES = np.array([57.5438, 20.8699, 8.03911, 3.13076, 1.24442, 0.511345, 0.176598])


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Subject i uses the shared nodes ``first[i]:last[i]``, less any ``cut``, and its own row.

    A row of the own nodes ends with those of no weight, if it has any.
    """

    shared_times: Floats
    shared_weights: Floats
    first: Ints
    last: Ints
    own_times: Floats
    own_weights: Floats
    cut: Bools | bool = False

    @property
    def exposure(self) -> Floats:
        """The weight of each shared node for each subject, as (subject, node)."""
        node = np.arange(len(self.shared_times))
        spanned = (self.first[:, None] <= node) & (node < self.last[:, None])
        return self.shared_weights * (spanned & np.logical_not(self.cut))


def panel_edges(event_times: Floats, panels: int, span: Domain = (0, CURVES_END)) -> Floats:
    """Edges that are closer together where events are dense."""
    grid = np.linspace(*span, 2001)
    share_of_events = np.interp(
        grid, np.sort(event_times), np.linspace(0, 1, len(event_times)), 0, 1
    )
    measure = (1 - _EVENT_SHARE) * (grid - span[0]) / (
        span[1] - span[0]
    ) + _EVENT_SHARE * share_of_events
    return np.interp(np.linspace(measure[0], measure[-1], panels + 1), measure, grid)


def quadrature(
    edges: Floats,
    entry: Floats,
    followup: Floats,
    changes: tuple[Ints, Floats] | None = None,
    *,
    singular: bool,
) -> Quadrature:
    """``changes`` are the subjects and times at which a hazard jumps."""
    first = np.searchsorted(edges[:-1], entry, side="left")  # the first edge at or after entry
    last = np.searchsorted(edges[1:-1], followup, side="left")  # the panel that holds the exit
    tail_start = np.maximum(edges[last], entry)
    has_head = entry < np.minimum(edges[first], tail_start)
    shared_times, shared_weights = _rule(edges[:-1], edges[1:], singular)
    used = shared_weights > 0
    starts = np.r_[0, used.sum(axis=1).cumsum()]

    cut: Bools | bool = False
    if changes is not None and len(changes[0]):
        subject, time = changes
        inside = (entry[subject] < time) & (time < followup[subject])
        subject, time = subject[inside], time[inside]
        panel = np.searchsorted(edges[1:-1], time, side="right")
        is_cut = np.zeros((len(entry), len(edges) - 1), bool)
        is_cut[subject, panel] = True
        cut = is_cut[:, np.nonzero(used)[0]]
        owners = np.r_[subject, subject, np.flatnonzero(has_head), : len(entry)]
        begins = np.r_[time, np.maximum(edges[panel], entry[subject]), entry[has_head], tail_start]
        times, weights = _pieces(edges, followup, owners, begins, singular)
    else:
        head = np.where(has_head, [entry, edges[first]], followup)
        pieces = [_rule(tail_start, followup, singular), _rule(head[0], head[1], singular)]
        times, weights = _weighty_first(*map(np.hstack, zip(*pieces, strict=True)))
    return Quadrature(
        shared_times[used],
        shared_weights[used],
        first=starts[np.minimum(first, last)],
        last=starts[last],
        own_times=np.where(weights > 0, times, followup[:, None]),
        own_weights=weights,
        cut=cut,
    )


def stretches(edges: Floats, times: Floats, *, singular: bool) -> tuple[Floats, Floats]:
    """Nodes, and weights as (time, node), for the integrals from the first of the times to each.

    The nodes are in order.
    """
    cuts = np.union1d(times, edges[(times[0] < edges) & (edges < times[-1])])
    nodes, weights = _rule(cuts[:-1], cuts[1:], singular)
    nodes, weights = nodes[weights > 0], weights[weights > 0]
    return nodes, weights * (nodes < times[:, None])


def _pieces(
    edges: Floats, followup: Floats, owners: Ints, starts: Floats, singular: bool
) -> tuple[Floats, Floats]:
    """Nodes and weights by subject. A piece ends at its owner's next start, an edge or the exit."""
    pairs = np.unique(np.column_stack([owners, starts]), axis=0)
    owners, starts = pairs[:, 0].astype(int), pairs[:, 1]
    is_last = np.diff(owners, append=-1) != 0
    stops = np.where(is_last, followup[owners], np.roll(starts, -1))
    next_edge = np.r_[edges[1:-1], np.inf][np.searchsorted(edges[1:-1], starts, side="right")]
    times, weights = _rule(starts, np.minimum(stops, next_edge), singular)
    owners = owners[np.nonzero(used := weights > 0)[0]]
    rank = np.arange(len(owners)) - np.searchsorted(owners, owners)
    rows = np.zeros((2, len(followup), rank.max() + 1))
    rows[:, owners, rank] = times[used], weights[used]
    return rows[0], rows[1]


def _rule(start: Floats, stop: Floats, singular: bool) -> tuple[Floats, Floats]:
    """Nodes and weights, one row an interval. A node that an interval has no need of weighs 0."""
    if not singular:
        return _gauss(start, stop)
    at_origin = start == 0
    start = np.where(at_origin, stop, start)
    parts = np.ceil(np.log(stop / start) / np.log(_WIDEST_RATIO)).clip(min=1)

    def cut(part: int) -> Floats:
        return np.where(part < parts, start * (stop / start) ** (part / parts), stop)

    pieces = [_gauss(cut(part), cut(part + 1)) for part in range(int(parts.max(initial=1)))]
    graded = np.outer(stop, np.exp(-_DEPTHS))
    pieces.append((graded, at_origin[:, None] * _MASSES * graded))
    return np.hstack([times for times, _ in pieces]), np.hstack([weights for _, weights in pieces])


def _gauss(start: Floats, stop: Floats) -> tuple[Floats, Floats]:
    """An interval from the origin is integrated in √t, with which cumulative curvature starts."""
    nodes, weights = np.polynomial.legendre.leggauss(ORDER)
    fraction, weights = (nodes + 1) / 2, weights / 2
    power, width = np.where(start == 0, 2, 1)[:, None], (stop - start)[:, None]
    stretch = power * fraction ** (power - 1)
    return start[:, None] + width * fraction**power, width * weights * stretch


def _weighty_first(times: Floats, weights: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(weights == 0, axis=1, stable=True)[:, : (weights > 0).sum(axis=1).max()]
    return np.take_along_axis(times, order, 1), np.take_along_axis(weights, order, 1)
