"""Figures that show whether the chains, the marker model and the survival model can be trusted."""

import math
from collections.abc import Callable
from itertools import cycle

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tbwiv_core.engines.sampling import ENGINES
from tbwiv_core.figures.style import (
    GREY,
    INK,
    SERIES,
    apply_layout,
    colour_of,
    escaped,
    escaped_and_wrapped,
    faded,
    line,
    reference_line,
    ribbon,
    sample_rows,
)
from tbwiv_core.figures.survival import survival
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.labels import parameter_label
from tbwiv_core.fits.posterior import parameter_draws
from tbwiv_core.fits.predictive_checks import MarkerCheck

SHOWN_POINTS = 1000  # more are slow for a browser to draw


def traces(fit: Fit) -> go.Figure:
    """Draw each parameter's trace plot, with a line for each chain."""
    draws = parameter_draws(fit.inference_data)

    def chains(name: str) -> list[go.Scatter]:
        colours = cycle(SERIES)
        return [line(None, chain, faded(next(colours), 0.7), width=0.7) for chain in draws[name]]

    return _panel_per_parameter(fit, chains)


def engine_histograms(one: Fit, other: Fit) -> go.Figure:
    """Draw each parameter's histogram under two fits of one model, one over the other."""
    fits = (one, other)
    draws_by_fit = [parameter_draws(fit.inference_data) for fit in fits]

    def histograms(name: str) -> list[go.Scatter]:
        pooled = np.concatenate([draws[name].ravel() for draws in draws_by_fit])
        edges = np.histogram_bin_edges(pooled, 25)
        middles = (edges[:-1] + edges[1:]) / 2
        outlines = []
        for fit, draws, colour in zip(fits, draws_by_fit, SERIES, strict=False):
            share = np.histogram(draws[name], edges)[0] / draws[name].size
            label = ENGINES[fit.engine] if name == fit.parameters.index[0] else None
            outlines.append(line(middles, share, colour, label, shape="hvh", width=2))
        return outlines

    figure = _panel_per_parameter(one, histograms).update_yaxes(visible=False)
    return figure.update_layout(legend_y=1.08)


def _panel_per_parameter(fit: Fit, traces_for: Callable[[str], list[go.Scatter]]) -> go.Figure:
    """Draw a panel for each parameter, two to a row. ``traces_for`` takes the parameter's name."""
    names = list(fit.parameters.index)
    rows = math.ceil(len(names) / 2)
    titles = [escaped_and_wrapped(parameter_label(fit, name), 52) for name in names]
    figure = make_subplots(rows, 2, subplot_titles=titles, vertical_spacing=0.45 / rows)
    for place, name in enumerate(names):
        figure.add_traces(traces_for(name), rows=place // 2 + 1, cols=place % 2 + 1)
    return apply_layout(figure.update_annotations(font_size=13), height=40 + 165 * rows)


def residuals_against(fit: Fit, residuals: pd.DataFrame, column: str) -> go.Figure:
    """Draw the residuals against ``time``, ``fitted`` or ``normal``, which makes a Q-Q plot."""
    shown = residuals.iloc[sample_rows(len(residuals), SHOWN_POINTS)]
    ends = [shown[column].min(), shown[column].max()]
    expected = reference_line(ends, ends if column == "normal" else [0, 0])
    labels = fit.cohort.labels
    titles = {
        "time": labels.time_title,
        "fitted": f"Fitted {labels.marker}",
        "normal": "Normal quantile",
    }
    figure = go.Figure([_dots(fit, shown[column], shown["residual"]), expected])
    return apply_layout(figure, titles[column], "Residual / σ", height=300)


def wobble_check(fit: Fit, check: MarkerCheck) -> go.Figure:
    """Draw the readings' wobble by centile of subjects, over the band of the model's replicates."""
    band = check.wobble.rename_axis("time").reset_index()  # a ribbon's x is called "time"
    colour = colour_of(fit)
    replicates = line(band["time"], band["estimate"], colour, "Replicates, with a 95% band")
    observed = line(band["time"], band["observed"], INK, "Observed").update(mode="markers")
    figure = go.Figure([*ribbon(band, colour), replicates, observed.update(marker_color=INK)])
    unit = fit.cohort.labels.marker_unit
    return apply_layout(figure, "Centile of subjects", f"Wobble ({unit})", height=300)


def survival_check(
    fit: Fit, observed: list[pd.DataFrame], predicted: list[pd.DataFrame]
) -> go.Figure:
    """Draw the observed outcomes' curves, with those that the fit predicts over them."""
    figure = survival(fit.cohort, observed)
    for cause, curve in enumerate(predicted):
        name = "Predicted by the model" if cause == 0 else None
        figure.add_trace(line(curve["time"], curve["estimate"], colour_of(fit), name))
    return figure


def pareto_k(fit: Fit) -> go.Figure:
    """Draw Pareto k against follow-up, for a sample of subjects and all those above the limit."""
    k_values = fit.loo.pareto_k
    limit = fit.loo.high_k
    shown = np.union1d(sample_rows(len(k_values), SHOWN_POINTS), np.flatnonzero(k_values > limit))
    subjects = fit.cohort.subjects.iloc[shown]
    dots = _dots(fit, subjects["followup"], k_values[shown]).update(
        text=subjects["id"].map(escaped)
    )
    figure = go.Figure(dots).add_hline(limit, line={"color": GREY, "dash": "dot"})
    return apply_layout(figure, fit.cohort.labels.followup_title, "Pareto k")


def estimated_against_true(fit: Fit, pairs: pd.DataFrame) -> go.Figure:
    """Draw the ``estimate`` of each simulated subject's variability against its ``true`` value."""
    ends = [0, pairs.max().max()]
    figure = go.Figure([_dots(fit, pairs["true"], pairs["estimate"]), reference_line(ends, ends)])
    return apply_layout(figure, f"True {fit.spec.wiv_label}", "Posterior mean", height=420)


def _dots(fit: Fit, x: object, y: object) -> go.Scatter:
    marker = {"color": faded(colour_of(fit), 0.45), "size": 5}
    return go.Scatter(x=x, y=y, mode="markers", marker=marker, showlegend=False, name="")
