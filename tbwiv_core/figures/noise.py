"""Figures of what was learned of the noise."""

import pandas as pd
import plotly.graph_objects as go

from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.exploration.noise import correlation_by_gap, size_by_level, size_by_time
from tbwiv_core.figures.style import ACCENT, apply_layout, line
from tbwiv_core.model.noise.learned import LearnedModel

_HEIGHT = 280


def by_time(cohort: Cohort, learned: LearnedModel) -> go.Figure:
    """Draw the noise's SD against time."""
    return _sd_curve(cohort, size_by_time(cohort, learned), cohort.labels.time_title)


def by_level(cohort: Cohort, learned: LearnedModel) -> go.Figure:
    """Draw the noise's SD against the marker's level."""
    return _sd_curve(cohort, size_by_level(cohort, learned), cohort.labels.marker_title)


def by_gap(cohort: Cohort, learned: LearnedModel) -> go.Figure:
    """Draw the correlation of two readings' errors against the gap between them."""
    table = correlation_by_gap(cohort, learned)
    figure = go.Figure(line(table["gap"], table["correlation"], ACCENT))
    figure.update_yaxes(range=[-0.02, 1])
    gap = f"Gap ({cohort.labels.time_units})"
    return apply_layout(figure, gap, "Correlation of their errors", _HEIGHT)


def _sd_curve(cohort: Cohort, table: pd.DataFrame, x_title: str) -> go.Figure:
    """Draw a table's ``sd`` against its first column."""
    figure = go.Figure(line(table.iloc[:, 0], table["sd"], ACCENT))
    figure.update_yaxes(range=[0, 1.15 * table["sd"].max()])
    return apply_layout(figure, x_title, f"Noise SD ({cohort.labels.marker_unit})", _HEIGHT)
