"""A subject's forecast, and how well forecasts matched what happened."""

from collections.abc import Mapping, Sequence

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.figures.style import GREY, INK, SERIES, SYMBOLS, finish, guide, line, plain, ribbon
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
    """The trajectory above survival, or above each event's risk if some compete, under each fit.

    Later readings are hollow: none was used.
    """
    labels, models = subject.labels, distinct_labels(fits)
    risks = {
        f"{v}:risk": f"Competing ({labels.competing(v)})" for v in subject.columns.competing_names
    }
    panels = {"risk": f"Risk of {labels.event}"} | risks
    if not risks:
        panels = {"survival": labels.event_free_title}
    figure = make_subplots(1 + len(panels), 1, shared_xaxes=True, vertical_spacing=0.05)
    for fit, own, colour in zip(fits, bands, _colours([fit.spec for fit in fits]), strict=True):
        for row, band in enumerate((own[name] for name in ("level", *panels)), 1):
            label = models[fit.id] if row == 1 else None
            curve = line(band["time"], band["estimate"], colour, label)
            for trace in (*ribbon(band, colour, 0.14), curve):
                figure.add_trace(trace.update(legendgroup=fit.id), row, 1)

    for later, visits in subject.visits.groupby(subject.visits["time"] > landmark):
        name, symbol = ("Later, not used", "circle-open") if later else ("Readings", "circle")
        dots = go.Scatter(x=visits["time"], y=visits["marker"], mode="markers", name=name)
        figure.add_trace(dots.update(marker={"color": INK, "size": 8, "symbol": symbol}), 1, 1)
    stroke = {"color": INK, "width": 1.5, "dash": "dash"}
    figure.add_shape(type="line", x0=landmark, x1=landmark, yref="paper", y0=0, y1=1, line=stroke)
    figure.add_annotation(
        x=landmark, y=0, yref="paper", text="Landmark", showarrow=False, xanchor="right"
    )
    figure.update_yaxes(title_text=plain(labels.marker_title), row=1)
    for row, title in enumerate(panels.values(), 2):
        figure.update_yaxes(title_text=plain(title), range=[0, 1.02], tickformat=".0%", row=row)
    figure.update_xaxes(title_text=plain(labels.time_title), row=1 + len(panels))
    return finish(figure, height=400 + 140 * len(panels))


def calibration(accuracy: Accuracy, specs: Mapping[str, ModelSpec]) -> go.Figure:
    top = min(1, 1.05 * accuracy.calibration[["predicted", "observed", "upper"]].max().max())
    figure = go.Figure(guide([0, top], [0, top]))
    for number, (label, colour) in enumerate(zip(specs, _colours([*specs.values()]), strict=True)):
        groups = accuracy.calibration[accuracy.calibration["model"] == label]
        observed = groups["observed"]
        reach = {"array": groups["upper"] - observed, "arrayminus": observed - groups["lower"]}
        figure.add_trace(
            line(groups["predicted"], observed, colour, label, width=1).update(
                mode="lines+markers",
                marker={"size": 9, "symbol": SYMBOLS[number % len(SYMBOLS)]},
                error_y=reach | {"thickness": 1, "width": 0},
            )
        )
    figure.update_xaxes(tickformat=".0%").update_yaxes(tickformat=".0%")
    return finish(figure, f"Predicted risk by {accuracy.horizon:g}", "Observed risk", height=420)


def _colours(specs: Sequence[ModelSpec]) -> list[str]:
    """An approach's own colour, unless that is taken: then grey for a model with no variability."""
    colours: dict[int, str] = {}
    for place in sorted(range(len(specs)), key=lambda place: not specs[place].has_variability):
        spare = (GREY,) * (not specs[place].has_variability) + SERIES
        wanted = (APPROACHES[specs[place].approach].colour, *spare)
        colours[place] = next((each for each in wanted if each not in colours.values()), INK)
    return [colours[place] for place in range(len(specs))]
