"""Figures of a cohort's data, before any model."""

from typing import cast

import numpy as np
import plotly.graph_objects as go

from tbwiv_core.basis.fpca import Fpca, evaluate
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.figures.style import (
    ACCENT,
    INK,
    OUTCOMES,
    apply_layout,
    faded,
    line,
    outcome_codes,
    outcome_name,
    sample_rows,
)

SHOWN_SUBJECTS = 120


def trajectories(cohort: Cohort, components: Fpca | None) -> go.Figure:
    """Draw a sample of subjects' readings by outcome, under the FPCA's mean if one is given."""
    subjects = sample_rows(len(cohort.subjects), SHOWN_SUBJECTS)
    shown = cohort.visits[cohort.visits["subject"].isin(subjects)]
    figure = go.Figure()
    for outcome, rows in shown.groupby(outcome_codes(cohort)[shown["subject"]]):
        code = cast(int, outcome)
        name = outcome_name(cohort, code)
        _, colour = OUTCOMES[code]
        gaps = np.flatnonzero(np.diff(rows["subject"])) + 1  # one trace, broken between subjects
        x = np.insert(rows["time"].to_numpy(float), gaps, np.nan)
        y = np.insert(rows["marker"].to_numpy(float), gaps, np.nan)
        trace = line(x, y, faded(colour, 0.6), name, width=1)
        figure.add_trace(trace.update(mode="lines+markers", marker={"size": 3}, hoverinfo="skip"))
    if components is not None:
        times = np.linspace(cohort.visits["time"].min(), cohort.visits["time"].max(), 101)
        figure.add_trace(line(times, evaluate(components.mean, times)[0], INK, "Mean", width=4))
    return apply_layout(figure, cohort.labels.time_title, cohort.labels.marker_title, height=400)


def visits_per_subject(cohort: Cohort) -> go.Figure:
    """Draw how many subjects have each number of visits."""
    counts = cohort.visits.groupby("subject")["time"].nunique().value_counts()
    bars = go.Bar(x=counts.index, y=counts.to_numpy(), marker_color=ACCENT)
    return apply_layout(go.Figure(bars), "Visits", "Subjects", height=400)
