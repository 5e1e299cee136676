"""A fit's results for many subjects at once."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tbwiv_core.figures.style import (
    INK,
    apply_layout,
    colour_of,
    escaped,
    outcome_codes,
    outcome_name,
    reference_line,
    symbols_of,
)
from tbwiv_core.figures.subject import fitted_curve
from tbwiv_core.fits.curves import observed_span, subject_levels
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.labels import variability_title
from tbwiv_core.fits.names import distinct_labels
from tbwiv_core.fits.subject_grid import GRID_SIDE, SubjectGrid

_BINS = 30


def subject_grid(grid: SubjectGrid, height: int = 500) -> go.Figure:
    """Draw the paper's Figure 1: some subjects' readings, each under a trajectory for each fit."""
    cohort = grid.fits[0].cohort
    subjects = grid.subjects
    titles = [
        escaped(
            f"Subject {cohort.subjects['id'].iloc[row]} ({outcome_name(cohort, outcome).lower()})"
        )
        for row, outcome in zip(subjects, outcome_codes(cohort)[subjects], strict=True)
    ]
    figure = make_subplots(
        GRID_SIDE, GRID_SIDE, subplot_titles=titles, horizontal_spacing=0.06, vertical_spacing=0.15
    )
    for place, subject in enumerate(subjects):
        row, column = divmod(place, GRID_SIDE)
        traces = _panel(grid, int(subject), is_in_legend=place == 0)
        figure.add_traces(traces, rows=row + 1, cols=column + 1)

    figure.update_annotations(font_size=13)
    figure.update_yaxes(title_text=escaped(cohort.labels.marker_title), row=2, col=1)
    figure.update_xaxes(title_text=escaped(cohort.labels.time_title), row=GRID_SIDE, col=2)
    return apply_layout(figure, height=height).update_layout(legend_y=1.07, margin_t=55)


def variability_histogram(fit: Fit, variability: pd.Series) -> go.Figure:
    """Draw a histogram of subjects' fitted variability."""
    counts, edges = np.histogram(variability, _BINS)
    bars = go.Bar(x=(edges[:-1] + edges[1:]) / 2, y=counts, marker_color=colour_of(fit))
    figure = go.Figure(bars).update_layout(bargap=0.05, showlegend=False)
    return apply_layout(figure, variability_title(fit), "Subjects", height=300)


def _panel(grid: SubjectGrid, subject: int, *, is_in_legend: bool) -> list[go.Scatter]:
    """Return a subject's traces: each fit's trajectory, the readings and the end of follow-up."""
    cohort = grid.fits[0].cohort
    labels = distinct_labels(grid.fits)
    readings = cohort.visits[cohort.visits["subject"] == subject]
    entry, followup = cohort.subjects[["entry", "followup"]].iloc[subject]
    span = observed_span(grid.fits[0], subject)

    traces = []
    heights = list(readings["marker"])  # which the line at the end of follow-up must span
    for fit, symbol in zip(grid.fits, symbols_of(grid.fits), strict=True):
        levels = subject_levels(fit, subject)
        levels = levels[levels["time"] >= min(entry, span[0])]
        heights += list(levels["estimate"])
        dotted, solid = fitted_curve(levels, span, colour_of(fit), labels[fit.id], symbol)
        traces.append(dotted.update(legendgroup=fit.id))
        traces.append(solid.update(legendgroup=fit.id, showlegend=is_in_legend, line_width=2))

    dots = go.Scatter(x=readings["time"], y=readings["marker"], mode="markers", name="Readings")
    dots.update(marker={"color": INK, "size": 5}, showlegend=False)
    return [*traces, dots, reference_line([followup, followup], [min(heights), max(heights)])]
