"""A plan's power against its number of subjects."""

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tbwiv_core.figures.style import ACCENT, GREY, INK, SERIES, apply_layout, line
from tbwiv_core.planning.power import WANTED_POWER
from tbwiv_core.planning.sample_size import StudyPlan

_PANELS = {"power": "One model", "verdict_power": "A robust verdict"}


def power_curves(plan: StudyPlan) -> go.Figure:
    """Draw one panel for each kind of power, with a curve for each gap and a dot at the design."""
    proposal = plan.proposal
    labels = plan.pilot.labels
    figure = make_subplots(1, 2, subplot_titles=list(_PANELS.values()), horizontal_spacing=0.08)
    for column, power in enumerate(_PANELS, 1):
        for gap in plan.curves["gap"].unique():
            curve = plan.curves[plan.curves["gap"] == gap]
            name = f"Visits {labels.duration(gap)} apart"
            trace = line(
                curve["subjects"], curve[power], name=name, **_curve_style(gap, proposal.gap)
            )
            figure.add_trace(trace.update(showlegend=column == 1, legendgroup=name), 1, column)
        design = go.Scatter(
            x=[proposal.n],
            y=[getattr(plan, power)],
            mode="markers",
            marker={"color": INK, "size": 9},
            name="This design",
            showlegend=column == 1,
        )
        figure.add_trace(design, 1, column)
        dotted = {"color": GREY, "dash": "dot", "width": 1.5}
        figure.add_hline(WANTED_POWER, line=dotted, row=1, col=column)
    figure.update_annotations(font_size=13)
    figure.update_yaxes(range=[0, 1.02], tickformat=".0%").update_yaxes(title_text="Power", col=1)
    apply_layout(figure, x_title="Subjects", height=320).update_xaxes(tickformat=",d")
    return figure.update_layout(legend={"y": 1.1})


def _curve_style(gap: float, proposed_gap: float) -> dict[str, str]:
    """Return a curve's colour and dashes, which set the proposed gap apart even in grey."""
    if gap == proposed_gap:
        return {"colour": ACCENT, "dash": "solid"}
    if gap < proposed_gap:
        return {"colour": SERIES[1], "dash": "dash"}
    return {"colour": SERIES[3], "dash": "dashdot"}
