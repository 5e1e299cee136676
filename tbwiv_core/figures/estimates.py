"""Estimates with their intervals: of one fit, and of several side by side."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tbwiv_core.analysis.comparison import distinct_labels
from tbwiv_core.analysis.curves import baseline_hazard, population_mean
from tbwiv_core.analysis.fit import Fit
from tbwiv_core.analysis.labels import parameter_label
from tbwiv_core.figures.style import GREY, colour_of, finish, line, plain, ribbon
from tbwiv_core.wording.findings import CLEAR_Z, ratio_text


def forest(fit: Fit) -> go.Figure:
    """Variability is shown per SD: per unit, its ratio is often off any useful scale."""
    ratios = fit.hazard_ratios.drop("alpha_wiv", errors="ignore")
    return _ratios(
        ratios,
        [parameter_label(fit, name) for name in ratios.index],
        [colour_of(fit)] * len(ratios),
    )


def associations(fits: Sequence[Fit], parameter: str) -> go.Figure:
    """One hazard ratio under each of the fits that have it."""
    labels, having = (
        distinct_labels(fits),
        [fit for fit in fits if parameter in fit.hazard_ratios.index],
    )
    ratios = pd.DataFrame([fit.hazard_ratios.loc[parameter] for fit in having])
    return _ratios(ratios, [labels[fit.id] for fit in having], [colour_of(fit) for fit in having])


def looic_differences(fits: Sequence[Fit], table: pd.DataFrame) -> go.Figure:
    """From the table of ``compare``."""
    colours, reach = {fit.id: colour_of(fit) for fit in fits}, CLEAR_Z * table["difference_se"]
    gap = table["difference"]
    rows = pd.DataFrame({"estimate": gap, "lower": gap - reach, "upper": gap + reach})
    notes = [
        f"{d:+.1f} (SE {se:.1f})" if se else "lowest"
        for d, se in table[["difference", "difference_se"]].to_numpy()
    ]
    figure = _intervals(
        rows, list(table["model"]), [colours[id] for id in table["id"]], notes, reference=0
    )
    return finish(figure, f"LOOIC above the lowest, ± {CLEAR_Z:g} SE", height=110 + 40 * len(rows))


def mean_trajectory(fit: Fit) -> go.Figure:
    columns = fit.cohort.columns
    return finish(
        _banded(population_mean(fit), colour_of(fit)), columns.time_label, columns.marker_label
    )


def baseline(fit: Fit) -> go.Figure:
    figure = _banded(baseline_hazard(fit), colour_of(fit)).update_yaxes(type="log", dtick=1)
    return finish(figure, fit.cohort.columns.followup_label, "Events per unit of time")


def _banded(band: pd.DataFrame, colour: str) -> go.Figure:
    return go.Figure([*ribbon(band, colour), line(band["time"], band["estimate"], colour)])


def _ratios(ratios: pd.DataFrame, labels: list[str], colours: list[str]) -> go.Figure:
    notes = [ratio_text(*row) for row in ratios.to_numpy()]
    figure = _intervals(
        ratios.rename(columns={"ratio": "estimate"}), labels, colours, notes, reference=1
    )
    least, most = min(ratios["lower"].min(), 1), max(ratios["upper"].max(), 1)
    figure.update_xaxes(type="log")
    if 4 < most / least < 1000:  # Plotly would label 0.5 and 20 as a bare 5 and 2
        figure.update_xaxes(tickvals=np.outer(10.0 ** np.arange(-3, 4), [1, 2, 5]).ravel().round(3))
    return finish(figure, "Hazard ratio, with its 95% interval", height=110 + 40 * len(ratios))


def _intervals(
    rows: pd.DataFrame, labels: list[str], colours: list[str], notes: list[str], *, reference: float
) -> go.Figure:
    """One row an estimate, labelled on the left and written out on the right."""
    figure, places = go.Figure(), list(range(len(rows)))
    for place, (middle, lower, upper) in enumerate(rows[["estimate", "lower", "upper"]].to_numpy()):
        trace = line([lower, middle, upper], [place] * 3, colours[place])
        figure.add_trace(
            trace.update(
                mode="lines+markers", marker_size=[0, 11, 0], marker_opacity=1, hoverinfo="x"
            )
        )
    ends = [len(rows) - 0.5, -0.5]
    figure.add_trace(
        line([reference] * 2, ends, GREY, dash="dot", width=1.5).update(
            yaxis="y2", hoverinfo="skip"
        )
    )
    axis = {
        "tickvals": places,
        "range": ends,
        "showgrid": False,
        "zeroline": False,
        "tickfont": {"size": 13},
    }
    return figure.update_layout(
        xaxis={"zeroline": False},
        yaxis=axis | {"ticktext": [plain(label) for label in labels]},
        yaxis2=axis | {"ticktext": notes, "overlaying": "y", "side": "right", "tickmode": "array"},
    )
