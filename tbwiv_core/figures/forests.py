"""Forest plots: rows of estimates with their intervals."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tbwiv_core.common.arrays import Floats
from tbwiv_core.figures.style import apply_layout, escaped_and_wrapped, line, reference_line
from tbwiv_core.wording.findings import ratio_text

_LONGEST_LINE = 56  # a longer label would leave the intervals no room


def ratio_forest(ratios: pd.DataFrame, labels: list[str], colours: list[str]) -> go.Figure:
    """Draw a forest plot on a log scale, from a table of ``ratio``, ``lower`` and ``upper``."""
    notes = [ratio_text(*row) for row in ratios.to_numpy()]
    figure = interval_forest(
        ratios.rename(columns={"ratio": "estimate"}), labels, colours, notes, reference=1
    )
    least, most = min(ratios["lower"].min(), 1), max(ratios["upper"].max(), 1)
    figure.update_xaxes(type="log", tickvals=log_ticks(least, most))
    return apply_layout(
        figure, "Hazard ratio, with its 95% interval", height=110 + 40 * len(ratios)
    )


def interval_forest(
    rows: pd.DataFrame, labels: list[str], colours: list[str], notes: list[str], *, reference: float
) -> go.Figure:
    """Draw a forest plot from a table of ``estimate``, ``lower`` and ``upper``.

    Each row has its label on the left and its note on the right, and a dotted line stands at
    ``reference``. The figure's ``meta`` is the table to download.
    """
    figure = go.Figure()
    places = list(range(len(rows)))
    for place, (estimate, lower, upper) in enumerate(
        rows[["estimate", "lower", "upper"]].to_numpy()
    ):
        trace = line([lower, estimate, upper], [place] * 3, colours[place])
        figure.add_trace(
            trace.update(
                mode="lines+markers", marker_size=[0, 11, 0], marker_opacity=1, hoverinfo="x"
            )
        )
    y_range = [len(rows) - 0.5, -0.5]
    figure.add_trace(reference_line([reference] * 2, y_range).update(yaxis="y2"))
    axis = {
        "tickvals": places,
        "range": y_range,
        "showgrid": False,
        "zeroline": False,
        "tickfont": {"size": 13},
    }
    return figure.update_layout(
        meta={"label": labels} | rows[["estimate", "lower", "upper"]].to_dict("list"),
        xaxis={"zeroline": False},
        yaxis=axis | {"ticktext": [escaped_and_wrapped(label, _LONGEST_LINE) for label in labels]},
        yaxis2=axis | {"ticktext": notes, "overlaying": "y", "side": "right", "tickmode": "array"},
    )


def log_ticks(least: float, most: float) -> Floats | None:
    """Return round ticks for a log axis with this range, or None to leave them to Plotly.

    By itself, Plotly would label 0.5 and 20 as a bare 5 and 2.
    """
    steps = [1, 2, 5] if most / least > 4 else [1, 1.2, 1.5, 2, 3, 4, 6, 8]
    ticks = np.outer(10.0 ** np.arange(-3, 4), steps).ravel().round(4)
    return ticks if 1.6 < most / least < 1000 else None
