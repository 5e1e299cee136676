"""Figures of a verdict, its details, and a screen. ``kind`` is curvature or scatter."""

import textwrap

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tbwiv_core.common.text import capitalised
from tbwiv_core.figures.forests import log_ticks, ratio_forest
from tbwiv_core.figures.style import (
    ACCENT,
    GREY,
    TICK_LABEL_WIDTH,
    apply_layout,
    escaped,
    line,
    reference_line,
    ribbon,
)
from tbwiv_core.model.kinds import Kind
from tbwiv_core.verdicts.guide import steps
from tbwiv_core.verdicts.ratio import Ratio
from tbwiv_core.verdicts.screen import LEAD
from tbwiv_core.verdicts.verdict import Verdict

_KIND_COLOURS: dict[str, str] = {Kind.CURVATURE: ACCENT, Kind.SCATTER: "#E69F00"}
_GROUP_COLOURS = {"low": "#0072B2", "high": "#D55E00"}
_DASHES = ("solid", "dash", "dot")
_MOST_ROWS = 40


def verdict_forest(verdict: Verdict) -> go.Figure:
    """Draw the hazard ratio per SD at each step of a verdict, coloured by its kind."""
    rows = steps(verdict)
    colours = [_KIND_COLOURS.get(kind, GREY) for kind in rows["kind"]]
    return _forest(rows, list(rows["label"]), colours)


def screen_forest(table: pd.DataFrame) -> go.Figure:
    """Draw the rows of a screen that have the smallest p. Those that are not leads are grey."""
    rows = table.dropna(subset="p").nsmallest(_MOST_ROWS, "p")
    names = rows[["kind", "marker", "outcome"]].to_numpy()
    labels = [f"{capitalised(kind)} of {marker}, and {outcome}" for kind, marker, outcome in names]
    colours = rows["kind"].map(_KIND_COLOURS).where(rows["q"] < LEAD, GREY)
    return _forest(rows, labels, list(colours))


def _forest(rows: pd.DataFrame, labels: list[str], colours: list[str]) -> go.Figure:
    """Draw a forest plot of ratios per SD, with rows tall enough for the longest label."""
    figure = ratio_forest(rows[list(Ratio._fields)], labels, colours)
    lines = max((len(textwrap.wrap(label, TICK_LABEL_WIDTH)) for label in labels), default=1)
    row_height = max(24, 18 * lines)
    return apply_layout(figure, "Hazard ratio per SD", height=90 + row_height * len(labels))


def spline(verdict: Verdict, kind: str) -> go.Figure:
    """Draw the hazard ratio against the amount of variability, from the verdict's spline."""
    band = verdict.details["spline"][kind].rows.rename(columns={"value": "time"})
    colour = _KIND_COLOURS[kind]
    ends = band["time"].iloc[[0, -1]]
    curve = line(band["time"], band["ratio"], colour)
    figure = go.Figure([*ribbon(band, colour), curve, reference_line(ends, [1, 1])])
    figure.update_yaxes(type="log", tickvals=log_ticks(band["lower"].min(), band["upper"].max()))
    title = f"{capitalised(kind)} ({verdict.unit(kind)})"
    return apply_layout(figure, title, "Hazard ratio", height=260)


def risks(verdict: Verdict, kind: str) -> go.Figure:
    """Draw the risk of the event after the landmark, at low and at high variability."""
    detail = verdict.details["risks"][kind]
    labels = verdict.labels
    figure = go.Figure()
    start = pd.DataFrame({"time": [detail.landmark], "risk": 0.0, "lower": 0.0, "upper": 0.0})
    for group, colour in _GROUP_COLOURS.items():
        band = pd.concat([start, detail.rows[detail.rows["group"] == group]])
        curve = line(band["time"], band["risk"], colour, f"{capitalised(group)} {kind}")
        figure.add_traces([*ribbon(band, colour, 0.12), curve])
    figure.update_yaxes(tickformat=".0%", rangemode="tozero")
    return apply_layout(figure, labels.followup_title, f"Risk of {labels.event}", height=260)


def examples(verdict: Verdict, kind: str) -> go.Figure:
    """Draw the readings of some subjects with low and with high variability, up to the landmark.

    They are real subjects, on the scale that was analysed.
    """
    detail = verdict.details["risks"][kind]
    visits = verdict.cohort.visits
    labels = verdict.labels
    titles = [f"{capitalised(group)} {kind}" for group in detail.examples]
    figure = make_subplots(1, len(titles), shared_yaxes=True, subplot_titles=titles)
    for column, (group, subjects) in enumerate(detail.examples.items(), 1):
        for subject, dash in zip(subjects, _DASHES, strict=False):
            readings = visits[(visits["subject"] == subject) & (visits["time"] <= detail.landmark)]
            shift = verdict.log_shift
            marker = readings["marker"] if shift is None else np.log(readings["marker"] + shift)
            trace = line(readings["time"], marker, _GROUP_COLOURS[group], width=1.5, dash=dash)
            name = escaped(verdict.cohort.subjects["id"][subject])
            figure.add_trace(trace.update(mode="lines+markers", name=name), 1, column)
    figure.update_annotations(font_size=13).update_yaxes(
        title_text=escaped(labels.marker_title), col=1
    )
    return apply_layout(figure, labels.time_title, height=260)
