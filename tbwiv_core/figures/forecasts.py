"""A subject's forecast, and how well forecasts matched what happened."""

from collections.abc import Mapping, Sequence

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.figures.style import (
    GREY,
    INK,
    SERIES,
    SYMBOLS,
    apply_layout,
    escaped,
    line,
    reference_line,
    ribbon,
)
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.names import distinct_labels
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.prediction.accuracy import Accuracy


def forecast(
    subject: Cohort,
    landmark: float,
    fits: Sequence[Fit],
    bands: Sequence[Mapping[str, pd.DataFrame]],
) -> go.Figure:
    """Draw one subject's forecast under each fit: the trajectory, and beneath it survival.

    If events compete, each one's risk takes the place of survival. ``subject`` is a cohort of one,
    and ``bands`` has each fit's bands by name.
    """
    labels = subject.labels
    models = distinct_labels(fits)
    panels = _outcome_panels(subject)
    colours = _distinct_colours([fit.spec for fit in fits])
    figure = make_subplots(1 + len(panels), 1, shared_xaxes=True, vertical_spacing=0.05)
    for fit, fit_bands, colour in zip(fits, bands, colours, strict=True):
        for row, name in enumerate(["level", *panels], 1):
            band = fit_bands[name]
            label = models[fit.id] if row == 1 else None
            curve = line(band["time"], band["estimate"], colour, label)
            for trace in (*ribbon(band, colour, 0.14), curve):
                figure.add_trace(trace.update(legendgroup=fit.id), row, 1)

    _add_readings_and_landmark(figure, subject, landmark)
    figure.update_yaxes(title_text=escaped(labels.marker_title), row=1)
    for row, title in enumerate(panels.values(), 2):
        figure.update_yaxes(title_text=escaped(title), range=[0, 1.02], tickformat=".0%", row=row)
    figure.update_xaxes(title_text=escaped(labels.time_title), row=1 + len(panels))
    return apply_layout(figure, height=400 + 140 * len(panels))


def _outcome_panels(subject: Cohort) -> dict[str, str]:
    """Return the title of each panel beneath the trajectory, by the name of its band."""
    labels = subject.labels
    if not subject.columns.competing_names:
        return {"survival": labels.event_free_title}
    panels = {"risk": f"Risk of {labels.event}"}
    for status in subject.columns.competing_names:
        panels[f"{status}:risk"] = f"Competing ({labels.competing(status)})"
    return panels


def _add_readings_and_landmark(figure: go.Figure, subject: Cohort, landmark: float) -> None:
    """Add the readings and a line at the landmark. Later readings are hollow: none was used."""
    for is_later, visits in subject.visits.groupby(subject.visits["time"] > landmark):
        name, symbol = ("Later, not used", "circle-open") if is_later else ("Readings", "circle")
        dots = go.Scatter(x=visits["time"], y=visits["marker"], mode="markers", name=name)
        figure.add_trace(dots.update(marker={"color": INK, "size": 8, "symbol": symbol}), 1, 1)
    stroke = {"color": INK, "width": 1.5, "dash": "dash"}
    figure.add_shape(type="line", x0=landmark, x1=landmark, yref="paper", y0=0, y1=1, line=stroke)
    figure.add_annotation(
        x=landmark, y=0, yref="paper", text="Landmark", showarrow=False, xanchor="right"
    )


def calibration(accuracy: Accuracy, specs: Mapping[str, ModelSpec]) -> go.Figure:
    """Draw observed against predicted risk, for each model in ``specs``, which are by label."""
    top = min(1, 1.05 * accuracy.calibration[["predicted", "observed", "upper"]].max().max())
    figure = go.Figure(reference_line([0, top], [0, top]))
    colours = _distinct_colours(list(specs.values()))
    for number, (label, colour) in enumerate(zip(specs, colours, strict=True)):
        groups = accuracy.calibration[accuracy.calibration["model"] == label]
        observed = groups["observed"]
        error_bars = {"array": groups["upper"] - observed, "arrayminus": observed - groups["lower"]}
        figure.add_trace(
            line(groups["predicted"], observed, colour, label, width=1).update(
                mode="lines+markers",
                marker={"size": 9, "symbol": SYMBOLS[number % len(SYMBOLS)]},
                error_y=error_bars | {"thickness": 1, "width": 0},
            )
        )
    figure.update_xaxes(tickformat=".0%").update_yaxes(tickformat=".0%")
    return apply_layout(
        figure, f"Predicted risk by {accuracy.horizon:g}", "Observed risk", height=420
    )


def _distinct_colours(specs: Sequence[ModelSpec]) -> list[str]:
    """Return a colour for each model, which is its approach's unless another has taken that.

    Models with variability choose first. The second choice of one without is grey.
    """
    colours: dict[int, str] = {}
    for place in sorted(range(len(specs)), key=lambda place: not specs[place].has_variability):
        spec = specs[place]
        spare = SERIES if spec.has_variability else (GREY, *SERIES)
        choices = (APPROACHES[spec.approach].colour, *spare)
        free = [colour for colour in choices if colour not in colours.values()]
        colours[place] = free[0] if free else INK
    return [colours[place] for place in range(len(specs))]
