"""The numbers behind a figure, as one long table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tbwiv_core.figures.files.panels import axis_of, panel_titles
from tbwiv_core.figures.style import DECORATION, as_read


def numbers(figure: go.Figure) -> pd.DataFrame:
    """One row a point, with its ``panel``, ``series``, ``x`` and ``y``, and any interval.

    A figure whose marks would say that badly has a table of its own as its ``meta``.
    """
    if figure.layout.meta:
        return pd.DataFrame(figure.layout.meta)
    table = pd.concat(_series(figure), ignore_index=True)
    return table.dropna(subset="y").dropna(axis=1, how="all")


def _series(figure: go.Figure) -> Iterator[pd.DataFrame]:
    traces = [trace for trace in figure.data if trace.meta != DECORATION]
    axes = sorted({trace.yaxis or "y" for trace in traces}, key=lambda y: int(y[1:] or 1))
    titles = dict(zip(axes, panel_titles(figure), strict=False))
    names = {trace.legendgroup: trace.name for trace in traces if trace.legendgroup and trace.name}
    edges = {place + side for place, t in enumerate(traces) if _is_filled(t) for side in (-1, 0)}
    for y in axes:
        panel = titles.get(y) or as_read(axis_of(figure, y, "y").title.text)
        own = [p for p, trace in enumerate(traces) if (trace.yaxis or "y") == y and p not in edges]
        for number, place in enumerate(own, 1):
            trace, table = traces[place], _points(traces[place])
            if place - 1 in edges:  # a band comes just before its curve
                table["lower"], table["upper"] = traces[place - 2].y, traces[place - 1].y
            name = as_read(trace.name or names.get(trace.legendgroup)) or str(number)
            yield pd.DataFrame({"panel": panel, "series": name} | dict(table.items()))


def _is_filled(trace: Any) -> bool:
    return bool(getattr(trace, "fill", None))


def _points(trace: Any) -> pd.DataFrame:
    if trace.type == "contour":
        x, y = np.meshgrid(trace.x, trace.y)
        return pd.DataFrame({"x": x.ravel(), "y": y.ravel(), "z": np.ravel(trace.z)})
    y = np.asarray(trace.text if getattr(trace, "mode", "") == "text" else trace.y, float)
    table = pd.DataFrame({"x": range(1, len(y) + 1) if trace.x is None else list(trace.x), "y": y})
    if trace.type == "box":
        table["x"] = np.nan
    elif (errors := trace.error_y).array is not None:
        table["lower"], table["upper"] = y - errors.arrayminus, y + errors.array
    return table
