"""The data, before any model."""

from typing import cast

import numpy as np
import plotly.graph_objects as go

from tbwiv_core.basis.fpca import Fpca, evaluate
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.figures.style import (
    ACCENT,
    INK,
    OUTCOMES,
    faded,
    finish,
    line,
    outcome_name,
    outcomes_of,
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
        name, colour = outcome_name(cohort, cast(int, outcome)), OUTCOMES[cast(int, outcome)][1]
        gaps = np.flatnonzero(np.diff(rows["subject"])) + 1  # one trace, broken between subjects
        x, y = (np.insert(rows[part].to_numpy(float), gaps, np.nan) for part in ("time", "marker"))
        trace = line(x, y, faded(colour, 0.6), name, width=1)
        figure.add_trace(trace.update(mode="lines+markers", marker={"size": 3}, hoverinfo="skip"))
    if components is not None:
        times = np.linspace(cohort.visits["time"].min(), cohort.visits["time"].max(), 101)
        figure.add_trace(line(times, evaluate(components.mean, times)[0], INK, "Mean", width=4))
    return finish(figure, cohort.labels.time_title, cohort.labels.marker_title, height=400)


def visits_per_subject(cohort: Cohort) -> go.Figure:
    counts = cohort.visits.groupby("subject")["time"].nunique().value_counts()
    bars = go.Bar(x=counts.index, y=counts.to_numpy(), marker_color=ACCENT)
    return finish(go.Figure(bars), "Visits", "Subjects", height=400)
