"""Functional principal components. ``kept`` is how many of them to show."""

import numpy as np
import plotly.graph_objects as go

from tbwiv_core.basis.fpca import (
    Fpca,
    adjusted_visits,
    covariance_surface,
    curvature_shares,
    evaluate,
    modes_of_variation,
    rebuilt,
)
from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.text import counted
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.exploration.components import component_names
from tbwiv_core.figures.style import (
    ACCENT,
    DECORATION,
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

_MOST_POINTS = 1500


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
    figure = go.Figure()
    for place, row in enumerate(values):
        name = f"{_names(result)[place]} ({result.variance_shares[place]:.1%})"
        figure.add_trace(line(times, row, SERIES[place % len(SERIES)], name))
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


def scores(cohort: Cohort, result: Fpca, components: tuple[int, int], chosen: int) -> go.Figure:
    """Subjects by two of their scores. Each point's ``customdata`` is its row, for a click."""
    shown = np.union1d(some_rows(len(cohort.subjects), _MOST_POINTS), [chosen])
    outcomes, (across, up) = outcomes_of(cohort)[shown], result.scores.T[list(components)]
    figure = go.Figure()
    for kind in np.unique(outcomes):
        rows = shown[outcomes == kind]
        points = go.Scatter(x=across[rows], y=up[rows], customdata=rows.tolist(), mode="markers")
        points.update(
            name=plain(outcome_name(cohort, kind)),
            marker={"color": OUTCOMES[kind][1], "size": 7},
            unselected={"marker": {"opacity": 1}},
            hovertext=[plain(f"Subject {id}") for id in cohort.subjects["id"].iloc[rows]],
            hoverinfo="text",
        )
        figure.add_trace(points)
    ring = go.Scatter(x=[across[chosen]], y=[up[chosen]], mode="markers", showlegend=False)
    ring.update(marker={"symbol": "circle-open", "size": 16, "color": INK, "line_width": 2})
    figure.add_trace(ring.update(hoverinfo="skip", meta=DECORATION))
    x_title, y_title = (f"Score on {_names(result)[place]}" for place in components)
    return finish(figure, x_title, y_title)


def rebuilt_subject(cohort: Cohort, result: Fpca, subject: int, kept: int) -> go.Figure:
    """One subject's readings, under its curve from one, two and more components."""
    visits = adjusted_visits(cohort)
    readings = visits[visits["subject"] == subject]
    entry, exit = cohort.subjects[["entry", "followup"]].iloc[subject]
    times = np.linspace(min(entry, readings["time"].min()), min(exit, cohort.curve_domain[1]), 101)
    figure = go.Figure(line(times, rebuilt(result, subject, 0, times), GREY, "Mean", dash="dot"))
    for place, count in enumerate(sorted({min(count, kept) for count in (1, 2, 3, kept)})):
        curve = rebuilt(result, subject, count, times)
        figure.add_trace(line(times, curve, SERIES[place], counted(count, "component")))
    dots = go.Scatter(x=readings["time"], y=readings["marker"], mode="markers")
    name = plain(f"Subject {cohort.subjects['id'].iloc[subject]}")
    figure.add_trace(dots.update(name=name, marker={"color": INK, "size": 8}))
    return finish(figure, cohort.labels.time_title, cohort.labels.marker_title)


def _names(result: Fpca) -> list[str]:
    return component_names(len(result.eigenvalues))


def _times(result: Fpca) -> Floats:
    start, stop = result.mean.domain_range[0]
    return np.linspace(start, stop, 151)
