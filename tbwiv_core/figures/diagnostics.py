"""Can the chains, the marker model and the survival model be trusted?"""

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tbwiv_core.analysis.findings import parameter_label
from tbwiv_core.analysis.fit import Fit
from tbwiv_core.analysis.loo import HIGH_K
from tbwiv_core.analysis.posterior import parameter_draws
from tbwiv_core.figures import study
from tbwiv_core.figures.style import GREY, SERIES, colour_of, faded, finish, line, plain, some_rows

_SHOWN_POINTS = 3000


def traces(fit: Fit) -> go.Figure:
    draws = parameter_draws(fit.inference_data)
    rows, titles = -(-len(draws) // 2), [plain(parameter_label(fit, name)) for name in draws]
    figure = make_subplots(rows, 2, subplot_titles=titles, vertical_spacing=0.35 / rows)
    for place, chains in enumerate(draws.values()):
        lines = [
            line(None, chain, faded(SERIES[k % len(SERIES)], 0.7), width=0.7)
            for k, chain in enumerate(chains)
        ]
        figure.add_traces(lines, rows=place // 2 + 1, cols=place % 2 + 1)
    return finish(figure.update_annotations(font_size=13), height=40 + 150 * rows)


def residuals_against(fit: Fit, residuals: pd.DataFrame, column: str) -> go.Figure:
    """Against ``time``, ``fitted`` or the ``normal`` scores, which makes a Q-Q plot."""
    shown = residuals.iloc[some_rows(len(residuals), _SHOWN_POINTS)]
    ends = [shown[column].min(), shown[column].max()]
    guide = line(ends, ends if column == "normal" else [0, 0], GREY, dash="dot", width=1.5)
    columns = fit.cohort.columns
    title = {
        "time": columns.time,
        "fitted": f"Fitted {columns.marker_label}",
        "normal": "Normal quantile",
    }
    figure = go.Figure([_dots(fit, shown[column], shown["residual"]), guide])
    return finish(figure, title[column], "Residual / σ", height=300)


def survival_check(fit: Fit, kaplan_meier: pd.DataFrame, predicted: pd.DataFrame) -> go.Figure:
    curve = line(predicted["time"], predicted["estimate"], colour_of(fit), "Predicted by the model")
    return study.survival(fit.cohort, kaplan_meier).add_trace(curve)


def pareto_k(fit: Fit) -> go.Figure:
    subjects = fit.cohort.subjects
    dots = _dots(fit, subjects["followup"], fit.loo.pareto_k).update(text=subjects["id"].map(plain))
    figure = go.Figure(dots).add_hline(HIGH_K, line={"color": GREY, "dash": "dot"})
    return finish(figure, fit.cohort.columns.followup, "Pareto k")


def _dots(fit: Fit, x: object, y: object) -> go.Scatter:
    marker = {"color": faded(colour_of(fit), 0.45), "size": 5}
    return go.Scatter(x=x, y=y, mode="markers", marker=marker, showlegend=False, name="")
