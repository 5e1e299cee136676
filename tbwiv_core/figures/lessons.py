"""The Learn page's figures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tbwiv_core.common.arrays import Floats
from tbwiv_core.figures.style import ACCENT, INK, SERIES, faded, finish, line
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.teaching.bases import TIMES
from tbwiv_core.teaching.patients import DEFINITIONS

_PANELS = {
    "level": "Readings, and the true trajectory μ",
    "curvature": "Curvature μ″",
    **{name: WIVS[name].label.capitalize().replace(" ", "<br>") for name in DEFINITIONS},
    "hazard": "Hazard, events a year",
    "survival": "Survival",
}


def two_patients(
    courses: Mapping[str, pd.DataFrame], readings: Mapping[str, pd.DataFrame], definition: str
) -> go.Figure:
    """From the marker, through each definition, to the risk under the chosen one."""
    half = [{"colspan": 2}, None] * 2
    titles = _PANELS | {definition: f"<b>{_PANELS[definition]}</b>"}
    figure = make_subplots(
        3,
        4,
        specs=[half, [{}] * 4, half],
        subplot_titles=list(titles.values()),
        horizontal_spacing=0.09,
        vertical_spacing=0.15,
        row_heights=[3, 2, 3],
    )
    places = [(1, 1), (1, 3), *((2, column) for column in range(1, 5)), (3, 1), (3, 3)]
    for (patient, table), colour in zip(courses.items(), SERIES, strict=False):
        for name, (row, column) in zip(_PANELS, places, strict=True):
            unused = name in DEFINITIONS and name != definition
            shade, label = (
                faded(colour, 0.35 if unused else 1),
                patient if name == "level" else None,
            )
            figure.add_trace(line(table["time"], table[name], shade, label), row, column)
        dots = readings[patient]
        figure.add_scatter(
            x=dots["time"], y=dots["marker"], mode="markers", marker_color=colour, showlegend=False
        )
    figure.update_xaxes(title_text="Years", row=3).update_yaxes(rangemode="tozero", row=2)
    figure.update_yaxes(rangemode="tozero", row=3, col=1)
    figure.update_yaxes(range=[0, 1.02], tickformat=".0%", row=3, col=3)
    figure = finish(figure.update_annotations(font_size=14), height=660)
    return figure.update_layout(legend_y=1.06)


def basis_functions(blocks: Floats) -> go.Figure:
    """One above another, the first on top."""
    rows = np.arange(1, blocks.shape[1] + 1)
    traces = [line(TIMES, row - 0.45 * blocks[:, row - 1], ACCENT, width=1.8) for row in rows]
    figure = go.Figure(traces).update_traces(hoverinfo="skip")
    return finish(figure.update_yaxes(autorange="reversed", tickvals=rows), "Time", height=420)


def drawn(approach: str, curves: Floats, title: str) -> go.Figure:
    """The first curve is the mean."""
    colour = faded(APPROACHES[approach].colour, 0.7)
    traces = [line(TIMES, curve, colour, width=1.5) for curve in curves.T[1:]]
    return finish(go.Figure([*traces, line(TIMES, curves[:, 0], INK, "Mean")]), "Time", title, 420)
