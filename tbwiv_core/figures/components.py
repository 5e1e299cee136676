"""Figures of functional principal components. ``kept`` is how many of them to show."""

import numpy as np
import plotly.graph_objects as go

from tbwiv_core.basis.fpca import (
    Fpca,
    adjusted_visits,
    covariance_surface,
    curvature_shares,
    evaluate,
    modes_of_variation,
    reconstructed_trajectory,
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
    apply_layout,
    escaped,
    line,
    outcome_codes,
    outcome_name,
    sample_rows,
)

_MOST_POINTS = 1500


def scree(result: Fpca, pve: float) -> go.Figure:
    """Draw each component's share of the variance, coloured if this ``pve`` keeps it."""
    names = _names(result)
    kept = result.components(pve)
    colours = [ACCENT if place < kept else "#CBD2D9" for place in range(len(names))]
    bars = go.Bar(x=names, y=result.variance_shares, marker_color=colours, name="Each component")
    cumulative = line(names, result.pve, INK, "Cumulative PVE").update(mode="lines+markers")
    figure = go.Figure([bars, cumulative]).add_hline(pve, line={"color": GREY, "dash": "dot"})
    figure.update_yaxes(tickformat=".0%", hoverformat=".3%")
    return apply_layout(figure, y_title="Variance explained")


def shares(result: Fpca) -> go.Figure:
    """Draw each component's share of the variance beside its share of the curvature."""
    parts = {
        "Variance": (result.variance_shares, ACCENT),
        "Curvature": (curvature_shares(result), SERIES[1]),
    }
    figure = go.Figure(
        [
            go.Bar(x=_names(result), y=heights, name=name, marker_color=colour)
            for name, (heights, colour) in parts.items()
        ]
    )
    figure.update_yaxes(tickformat=".0%", hoverformat=".2%")
    return apply_layout(figure, y_title="Share between subjects")


def eigenfunctions(cohort: Cohort, result: Fpca, kept: int, derivative: int = 0) -> go.Figure:
    """Draw the kept eigenfunctions over time, or with ``derivative=2`` their curvature."""
    times = _time_grid(result)
    values = evaluate(result.eigenfunctions, times, derivative)[:kept]
    figure = go.Figure()
    for place, curve in enumerate(values):
        name = f"{_names(result)[place]} ({result.variance_shares[place]:.1%})"
        figure.add_trace(line(times, curve, SERIES[place % len(SERIES)], name))
    return apply_layout(figure, cohort.labels.time_title, "ψ″(t)" if derivative else "ψ(t)")


def modes(cohort: Cohort, result: Fpca, component: int) -> go.Figure:
    """Draw a component's mode of variation: the mean, and two SDs of its score either way."""
    times = _time_grid(result)
    less, mean, more = modes_of_variation(result, component, times)
    traces = [
        line(times, mean, INK, "Mean"),
        line(times, more, SERIES[1], "+2 SD", dash="dash"),
        line(times, less, SERIES[0], "−2 SD", dash="dot"),
    ]
    return apply_layout(go.Figure(traces), cohort.labels.time_title, cohort.labels.marker_title)


def covariance(cohort: Cohort, result: Fpca) -> go.Figure:
    """Draw the covariance of subjects' trajectories between two times, as a contour map."""
    times = _time_grid(result)[::3]
    surface = go.Contour(
        x=times, y=times, z=covariance_surface(result, times), colorscale="Cividis"
    )
    surface.update(contours_coloring="heatmap", line_width=0.5, colorbar_thickness=12)
    return apply_layout(
        go.Figure(surface), cohort.labels.time_title, cohort.labels.time_title, height=380
    )


def scores(cohort: Cohort, result: Fpca, components: tuple[int, int], chosen: int) -> go.Figure:
    """Draw subjects by their scores on two components, with a ring round the ``chosen`` row.

    Each point's ``customdata`` is its subject's row, for a click.
    """
    shown = np.union1d(sample_rows(len(cohort.subjects), _MOST_POINTS), [chosen])
    outcomes = outcome_codes(cohort)[shown]
    x_scores, y_scores = result.scores.T[list(components)]
    figure = go.Figure()
    for outcome in np.unique(outcomes):
        rows = shown[outcomes == outcome]
        points = go.Scatter(
            x=x_scores[rows], y=y_scores[rows], customdata=rows.tolist(), mode="markers"
        )
        points.update(
            name=escaped(outcome_name(cohort, outcome)),
            marker={"color": OUTCOMES[outcome][1], "size": 7},
            unselected={"marker": {"opacity": 1}},
            hovertext=[
                escaped(f"Subject {subject_id}") for subject_id in cohort.subjects["id"].iloc[rows]
            ],
            hoverinfo="text",
        )
        figure.add_trace(points)
    ring = go.Scatter(x=[x_scores[chosen]], y=[y_scores[chosen]], mode="markers", showlegend=False)
    ring.update(marker={"symbol": "circle-open", "size": 16, "color": INK, "line_width": 2})
    figure.add_trace(ring.update(hoverinfo="skip", meta=DECORATION))
    names = _names(result)
    first, second = components
    return apply_layout(figure, f"Score on {names[first]}", f"Score on {names[second]}")


def rebuilt_subject(cohort: Cohort, result: Fpca, subject: int, kept: int) -> go.Figure:
    """Draw one subject's readings, under its curve from one, two and more components."""
    visits = adjusted_visits(cohort)
    readings = visits[visits["subject"] == subject]
    entry, followup = cohort.subjects[["entry", "followup"]].iloc[subject]
    start = min(entry, readings["time"].min())
    stop = min(followup, cohort.curve_domain[1])
    times = np.linspace(start, stop, 101)
    figure = go.Figure(
        line(times, reconstructed_trajectory(result, subject, 0, times), GREY, "Mean", dash="dot")
    )
    counts = sorted({min(count, kept) for count in (1, 2, 3, kept)})
    for place, count in enumerate(counts):
        curve = reconstructed_trajectory(result, subject, count, times)
        figure.add_trace(line(times, curve, SERIES[place], counted(count, "component")))
    dots = go.Scatter(x=readings["time"], y=readings["marker"], mode="markers")
    name = escaped(f"Subject {cohort.subjects['id'].iloc[subject]}")
    figure.add_trace(dots.update(name=name, marker={"color": INK, "size": 8}))
    return apply_layout(figure, cohort.labels.time_title, cohort.labels.marker_title)


def _names(result: Fpca) -> list[str]:
    return component_names(len(result.eigenvalues))


def _time_grid(result: Fpca) -> Floats:
    start, stop = result.mean.domain_range[0]
    return np.linspace(start, stop, 151)
