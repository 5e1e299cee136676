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
    """The nodes and weights that integrate each subject's hazard from entry to exit.

    Attributes:
        shared_times, shared_weights: The nodes of the whole panels, in order.
        first, last: Subject i spans the shared nodes ``first[i]:last[i]``.
        own_times, own_weights: Each subject's nodes on part-panels, as (subject, node). A row is
            padded at its end with nodes of no weight.
        cut: Whether a subject skips a shared node because a covariate changes in its panel, as
            (subject, node). It is just False if no covariate changes.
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
    """Return the edges of so many panels, which are closer together where events are dense."""
    start, stop = span
    grid = np.linspace(start, stop, 2001)
    ranks = np.linspace(0, 1, len(event_times))
    share_of_events = np.interp(grid, np.sort(event_times), ranks, left=0, right=1)
    measure = (1 - _EVENT_SHARE) * (grid - start) / (stop - start) + _EVENT_SHARE * share_of_events
    return np.interp(np.linspace(measure[0], measure[-1], panels + 1), measure, grid)


def quadrature(
    edges: Floats,
    entry: Floats,
    followup: Floats,
    changes: tuple[Ints, Floats] | None = None,
    *,
    singular: bool,
) -> Quadrature:
    """Return the rule that integrates each subject's hazard from ``entry`` to ``followup``.

    ``changes`` are the subjects and times at which a hazard jumps. Below, a subject's *head* is the
    part-panel after its entry, and its *tail* is the part-panel before its exit.
    """
    first = np.searchsorted(edges[:-1], entry, side="left")  # the first edge at or after entry
    last = np.searchsorted(edges[1:-1], followup, side="left")  # the panel that holds the exit
    tail_start = np.maximum(edges[last], entry)
    has_head = entry < np.minimum(edges[first], tail_start)
    shared_times, shared_weights = _interval_rules(edges[:-1], edges[1:], singular)
    used = shared_weights > 0
    first_node_of_panel = np.r_[0, used.sum(axis=1).cumsum()]

    cut: Bools | bool = False
    if changes is not None and len(changes[0]):
        subject, time = changes
        inside = (entry[subject] < time) & (time < followup[subject])
        subject, time = subject[inside], time[inside]
        panel = np.searchsorted(edges[1:-1], time, side="right")
        is_cut = np.zeros((len(entry), len(edges) - 1), bool)
        is_cut[subject, panel] = True
        cut = is_cut[:, np.nonzero(used)[0]]
        # A piece starts at each change, at the start of its panel, and at each head and tail.
        owners = np.r_[subject, subject, np.flatnonzero(has_head), np.arange(len(entry))]
        starts = np.r_[time, np.maximum(edges[panel], entry[subject]), entry[has_head], tail_start]
        times, weights = _rules_of_pieces(edges, followup, owners, starts, singular)
    else:
        head_start, head_stop = np.where(has_head, [entry, edges[first]], followup)
        tail_times, tail_weights = _interval_rules(tail_start, followup, singular)
        head_times, head_weights = _interval_rules(head_start, head_stop, singular)
        times, weights = _used_nodes_first(
            np.hstack([tail_times, head_times]), np.hstack([tail_weights, head_weights])
        )
    return Quadrature(
        shared_times[used],
        shared_weights[used],
        first=first_node_of_panel[np.minimum(first, last)],
        last=first_node_of_panel[last],
        own_times=np.where(weights > 0, times, followup[:, None]),
        own_weights=weights,
        cut=cut,
    )


def cumulative_rule(edges: Floats, times: Floats, *, singular: bool) -> tuple[Floats, Floats]:
    """Return the nodes and weights that integrate from the first of the times to each of them.

    The nodes are in order, and the weights are (time, node).
    """
    cuts = np.union1d(times, edges[(times[0] < edges) & (edges < times[-1])])
    nodes, weights = _interval_rules(cuts[:-1], cuts[1:], singular)
    nodes, weights = nodes[weights > 0], weights[weights > 0]
    return nodes, weights * (nodes < times[:, None])


def _rules_of_pieces(
    edges: Floats, followup: Floats, owners: Ints, starts: Floats, singular: bool
) -> tuple[Floats, Floats]:
    """Return the nodes and weights of some pieces of follow-up, as (subject, node).

    Each piece belongs to a subject, its owner. It ends at that subject's next start, at the next
    edge or at the exit, whichever comes first.
    """
    pairs = np.unique(np.column_stack([owners, starts]), axis=0)
    owners, starts = pairs[:, 0].astype(int), pairs[:, 1]
    is_last = np.diff(owners, append=-1) != 0
    stops = np.where(is_last, followup[owners], np.roll(starts, -1))
    next_edge = np.r_[edges[1:-1], np.inf][np.searchsorted(edges[1:-1], starts, side="right")]
    times, weights = _interval_rules(starts, np.minimum(stops, next_edge), singular)

    used = weights > 0
    node_owners = owners[np.nonzero(used)[0]]
    rank = np.arange(len(node_owners)) - np.searchsorted(node_owners, node_owners)
    padded_times, padded_weights = np.zeros((2, len(followup), rank.max() + 1))
    padded_times[node_owners, rank] = times[used]
    padded_weights[node_owners, rank] = weights[used]
    return padded_times, padded_weights


def _interval_rules(start: Floats, stop: Floats, singular: bool) -> tuple[Floats, Floats]:
    """Return the nodes and weights of some intervals, as (interval, node).

    A node that an interval does not need has no weight. For a singular hazard, an interval from the
    origin takes the graded rule, and any other is cut into parts whose ends are in equal ratios.
    """
    if not singular:
        return _gauss_legendre(start, stop)
    at_origin = start == 0
    start = np.where(at_origin, stop, start)  # which leaves its Gauss nodes no weight
    parts = np.ceil(np.log(stop / start) / np.log(_WIDEST_RATIO)).clip(min=1)

    def start_of(part: int) -> Floats:
        return np.where(part < parts, start * (stop / start) ** (part / parts), stop)

    most_parts = int(parts.max(initial=1))
    rules = [_gauss_legendre(start_of(part), start_of(part + 1)) for part in range(most_parts)]
    graded = np.outer(stop, np.exp(-_DEPTHS))
    rules.append((graded, at_origin[:, None] * _MASSES * graded))
    return np.hstack([times for times, _ in rules]), np.hstack([weights for _, weights in rules])


def _gauss_legendre(start: Floats, stop: Floats) -> tuple[Floats, Floats]:
    """Return Gauss-Legendre nodes and weights, as (interval, node).

    An interval from the origin is integrated in √t, because cumulative curvature starts like √t.
    """
    nodes, weights = np.polynomial.legendre.leggauss(ORDER)
    fraction, weights = (nodes + 1) / 2, weights / 2
    power = np.where(start == 0, 2, 1)[:, None]
    width = (stop - start)[:, None]
    jacobian = power * fraction ** (power - 1)
    return start[:, None] + width * fraction**power, width * weights * jacobian


def _used_nodes_first(times: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Move each row's nodes of no weight to its end, and drop the columns that no row uses."""
    most_used = (weights > 0).sum(axis=1).max()
    order = np.argsort(weights == 0, axis=1, stable=True)[:, :most_used]
    return np.take_along_axis(times, order, 1), np.take_along_axis(weights, order, 1)
