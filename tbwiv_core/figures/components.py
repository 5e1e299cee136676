"""Functional principal components. ``kept`` is how many of them to show."""

import numpy as np
import plotly.graph_objects as go

from tbwiv_core.basis.fpca import (
    Fpca,
    covariance_surface,
    curvature_shares,
    evaluate,
    modes_of_variation,
)
from tbwiv_core.common.arrays import Floats
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.figures.style import (
    ACCENT,
    GREY,
    INK,
    OUTCOMES,
    SERIES,
    finish,
    line,
    outcome_name,
    outcomes_of,
    plain,
    some_rows,
)


def scree(result: Fpca, pve: float) -> go.Figure:
    names, kept = _names(result), result.components(pve)
    colours = [ACCENT if place < kept else "#CBD2D9" for place in range(len(names))]
    bars = go.Bar(x=names, y=result.variance_shares, marker_color=colours, name="Each component")
    cumulative = line(names, result.pve, INK, "Cumulative PVE").update(mode="lines+markers")
    figure = go.Figure([bars, cumulative]).add_hline(pve, line={"color": GREY, "dash": "dot"})
    figure.update_yaxes(tickformat=".0%", hoverformat=".3%")
    return finish(figure, y="Variance explained")


def shares(result: Fpca) -> go.Figure:
    parts = {
        "Variance": (result.variance_shares, ACCENT),
        "Curvature": (curvature_shares(result), SERIES[1]),
    }
    figure = go.Figure(
        [
            go.Bar(x=_names(result), y=y, name=name, marker_color=colour)
            for name, (y, colour) in parts.items()
        ]
    )
    figure.update_yaxes(tickformat=".0%", hoverformat=".2%")
    return finish(figure, y="Share between subjects")


def eigenfunctions(cohort: Cohort, result: Fpca, kept: int, derivative: int = 0) -> go.Figure:
    times = _times(result)
    values = evaluate(result.eigenfunctions, times, derivative)[:kept]
    figure = go.Figure(
        [
            line(times, row, SERIES[k % len(SERIES)], _names(result)[k])
            for k, row in enumerate(values)
        ]
    )
    return finish(figure, cohort.labels.time_title, "ψ″(t)" if derivative else "ψ(t)")


def modes(cohort: Cohort, result: Fpca, component: int) -> go.Figure:
    times = _times(result)
    less, mean, more = modes_of_variation(result, component, times)
    traces = [
        line(times, mean, INK, "Mean"),
        line(times, more, SERIES[1], "+2 SD", dash="dash"),
        line(times, less, SERIES[0], "−2 SD", dash="dot"),
    ]
    return finish(go.Figure(traces), cohort.labels.time_title, cohort.labels.marker_title)


def covariance(cohort: Cohort, result: Fpca) -> go.Figure:
    times = _times(result)[::3]
    surface = go.Contour(
        x=times, y=times, z=covariance_surface(result, times), colorscale="Cividis"
    )
    surface.update(contours_coloring="heatmap", line_width=0.5, colorbar_thickness=12)
    return finish(
        go.Figure(surface), cohort.labels.time_title, cohort.labels.time_title, height=380
    )


def scores(cohort: Cohort, result: Fpca, component: int) -> go.Figure:
    shown = some_rows(len(cohort.subjects), 1000)
    outcomes = outcomes_of(cohort)[shown]
    boxes = [
        go.Box(
            y=result.scores[shown[outcomes == kind], component],
            name=plain(outcome_name(cohort, kind)),
            marker_color=colour,
        )
        for kind, (_, colour) in OUTCOMES.items()
        if kind in outcomes
    ]
    figure = go.Figure(boxes).update_traces(
        boxpoints="all", jitter=0.6, marker_size=3, showlegend=False
    )
    return finish(figure, y=f"Score on {_names(result)[component]}")


def _names(result: Fpca) -> list[str]:
    return [f"PC{number}" for number in range(1, len(result.eigenvalues) + 1)]


def _times(result: Fpca) -> Floats:
    start, stop = result.mean.domain_range[0]
    return np.linspace(start, stop, 151)
