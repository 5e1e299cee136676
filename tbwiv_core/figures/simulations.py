"""Box plots of the fits to simulated studies: one panel a setting, and one box a model."""

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tbwiv_core.figures.style import GREY, INK, apply_layout
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.simulation.replicates.grid import MODEL_LABELS, STUDIED_APPROACHES
from tbwiv_core.simulation.replicates.summary import looic_gaps

_COLOURS = {"true": INK, "true-no-wiv": GREY} | {
    name: APPROACHES[spec.approach].colour for name, spec in STUDIED_APPROACHES.items()
}


def looic_boxes(estimates: pd.DataFrame) -> go.Figure:
    """Draw each model's LOOIC less the true model's, or else less the replicate's average."""
    gaps, reference = looic_gaps(estimates)
    return _boxes(gaps[gaps["model"] != "true"], f"LOOIC less {reference}")


def error_boxes(estimates: pd.DataFrame, parameter: str) -> go.Figure:
    """Draw each model's error in one parameter, with a dot for each replicate."""
    rows = estimates[estimates["parameter"] == parameter]
    return _boxes(rows.assign(gap=rows["mean"] - rows["true"]), "Estimate less the truth")


def _boxes(fits: pd.DataFrame, title: str) -> go.Figure:
    """Draw box plots of ``gap`` by model, with a row for each case and a column for each WIV."""
    panels = [panel for _, panel in fits.groupby(["case", "wiv"], sort=False)]
    titles = [
        f"Case {panel['case'].iloc[0]}, {WIVS[panel['wiv'].iloc[0]].label}" for panel in panels
    ]
    rows, columns = fits["case"].nunique(), fits["wiv"].nunique()
    figure = make_subplots(rows, columns, subplot_titles=titles, vertical_spacing=0.3 / rows)
    for place, panel in enumerate(panels):
        cell = {"row": place // columns + 1, "col": place % columns + 1}
        for model, replicates in panel.groupby("model", sort=False):
            name, colour = MODEL_LABELS[str(model)], _COLOURS[str(model)]
            figure.add_trace(go.Box(y=replicates["gap"], name=name, marker_color=colour), **cell)
        figure.add_hline(0, line={"color": GREY, "dash": "dot", "width": 1.5}, **cell)
    figure.update_traces(boxpoints="all", pointpos=0, jitter=0.5, marker_size=4, showlegend=False)
    figure.update_annotations(font_size=13).update_yaxes(title_text=title, col=1)
    return apply_layout(figure, height=40 + 320 * rows)
