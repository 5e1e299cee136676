"""The numbers behind a figure, as one long table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tbwiv_core.figures.files.panels import axis_number, axis_of, panel_titles, y_axis_name
from tbwiv_core.figures.style import DECORATION, displayed_text


def numbers(figure: go.Figure) -> pd.DataFrame:
    """Return a table of a figure's points: ``panel``, ``series``, ``x``, ``y`` and any interval.

    A figure whose marks would say that badly has a table of its own as its ``meta``.
    """
    if figure.layout.meta:
        return pd.DataFrame(figure.layout.meta)
    table = pd.concat(_series_tables(figure), ignore_index=True)
    return table.dropna(subset="y").dropna(axis=1, how="all")


def _series_tables(figure: go.Figure) -> Iterator[pd.DataFrame]:
    """Yield a table for each series, panel by panel. A band becomes its curve's interval."""
    traces = [trace for trace in figure.data if trace.meta != DECORATION]
    y_axes = sorted({y_axis_name(trace) for trace in traces}, key=axis_number)
    titles = dict(zip(y_axes, panel_titles(figure), strict=False))
    group_names = {
        trace.legendgroup: trace.name for trace in traces if trace.legendgroup and trace.name
    }
    upper_edges = {place for place, trace in enumerate(traces) if _is_filled(trace)}
    band_edges = upper_edges | {place - 1 for place in upper_edges}
    for y_axis in y_axes:
        panel = titles.get(y_axis) or displayed_text(axis_of(figure, y_axis, "y").title.text)
        places = [
            place
            for place, trace in enumerate(traces)
            if y_axis_name(trace) == y_axis and place not in band_edges
        ]
        for number, place in enumerate(places, 1):
            trace = traces[place]
            table = _points_table(trace)
            if place - 1 in band_edges:  # a band comes just before its curve
                table["lower"], table["upper"] = traces[place - 2].y, traces[place - 1].y
            name = displayed_text(trace.name or group_names.get(trace.legendgroup)) or str(number)
            yield pd.DataFrame({"panel": panel, "series": name} | dict(table.items()))


def _is_filled(trace: Any) -> bool:
    return bool(getattr(trace, "fill", None))


def _points_table(trace: Any) -> pd.DataFrame:
    """Return a trace's ``x`` and ``y``, with a contour's ``z`` or any error bars' limits."""
    if trace.type == "contour":
        x, y = np.meshgrid(trace.x, trace.y)
        return pd.DataFrame({"x": x.ravel(), "y": y.ravel(), "z": np.ravel(trace.z)})
    y = np.asarray(trace.text if getattr(trace, "mode", "") == "text" else trace.y, float)
    table = pd.DataFrame({"x": range(1, len(y) + 1) if trace.x is None else list(trace.x), "y": y})
    if trace.type == "box":
        table["x"] = np.nan
    elif trace.error_y.array is not None:
        errors = trace.error_y
        table["lower"], table["upper"] = y - errors.arrayminus, y + errors.array
    return table
