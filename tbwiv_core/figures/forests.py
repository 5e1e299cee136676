"""Rows of estimates with their intervals."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tbwiv_core.common.arrays import Floats
from tbwiv_core.figures.style import finish, guide, line, wrapped
from tbwiv_core.wording.findings import ratio_text

_LONGEST_LINE = 56  # a longer label would leave the intervals no room


def ratio_forest(ratios: pd.DataFrame, labels: list[str], colours: list[str]) -> go.Figure:
    notes = [ratio_text(*row) for row in ratios.to_numpy()]
    figure = intervals(
        ratios.rename(columns={"ratio": "estimate"}), labels, colours, notes, reference=1
    )
    least, most = min(ratios["lower"].min(), 1), max(ratios["upper"].max(), 1)
    figure.update_xaxes(type="log", tickvals=log_ticks(least, most))
    return finish(figure, "Hazard ratio, with its 95% interval", height=110 + 40 * len(ratios))


def intervals(
    rows: pd.DataFrame, labels: list[str], colours: list[str], notes: list[str], *, reference: float
) -> go.Figure:
    """One row an estimate, labelled on the left and written out on the right.

    Its ``meta`` is the table to download.
    """
    figure, places = go.Figure(), list(range(len(rows)))
    for place, (middle, lower, upper) in enumerate(rows[["estimate", "lower", "upper"]].to_numpy()):
        trace = line([lower, middle, upper], [place] * 3, colours[place])
        figure.add_trace(
            trace.update(
                mode="lines+markers", marker_size=[0, 11, 0], marker_opacity=1, hoverinfo="x"
            )
        )
    ends = [len(rows) - 0.5, -0.5]
    figure.add_trace(guide([reference] * 2, ends).update(yaxis="y2"))
    axis = {
        "tickvals": places,
        "range": ends,
        "showgrid": False,
        "zeroline": False,
        "tickfont": {"size": 13},
    }
    return figure.update_layout(
        meta={"label": labels} | rows[["estimate", "lower", "upper"]].to_dict("list"),
        xaxis={"zeroline": False},
        yaxis=axis | {"ticktext": [wrapped(label, _LONGEST_LINE) for label in labels]},
        yaxis2=axis | {"ticktext": notes, "overlaying": "y", "side": "right", "tickmode": "array"},
    )


def log_ticks(least: float, most: float) -> Floats | None:
    """Plotly would label 0.5 and 20 as a bare 5 and 2."""
    steps = [1, 2, 5] if most / least > 4 else [1, 1.2, 1.5, 2, 3, 4, 6, 8]
    ticks = np.outer(10.0 ** np.arange(-3, 4), steps).ravel().round(4)
    return ticks if 1.6 < most / least < 1000 else None
