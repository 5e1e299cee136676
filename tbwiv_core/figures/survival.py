"""Figures of the observed outcomes over time."""

from collections.abc import Callable
from itertools import cycle

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.defaults import round_times
from tbwiv_core.exploration.groups import Groups, numbers_at_risk
from tbwiv_core.figures.style import INK, SERIES, apply_layout, cause_colour, escaped, line, ribbon
from tbwiv_core.fits.survival import curves_start, observed_curves

_MOST_TICKS = 8
_CURVES_HEIGHT = 210  # pixels
_ROW_HEIGHT = 20  # pixels, for each group's numbers at risk


def survival(cohort: Cohort, observed: list[pd.DataFrame]) -> go.Figure:
    """Draw the curves from ``observed_curves``: survival, or each cause's cumulative incidence."""
    figure = go.Figure(_traces_by_cause(cohort, observed)).update_yaxes(
        range=[0, 1.02], tickformat=".0%"
    )
    return apply_layout(figure, cohort.labels.followup_title, _y_title(cohort, of_all_causes=True))


def survival_with_numbers(
    cohort: Cohort,
    groups: Groups,
    curves: Callable[[Cohort, float | None], list[pd.DataFrame]] = observed_curves,
) -> go.Figure:
    """Draw the observed outcomes, as ``curves`` estimates them, above the numbers at risk.

    With ``groups``, each has a curve of the main event only.
    """
    first, last = cohort.subjects["entry"].min(), cohort.domain[1]
    rows = groups or {"All": cohort}
    times = round_times(first, last, _MOST_TICKS)
    start = curves_start(cohort, groups.values())
    heights = [_CURVES_HEIGHT, _ROW_HEIGHT * len(rows)]
    figure = make_subplots(2, 1, shared_xaxes=True, row_heights=heights, vertical_spacing=0.1)
    if not groups:
        figure.add_traces(_traces_by_cause(cohort, curves(cohort, start)), 1, 1)
    colours = cycle(SERIES if groups else [INK])
    for place, ((name, group), colour) in enumerate(zip(rows.items(), colours, strict=False)):
        if groups:
            figure.add_traces(_step_traces(curves(group, start)[0], colour, name), 1, 1)
        counts = go.Scatter(
            x=times,
            y=[place] * len(times),
            text=numbers_at_risk(group, times),
            mode="text",
            name=escaped(name),
            textfont={"color": colour, "size": 12},
            showlegend=False,
            hoverinfo="skip",
        )
        figure.add_trace(counts, 2, 1)

    margin = 0.04 * (last - first)
    no_grid = {"showgrid": False, "zeroline": False}
    figure.update_xaxes(tickvals=times, range=[first - margin, last + margin], zeroline=False)
    figure.update_xaxes(showticklabels=True, row=1)
    figure.update_xaxes(
        no_grid, showticklabels=False, title_text=escaped(cohort.labels.followup_title), row=2
    )
    title = escaped(_y_title(cohort, of_all_causes=not groups))
    figure.update_yaxes(title_text=title, range=[0, 1.02], tickformat=".0%", row=1)
    figure.update_yaxes(
        no_grid,
        title_text="At risk",
        range=[len(rows) - 0.5, -0.5],
        tickvals=list(range(len(rows))),
        ticktext=list(map(escaped, rows)),
        row=2,
    )
    return apply_layout(figure, height=sum(heights) + 120)


def _traces_by_cause(cohort: Cohort, observed: list[pd.DataFrame]) -> list[go.Scatter]:
    """Return the traces of the Kaplan-Meier curve, or of each cause's cumulative incidence."""
    if not cohort.columns.competing_names:
        return _step_traces(observed[0], INK, "Kaplan-Meier")
    traces = []
    for cause, (name, steps) in enumerate(zip(cohort.cause_labels, observed, strict=True)):
        traces += _step_traces(steps, cause_colour(cause), name)
    return traces


def _step_traces(steps: pd.DataFrame, colour: str, name: str) -> list[go.Scatter]:
    """Return the traces of one step curve and its 95% band."""
    curve = line(steps["time"], steps["estimate"], colour, name, shape="hv", width=2)
    traces = [*ribbon(steps, colour, 0.1, "hv"), curve]
    return [trace.update(legendgroup=escaped(name)) for trace in traces]


def _y_title(cohort: Cohort, *, of_all_causes: bool) -> str:
    """Return the title of the curves' axis, which names the main event if only that is drawn."""
    if not cohort.columns.competing_names:
        return cohort.labels.event_free_title
    if of_all_causes:
        return "Cumulative incidence"
    return f"Cumulative incidence of {cohort.labels.event}"
