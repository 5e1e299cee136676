"""The data, before any model."""

from typing import cast

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tbwiv_core.basis.fpca import Fpca, evaluate
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.figures.style import (
    ACCENT,
    INK,
    OUTCOMES,
    cause_colour,
    faded,
    finish,
    line,
    outcomes_of,
    ribbon,
    some_rows,
)

SHOWN_SUBJECTS = 120


def trajectories(cohort: Cohort, components: Fpca | None) -> go.Figure:
    """A sample of subjects' readings by outcome, under the smoothed mean."""
    shown = cohort.visits[
        cohort.visits["subject"].isin(some_rows(len(cohort.subjects), SHOWN_SUBJECTS))
    ]
    figure = go.Figure()
    for outcome, rows in shown.groupby(outcomes_of(cohort)[shown["subject"]]):
        name, colour = OUTCOMES[cast(int, outcome)]
        gaps = np.flatnonzero(np.diff(rows["subject"])) + 1  # one trace, broken between subjects
        x, y = (np.insert(rows[part].to_numpy(float), gaps, np.nan) for part in ("time", "marker"))
        trace = line(x, y, faded(colour, 0.6), name, width=1)
        figure.add_trace(trace.update(mode="lines+markers", marker={"size": 3}, hoverinfo="skip"))
    if components is not None:
        times = np.linspace(cohort.visits["time"].min(), cohort.visits["time"].max(), 101)
        figure.add_trace(line(times, evaluate(components.mean, times)[0], INK, "Mean", width=4))
    return finish(figure, cohort.columns.time_label, cohort.columns.marker_label, height=400)


def visits_per_subject(cohort: Cohort) -> go.Figure:
    counts = cohort.visits["subject"].value_counts().value_counts()
    bars = go.Bar(x=counts.index, y=counts.to_numpy(), marker_color=ACCENT)
    return finish(go.Figure(bars), "Visits", "Subjects")


def survival(cohort: Cohort, observed: list[pd.DataFrame]) -> go.Figure:
    """Of ``observed_curves``."""
    figure, competing = go.Figure(), bool(cohort.columns.competing)
    for cause, steps in enumerate(observed):
        colour = cause_colour(cause) if competing else INK
        name = cohort.cause_names[cause] if competing else "Kaplan-Meier"
        curve = line(steps["time"], steps["estimate"], colour, name, shape="hv", width=2)
        figure.add_traces([*ribbon(steps, colour, 0.1, "hv"), curve])
    figure.update_yaxes(range=[0, 1.02], tickformat=".0%")
    title = "Cumulative incidence" if competing else "Free of the event"
    return finish(figure, cohort.columns.followup_label, title)
