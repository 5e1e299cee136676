"""Integrating each subject's hazard from entry to exit, on a grid that subjects share.

Follow-up is cut into panels of three Gauss-Legendre nodes. A subject uses the shared nodes of the
panels that it spans whole, and nodes of its own on the part-panels at either end.
"""

from dataclasses import dataclass

import numpy as np

from tbwiv_core.arrays import Floats, Ints
from tbwiv_core.model.scales import LAST_EXIT

ORDER = 3
_EVENT_SHARE = 0.3  # of the panels follow the events; the rest are spread evenly


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Subject i uses the shared nodes ``first[i]:last[i]`` and row i of the own nodes."""

    shared_times: Floats
    shared_weights: Floats
    first: Ints
    last: Ints
    own_times: Floats
    own_weights: Floats

    @property
    def exposure(self) -> Floats:
        """The weight of each shared node for each subject, as (subject, node)."""
        node = np.arange(len(self.shared_times))
        return self.shared_weights * ((self.first[:, None] <= node) & (node < self.last[:, None]))


def panel_edges(event_times: Floats, panels: int) -> Floats:
    """Edges that are closer together where events are dense."""
    grid = np.linspace(0, LAST_EXIT, 2001)
    share_of_events = np.interp(
        grid, np.sort(event_times), np.linspace(0, 1, len(event_times)), 0, 1
    )
    measure = (1 - _EVENT_SHARE) * grid / LAST_EXIT + _EVENT_SHARE * share_of_events
    return np.interp(np.linspace(measure[0], measure[-1], panels + 1), measure, grid)


def quadrature(edges: Floats, entry: Floats, followup: Floats) -> Quadrature:
    first = np.searchsorted(edges[:-1], entry, side="left")  # the first edge at or after entry
    last = np.searchsorted(edges[1:-1], followup, side="left")  # the panel that holds the exit
    tail_start = np.maximum(edges[last], entry)
    pieces = [_gauss(tail_start, followup)]
    if (entry > 0).any():
        # A subject with no part-panel at entry gets weightless nodes, away from log(0).
        has_head = entry < np.minimum(edges[first], tail_start)
        pieces.append(_gauss(*np.where(has_head, [entry, edges[first]], followup)))
    shared_times, shared_weights = _gauss(edges[:-1], edges[1:])
    return Quadrature(
        shared_times.ravel(),
        shared_weights.ravel(),
        first=ORDER * np.minimum(first, last),
        last=ORDER * last,
        own_times=np.hstack([times for times, _ in pieces]),
        own_weights=np.hstack([weights for _, weights in pieces]),
    )


def stretches(edges: Floats, times: Floats) -> tuple[Floats, Floats]:
    """Nodes, and weights as (time, node), for the integrals from the first of the times to each."""
    cuts = np.union1d(times, edges[(times[0] < edges) & (edges < times[-1])])
    nodes, weights = (part.ravel() for part in _gauss(cuts[:-1], cuts[1:]))
    return nodes, weights * (nodes < times[:, None])


def _gauss(start: Floats, stop: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights, one row an interval.

    An interval from the origin is integrated in √t, which smooths both the Weibull's t^(a−1) and
    the √t with which cumulative curvature starts.
    """
    nodes, weights = np.polynomial.legendre.leggauss(ORDER)
    fraction, weights = (nodes + 1) / 2, weights / 2
    power = np.where(start == 0, 2, 1)[:, None]
    width = (stop - start)[:, None]
    return start[:, None] + width * fraction**power, width * weights * power * fraction ** (
        power - 1
    )
