"""A verdict, its details, and a screen."""

import textwrap

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tbwiv_core.common.text import capitalised
from tbwiv_core.figures.forests import log_ticks, ratio_forest
from tbwiv_core.figures.style import ACCENT, GREY, LINE_OF_TICK, finish, guide, line, plain, ribbon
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
    rows = steps(verdict)
    colours = [_KIND_COLOURS.get(kind, GREY) for kind in rows["kind"]]
    return _forest(rows, list(rows["label"]), colours)


def screen_forest(table: pd.DataFrame) -> go.Figure:
    """The strongest rows. Those that are not leads are grey."""
    rows = table.dropna(subset="p").nsmallest(_MOST_ROWS, "p")
    names = rows[["kind", "marker", "outcome"]].to_numpy()
    labels = [f"{capitalised(kind)} of {marker}, and {outcome}" for kind, marker, outcome in names]
    return _forest(
        rows, labels, list(rows["kind"].map(_KIND_COLOURS).where(rows["q"] < LEAD, GREY))
    )


def _forest(rows: pd.DataFrame, labels: list[str], colours: list[str]) -> go.Figure:
    figure = ratio_forest(rows[list(Ratio._fields)], labels, colours)
    lines = max((len(textwrap.wrap(label, LINE_OF_TICK)) for label in labels), default=1)
    row_height = max(24, 18 * lines)
    return finish(figure, "Hazard ratio per SD", height=90 + row_height * len(labels))


def spline(verdict: Verdict, kind: str) -> go.Figure:
    band = verdict.details["spline"][kind].rows.rename(columns={"value": "time"})
    colour, ends = _KIND_COLOURS[kind], band["time"].iloc[[0, -1]]
    curve = line(band["time"], band["ratio"], colour)
    figure = go.Figure([*ribbon(band, colour), curve, guide(ends, [1, 1])])
    figure.update_yaxes(type="log", tickvals=log_ticks(band["lower"].min(), band["upper"].max()))
    title = f"{capitalised(kind)} ({verdict.unit(kind)})"
    return finish(figure, title, "Hazard ratio", height=260)


def risks(verdict: Verdict, kind: str) -> go.Figure:
    detail, figure, labels = verdict.details["risks"][kind], go.Figure(), verdict.labels
    start = pd.DataFrame({"time": [detail.landmark], "risk": 0.0, "lower": 0.0, "upper": 0.0})
    for group, colour in _GROUP_COLOURS.items():
        band = pd.concat([start, detail.rows[detail.rows["group"] == group]])
        curve = line(band["time"], band["risk"], colour, f"{capitalised(group)} {kind}")
        figure.add_traces([*ribbon(band, colour, 0.12), curve])
    figure.update_yaxes(tickformat=".0%", rangemode="tozero")
    return finish(figure, labels.followup_title, f"Risk of {labels.event}", height=260)


def examples(verdict: Verdict, kind: str) -> go.Figure:
    """Real subjects' readings up to the landmark, on the scale that was analysed."""
    detail, visits, labels = verdict.details["risks"][kind], verdict.cohort.visits, verdict.labels
    titles = [f"{capitalised(group)} {kind}" for group in detail.examples]
    figure = make_subplots(1, len(titles), shared_yaxes=True, subplot_titles=titles)
    for column, (group, subjects) in enumerate(detail.examples.items(), 1):
        for subject, dash in zip(subjects, _DASHES, strict=False):
            own = visits[(visits["subject"] == subject) & (visits["time"] <= detail.landmark)]
            shift = verdict.log_shift
            marker = own["marker"] if shift is None else np.log(own["marker"] + shift)
            trace = line(own["time"], marker, _GROUP_COLOURS[group], width=1.5, dash=dash)
            name = plain(verdict.cohort.subjects["id"][subject])
            figure.add_trace(trace.update(mode="lines+markers", name=name), 1, column)
    figure.update_annotations(font_size=13).update_yaxes(
        title_text=plain(labels.marker_title), col=1
    )
    return finish(figure, labels.time_title, height=260)
