"""Observed outcomes over time."""

from collections.abc import Callable
from itertools import cycle

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.defaults import round_times
from tbwiv_core.exploration.groups import Groups, numbers_at_risk
from tbwiv_core.figures.style import INK, SERIES, cause_colour, finish, line, plain, ribbon
from tbwiv_core.fits.survival import curves_start, observed_curves

_MOST_TICKS = 8
_CURVES_HEIGHT, _ROW_HEIGHT = 210, 20


def survival(cohort: Cohort, observed: list[pd.DataFrame]) -> go.Figure:
    """Of ``observed_curves``."""
    figure = go.Figure(_by_cause(cohort, observed)).update_yaxes(range=[0, 1.02], tickformat=".0%")
    return finish(figure, cohort.labels.followup_title, _title(cohort, of_all_causes=True))


def survival_with_numbers(
    cohort: Cohort,
    groups: Groups,
    curves: Callable[[Cohort, float | None], list[pd.DataFrame]] = observed_curves,
) -> go.Figure:
    """Above the numbers at risk. By group, only the main event is drawn."""
    first, last = cohort.subjects["entry"].min(), cohort.domain[1]
    rows, times = groups or {"All": cohort}, round_times(first, last, _MOST_TICKS)
    start = curves_start(cohort, groups.values())
    heights = [_CURVES_HEIGHT, _ROW_HEIGHT * len(rows)]
    figure = make_subplots(2, 1, shared_xaxes=True, row_heights=heights, vertical_spacing=0.1)
    if not groups:
        figure.add_traces(_by_cause(cohort, curves(cohort, start)), 1, 1)
    colours = cycle(SERIES if groups else [INK])
    for place, ((name, group), colour) in enumerate(zip(rows.items(), colours, strict=False)):
        if groups:
            figure.add_traces(_steps(curves(group, start)[0], colour, name), 1, 1)
        counts = go.Scatter(
            x=times,
            y=[place] * len(times),
            text=numbers_at_risk(group, times),
            mode="text",
            name=plain(name),
            textfont={"color": colour, "size": 12},
            showlegend=False,
            hoverinfo="skip",
        )
        figure.add_trace(counts, 2, 1)

    margin = 0.04 * (last - first)
    bare = {"showgrid": False, "zeroline": False}
    figure.update_xaxes(tickvals=times, range=[first - margin, last + margin], zeroline=False)
    figure.update_xaxes(showticklabels=True, row=1)
    figure.update_xaxes(
        bare, showticklabels=False, title_text=plain(cohort.labels.followup_title), row=2
    )
    title = plain(_title(cohort, of_all_causes=not groups))
    figure.update_yaxes(title_text=title, range=[0, 1.02], tickformat=".0%", row=1)
    figure.update_yaxes(
        bare,
        title_text="At risk",
        range=[len(rows) - 0.5, -0.5],
        tickvals=list(range(len(rows))),
        ticktext=list(map(plain, rows)),
        row=2,
    )
    return finish(figure, height=sum(heights) + 120)


def _by_cause(cohort: Cohort, observed: list[pd.DataFrame]) -> list[go.Scatter]:
    if not cohort.columns.competing_names:
        return _steps(observed[0], INK, "Kaplan-Meier")
    return [
        trace
        for cause, (name, steps) in enumerate(zip(cohort.cause_labels, observed, strict=True))
        for trace in _steps(steps, cause_colour(cause), name)
    ]


def _steps(steps: pd.DataFrame, colour: str, name: str) -> list[go.Scatter]:
    curve = line(steps["time"], steps["estimate"], colour, name, shape="hv", width=2)
    traces = [*ribbon(steps, colour, 0.1, "hv"), curve]
    return [trace.update(legendgroup=plain(name)) for trace in traces]


def _title(cohort: Cohort, *, of_all_causes: bool) -> str:
    if not cohort.columns.competing_names:
        return cohort.labels.event_free_title
    return "Cumulative incidence" + f" of {cohort.labels.event}" * (not of_all_causes)
