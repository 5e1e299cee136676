"""A Plotly figure's layout in Matplotlib: its panels, axes, guides, notes and legend."""

import textwrap
from typing import Any

import plotly.graph_objects as go
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from tbwiv_core.figures.files.marks import draw_traces, line_style, matplotlib_colour
from tbwiv_core.figures.style import TICK_LABEL_WIDTH, displayed_text

WIDTH = 6.5  # inches

_PIXELS_PER_INCH = 115
_LEGEND_WIDTH = 85  # characters

Panels = dict[str, Axes]  # by the name of Plotly's y axis


def axis_of(figure: go.Figure, name: str | None, letter: str) -> Any:
    """Return the layout of an x or y axis, by the name that a trace has for it, such as ``y2``."""
    return figure.layout[f"{letter}axis{(name or letter)[1:]}"]


def y_axis_name(trace: Any) -> str:
    """Return the name of a trace's y axis, which also stands for its panel."""
    return trace.yaxis or "y"


def axis_number(name: str) -> int:
    """Return 1 for Plotly's axis ``y``, 2 for ``y2``, and so on."""
    return int(name[1:] or 1)


def panel_titles(figure: go.Figure) -> list[str]:
    """Return the subplots' titles, which Plotly keeps as annotations on the paper."""
    return [displayed_text(note.text) for note in figure.layout.annotations if note.xref == "paper"]


def to_matplotlib(figure: go.Figure) -> Figure:
    """Return a Plotly figure drawn again in Matplotlib, at the width of a journal's page."""
    page = Figure((WIDTH, figure.layout.height / _PIXELS_PER_INCH), layout="constrained")
    x_axis_of = {y_axis_name(trace): trace.xaxis or "x" for trace in figure.data}
    panels = _add_panels(page, figure, x_axis_of)
    for y_axis, axes in panels.items():
        draw_traces(axes, [trace for trace in figure.data if y_axis_name(trace) == y_axis])
    for shape in figure.layout.shapes:
        _draw_shape(shape, panels)
    for y_axis, axes in panels.items():
        _format_axis(axes.xaxis, axis_of(figure, x_axis_of[y_axis], "x"))
        _format_axis(axes.yaxis, axis_of(figure, y_axis, "y"))
    _add_annotations(figure, panels)
    _add_legend(page, figure, panels)
    page.align_ylabels()
    return page


def _add_panels(page: Figure, figure: go.Figure, x_axis_of: dict[str, str]) -> Panels:
    """Add a Matplotlib panel for each y axis in ``x_axis_of``, and return them.

    Plotly places a panel by its domains, from which the grid is worked out again. An axis that
    overlays another, as a forest plot's notes do, becomes a twin of the first panel.
    """
    domains = {}
    for y_axis in sorted(x_axis_of, key=axis_number):
        x_layout = axis_of(figure, x_axis_of[y_axis], "x")
        y_layout = axis_of(figure, y_axis, "y")
        if not y_layout.overlaying:
            domains[y_axis] = (x_layout.domain or (0, 1), tuple(y_layout.domain or (0, 1)))
    lefts = sorted({x_domain[0] for x_domain, _ in domains.values()})
    rows = sorted({y_domain for _, y_domain in domains.values()}, reverse=True)
    heights = [top - bottom for bottom, top in rows]
    grid = page.add_gridspec(len(rows), len(lefts), height_ratios=heights)

    shares_x = any(axis_of(figure, x_axis, "x").matches for x_axis in x_axis_of.values())
    panels: Panels = {}
    for y_axis, ((left, right), y_domain) in domains.items():
        columns = slice(lefts.index(left), sum(start < right for start in lefts))
        first = next(iter(panels.values()), None) if shares_x else None
        panels[y_axis] = page.add_subplot(grid[rows.index(y_domain), columns], sharex=first)
    return panels | {y_axis: panels["y"].twinx() for y_axis in x_axis_of if y_axis not in panels}


def _format_axis(axis: Axis, layout: Any) -> None:
    """Give a Matplotlib axis the scale, range, ticks, title and grid of a Plotly axis."""
    axes = axis.axes
    letter = "x" if axis is axes.xaxis else "y"
    if layout.type == "log":
        axes.set(**{f"{letter}scale": "log"})
        low, high = axis.get_view_interval()
        as_number = FuncFormatter(lambda value, _: f"{value:g}")
        axis.set_major_formatter(as_number)
        is_under_a_decade = layout.tickvals is None and high < 10 * low
        axis.set_minor_formatter(as_number if is_under_a_decade else NullFormatter())
    limits = layout.range or tuple(axis.get_view_interval())
    if layout.tickvals is not None:
        texts = layout.ticktext and [
            textwrap.fill(displayed_text(text), TICK_LABEL_WIDTH) for text in layout.ticktext
        ]
        axis.set_ticks(layout.tickvals, texts)
    axes.set(**{f"{letter}lim": limits[::-1] if layout.autorange == "reversed" else limits})
    if layout.tickformat:
        axis.set_major_formatter(PercentFormatter(1, 0))
    axis.set_label_text(displayed_text(layout.title.text))
    axis.grid(layout.showgrid is not False)
    axis.set_tick_params(
        which="both", label1On=layout.showticklabels is not False and not layout.overlaying
    )
    if layout.showgrid is False or layout.visible is False:
        axis.set_tick_params(length=0)
        axes.spines["bottom" if letter == "x" else "left"].set_visible(False)
    axis.set_visible(layout.visible is not False and axis.get_visible())


def _draw_shape(shape: Any, panels: Panels) -> None:
    """Draw a horizontal line in one panel, or an upright line or shading through them all."""
    if shape.yref != "paper":
        panels[shape.yref].axhline(shape.y0, **line_style(shape.line))
        return
    for axes in panels.values():
        if shape.type == "line":
            axes.axvline(shape.x0, **line_style(shape.line))
        else:
            colour = matplotlib_colour(shape.fillcolor)
            axes.axvspan(shape.x0, shape.x1, color=colour, alpha=shape.opacity, linewidth=0)


def _add_annotations(figure: go.Figure, panels: Panels) -> None:
    """Add the panels' titles, and the notes beside upright lines at the top or the bottom."""
    in_order = list(panels.values())
    for axes, title in zip(in_order, panel_titles(figure), strict=False):
        axes.set_title(textwrap.fill(title, TICK_LABEL_WIDTH))
    for note in figure.layout.annotations:
        if note.xref != "paper":
            axes, side = (in_order[0], "top") if note.y else (in_order[-1], "bottom")
            where = axes.get_xaxis_transform()
            axes.text(
                note.x,
                note.y,
                f"{displayed_text(note.text)} ",
                transform=where,
                ha="right",
                va=side,
            )


def _add_legend(page: Figure, figure: go.Figure, panels: Panels) -> None:
    """Add one legend above the panels, for every mark that has an id.

    The id is the mark's name. It is not kept as a label, because Matplotlib leaves out a label that
    starts with "_".
    """
    marks = {
        str(mark.get_gid()): mark
        for axes in panels.values()
        for mark in (*axes.patches, *axes.lines)
        if mark.get_gid()
    }
    for mark in marks.values():
        mark.set_gid("")
    if marks and figure.layout.showlegend is not False:
        columns = max(1, _LEGEND_WIDTH // (8 + max(map(len, marks))))
        legend = page.legend(
            marks.values(),
            ["."] * len(marks),
            loc="outside upper center",
            ncols=columns,
            frameon=False,
        )
        for text, name in zip(legend.get_texts(), marks, strict=True):
            text.set_text(name)
