"""One subject's readings and fitted curves, under one fit or several."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tbwiv_core.figures.style import (
    GREY,
    INK,
    SYMBOLS,
    apply_layout,
    colour_of,
    escaped,
    line,
    outcome_codes,
    outcome_name,
    ribbon,
    symbols_of,
)
from tbwiv_core.fits.curves import observed_span, subject_curves
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.names import distinct_labels
from tbwiv_core.simulation.recovery import true_curves
from tbwiv_core.simulation.saved_truth import SavedTruth


def subject_figure(
    fits: Sequence[Fit], subject: int, saved_truth: SavedTruth | None = None
) -> go.Figure:
    """Draw one subject's level, curvature and any variability, under fits that share a cohort.

    Outside the subject's visits, curves are dotted on grey. A simulated study's truth is dashed.
    """
    cohort = fits[0].cohort
    labels = distinct_labels(fits)
    panels = {"level": escaped(cohort.labels.marker_title), "curvature": "Curvature μ″"}
    if any(fit.model.has_wiv for fit in fits):
        panels["wiv"] = "Variability"
    heights = [2.0] + [1.0] * (len(panels) - 1)
    figure = make_subplots(
        len(panels), 1, shared_xaxes=True, vertical_spacing=0.04, row_heights=heights
    )

    span = observed_span(fits[0], subject)
    for fit, symbol in zip(fits, symbols_of(fits), strict=True):
        for name, band in subject_curves(fit, subject).items():
            label = labels[fit.id] if name == "level" else None
            traces = ribbon(band, colour_of(fit), 0.14)
            traces += fitted_curve(band, span, colour_of(fit), label, symbol)
            for trace in traces:
                trace.legendgroup = fit.id
            figure.add_traces(traces, rows=list(panels).index(name) + 1, cols=1)

    readings = cohort.visits[cohort.visits["subject"] == subject]
    dots = go.Scatter(x=readings["time"], y=readings["marker"], mode="markers")
    dots.name = escaped(f"Readings of subject {cohort.subjects['id'].iloc[subject]}")
    figure.add_trace(dots.update(marker={"color": INK, "size": 8}), row=1, col=1)
    if saved_truth is not None:
        truth = true_curves(fits[0], saved_truth, subject)
        panels_with_truth = [name for name in panels if name in truth]
        for row, name in enumerate(panels_with_truth, 1):
            label = "Truth" if row == 1 else None
            figure.add_trace(
                line(truth["time"], truth[name], INK, label, dash="dash", width=1.5), row, 1
            )
    _mark_followup(figure, fits[0], subject, span)
    for row, title in enumerate(panels.values(), 1):
        figure.update_yaxes(title_text=title, row=row, col=1)
    figure.update_xaxes(title_text=escaped(cohort.labels.time_title), row=len(panels), col=1)
    return apply_layout(figure, height=160 + 150 * len(panels))


def fitted_curve(
    band: pd.DataFrame, span: tuple[float, float], colour: str, label: str | None, symbol: str
) -> list[go.Scatter]:
    """Return a band's estimate as two traces: dotted throughout, and solid within ``span``."""
    inside = band[band["time"].between(*span)]
    solid = line(inside["time"], inside["estimate"], colour, label)
    if symbol != SYMBOLS[0]:
        solid.update(mode="lines+markers", marker={"symbol": symbol, "maxdisplayed": 15, "size": 7})
    return [line(band["time"], band["estimate"], colour, dash="dot", width=1.5), solid]


def _mark_followup(figure: go.Figure, fit: Fit, subject: int, span: tuple[float, float]) -> None:
    """Shade the times outside a subject's visits, and mark its outcome and any late entry."""
    cohort = fit.cohort
    record = cohort.subjects.iloc[subject]
    whole_height = {"yref": "paper", "y0": 0, "y1": 1}

    first_visit, last_visit = span
    start = cohort.domain[0]
    stop = min(record["followup"], cohort.curve_domain[1])
    for left, right in ((start, first_visit), (last_visit, stop)):
        if right > left:
            shade = {"fillcolor": GREY, "opacity": 0.1, "line_width": 0, "layer": "below"}
            figure.add_shape(type="rect", x0=left, x1=right, **whole_height, **shade)

    outcome = outcome_codes(cohort)[subject]
    outcome_dash = "solid" if outcome else "dash"
    marks = {escaped(outcome_name(cohort, outcome)): (record["followup"], outcome_dash)}
    if record["entry"] > cohort.origin:
        entry_name = "Entry" if cohort.has_delayed_entry else "End of the window"
        marks[entry_name] = (record["entry"], "dot")
    for name, (time, dash) in marks.items():
        stroke = {"color": INK, "width": 1.5, "dash": dash}
        figure.add_shape(type="line", x0=time, x1=time, **whole_height, line=stroke)
        figure.add_annotation(
            x=time, y=1, yref="paper", text=name, showarrow=False, xanchor="right", yanchor="top"
        )
