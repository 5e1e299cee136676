"""Can the chains, the marker model and the survival model be trusted?"""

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
    colour_of,
    faded,
    finish,
    guide,
    line,
    plain,
    ribbon,
    some_rows,
    wrapped,
)
from tbwiv_core.figures.survival import survival
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.labels import parameter_label
from tbwiv_core.fits.posterior import parameter_draws
from tbwiv_core.fits.predictive_checks import MarkerCheck

SHOWN_POINTS = 1000  # more are slow for a browser to draw


def traces(fit: Fit) -> go.Figure:
    def chains(name: str) -> list[go.Scatter]:
        colours = cycle(SERIES)
        return [line(None, chain, faded(next(colours), 0.7), width=0.7) for chain in draws[name]]

    draws = parameter_draws(fit.inference_data)
    return _panel_a_parameter(fit, chains)


def both_engines(one: Fit, other: Fit) -> go.Figure:
    def histograms(name: str) -> list[go.Scatter]:
        edges, shown = (
            np.histogram_bin_edges(np.concatenate([each[name].ravel() for each in pooled]), 25),
            [],
        )
        for fit, draws, colour in zip((one, other), pooled, SERIES, strict=False):
            share = np.histogram(draws[name], edges)[0] / draws[name].size
            label = ENGINES[fit.engine] if name == fit.parameters.index[0] else None
            shown.append(
                line((edges[:-1] + edges[1:]) / 2, share, colour, label, shape="hvh", width=2)
            )
        return shown

    pooled = [parameter_draws(fit.inference_data) for fit in (one, other)]
    figure = _panel_a_parameter(one, histograms).update_yaxes(visible=False)
    return figure.update_layout(legend_y=1.08)


def _panel_a_parameter(fit: Fit, draw: Callable[[str], list[go.Scatter]]) -> go.Figure:
    names = list(fit.parameters.index)
    rows, titles = -(-len(names) // 2), [wrapped(parameter_label(fit, name), 52) for name in names]
    figure = make_subplots(rows, 2, subplot_titles=titles, vertical_spacing=0.45 / rows)
    for place, name in enumerate(names):
        figure.add_traces(draw(name), rows=place // 2 + 1, cols=place % 2 + 1)
    return finish(figure.update_annotations(font_size=13), height=40 + 165 * rows)


def residuals_against(fit: Fit, residuals: pd.DataFrame, column: str) -> go.Figure:
    """Against ``time``, ``fitted`` or the ``normal`` scores, which makes a Q-Q plot."""
    shown = residuals.iloc[some_rows(len(residuals), SHOWN_POINTS)]
    ends = [shown[column].min(), shown[column].max()]
    expected = guide(ends, ends if column == "normal" else [0, 0])
    labels = fit.cohort.labels
    title = {
        "time": labels.time_title,
        "fitted": f"Fitted {labels.marker}",
        "normal": "Normal quantile",
    }
    figure = go.Figure([_dots(fit, shown[column], shown["residual"]), expected])
    return finish(figure, title[column], "Residual / σ", height=300)


def wobble_check(fit: Fit, check: MarkerCheck) -> go.Figure:
    band, colour = check.wobble.rename_axis("time").reset_index(), colour_of(fit)
    replicates = line(band["time"], band["estimate"], colour, "Replicates, with a 95% band")
    observed = line(band["time"], band["observed"], INK, "Observed").update(mode="markers")
    figure = go.Figure([*ribbon(band, colour), replicates, observed.update(marker_color=INK)])
    unit = fit.cohort.labels.marker_unit
    return finish(figure, "Centile of subjects", f"Wobble ({unit})", height=300)


def survival_check(
    fit: Fit, observed: list[pd.DataFrame], predicted: list[pd.DataFrame]
) -> go.Figure:
    figure = survival(fit.cohort, observed)
    for cause, curve in enumerate(predicted):
        name = None if cause else "Predicted by the model"
        figure.add_trace(line(curve["time"], curve["estimate"], colour_of(fit), name))
    return figure


def pareto_k(fit: Fit) -> go.Figure:
    """A sample of the subjects, and all of those above the line."""
    k, limit = fit.loo.pareto_k, fit.loo.high_k
    shown = np.union1d(some_rows(len(k), SHOWN_POINTS), np.flatnonzero(k > limit))
    subjects = fit.cohort.subjects.iloc[shown]
    dots = _dots(fit, subjects["followup"], k[shown]).update(text=subjects["id"].map(plain))
    figure = go.Figure(dots).add_hline(limit, line={"color": GREY, "dash": "dot"})
    return finish(figure, fit.cohort.labels.followup_title, "Pareto k")


def estimated_against_true(fit: Fit, pairs: pd.DataFrame) -> go.Figure:
    ends = [0, pairs.max().max()]
    figure = go.Figure([_dots(fit, pairs["true"], pairs["estimate"]), guide(ends, ends)])
    return finish(figure, f"True {fit.spec.wiv_label}", "Posterior mean", height=420)


def _dots(fit: Fit, x: object, y: object) -> go.Scatter:
    marker = {"color": faded(colour_of(fit), 0.45), "size": 5}
    return go.Scatter(x=x, y=y, mode="markers", marker=marker, showlegend=False, name="")
