"""A Plotly figure's layout in Matplotlib: its panels, axes, guides, notes and legend."""

import textwrap
from typing import Any

import plotly.graph_objects as go
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from tbwiv_core.figures.files.marks import colour, draw, stroke
from tbwiv_core.figures.style import LINE_OF_TICK, as_read

WIDTH = 6.5  # inches

_PIXELS_AN_INCH = 115
_LINE_OF_LEGEND = 85  # characters

Panels = dict[str, Axes]  # by the name of Plotly's y axis


def axis_of(figure: go.Figure, name: str | None, letter: str) -> Any:
    """``name`` is as a trace has it: ``y2``, say."""
    return figure.layout[f"{letter}axis{(name or letter)[1:]}"]


def panel_titles(figure: go.Figure) -> list[str]:
    return [as_read(note.text) for note in figure.layout.annotations if note.xref == "paper"]


def redrawn(figure: go.Figure) -> Figure:
    page = Figure((WIDTH, figure.layout.height / _PIXELS_AN_INCH), layout="constrained")
    pairs = {trace.yaxis or "y": trace.xaxis or "x" for trace in figure.data}
    panels = _panels(page, figure, pairs)
    for y, axes in panels.items():
        draw(axes, [trace for trace in figure.data if (trace.yaxis or "y") == y])
    for shape in figure.layout.shapes:
        _shape(shape, panels)
    for y, axes in panels.items():
        _axis(axes.xaxis, axis_of(figure, pairs[y], "x"))
        _axis(axes.yaxis, axis_of(figure, y, "y"))
    _notes(figure, panels)
    _legend(page, figure, panels)
    page.align_ylabels()
    return page


def _panels(page: Figure, figure: go.Figure, pairs: dict[str, str]) -> Panels:
    """Plotly places a panel by its domains, from which the grid is worked out again."""
    boxes = {
        y: [axis.domain or (0, 1) for axis in (axis_of(figure, x, "x"), axis_of(figure, y, "y"))]
        for y, x in sorted(pairs.items(), key=lambda pair: int(pair[0][1:] or 1))
        if not axis_of(figure, y, "y").overlaying
    }
    lefts = sorted({across[0] for across, _ in boxes.values()})
    rows = sorted({tuple(up) for _, up in boxes.values()}, reverse=True)
    grid = page.add_gridspec(len(rows), len(lefts), height_ratios=[b - a for a, b in rows])
    panels: Panels = {}
    for y, ((left, right), up) in boxes.items():
        columns = slice(lefts.index(left), sum(start < right for start in lefts))
        is_shared = any(axis_of(figure, x, "x").matches for x in pairs.values())
        first = next(iter(panels.values()), None) if is_shared else None
        panels[y] = page.add_subplot(grid[rows.index(tuple(up)), columns], sharex=first)
    return panels | {y: panels["y"].twinx() for y in pairs if y not in panels}


def _axis(axis: Axis, spec: Any) -> None:
    axes, letter = axis.axes, "x" if axis is axis.axes.xaxis else "y"
    if spec.type == "log":
        axes.set(**{f"{letter}scale": "log"})
        low, high = axis.get_view_interval()
        plain = FuncFormatter(lambda value, _: f"{value:g}")
        axis.set_major_formatter(plain)
        is_short = spec.tickvals is None and high < 10 * low
        axis.set_minor_formatter(plain if is_short else NullFormatter())
    limits = spec.range or tuple(axis.get_view_interval())
    if spec.tickvals is not None:
        texts = spec.ticktext and [textwrap.fill(as_read(t), LINE_OF_TICK) for t in spec.ticktext]
        axis.set_ticks(spec.tickvals, texts)
    axes.set(**{f"{letter}lim": limits[::-1] if spec.autorange == "reversed" else limits})
    if spec.tickformat:
        axis.set_major_formatter(PercentFormatter(1, 0))
    axis.set_label_text(as_read(spec.title.text))
    axis.grid(spec.showgrid is not False)
    axis.set_tick_params(
        which="both", label1On=spec.showticklabels is not False and not spec.overlaying
    )
    if spec.showgrid is False or spec.visible is False:
        axis.set_tick_params(length=0)
        axes.spines["bottom" if letter == "x" else "left"].set_visible(False)
    axis.set_visible(spec.visible is not False and axis.get_visible())


def _shape(shape: Any, panels: Panels) -> None:
    """Level lines in one panel, or upright lines and shading through them all."""
    if shape.yref != "paper":
        panels[shape.yref].axhline(shape.y0, **stroke(shape.line))
        return
    for axes in panels.values():
        if shape.type == "line":
            axes.axvline(shape.x0, **stroke(shape.line))
        else:
            shade = colour(shape.fillcolor)
            axes.axvspan(shape.x0, shape.x1, color=shade, alpha=shape.opacity, linewidth=0)


def _notes(figure: go.Figure, panels: Panels) -> None:
    in_order = list(panels.values())
    for axes, title in zip(in_order, panel_titles(figure), strict=False):
        axes.set_title(textwrap.fill(title, LINE_OF_TICK))
    for note in figure.layout.annotations:
        if note.xref != "paper":
            axes, side = (in_order[0], "top") if note.y else (in_order[-1], "bottom")
            where = axes.get_xaxis_transform()
            axes.text(
                note.x, note.y, f"{as_read(note.text)} ", transform=where, ha="right", va=side
            )


def _legend(page: Figure, figure: go.Figure, panels: Panels) -> None:
    """A mark is in it if it has an id, which is its name: a label may not start with "_"."""
    marks = {
        str(mark.get_gid()): mark
        for axes in panels.values()
        for mark in (*axes.patches, *axes.lines)
        if mark.get_gid()
    }
    for mark in marks.values():
        mark.set_gid("")
    if marks and figure.layout.showlegend is not False:
        columns = max(1, _LINE_OF_LEGEND // (8 + max(map(len, marks))))
        legend = page.legend(
            marks.values(),
            ["."] * len(marks),
            loc="outside upper center",
            ncols=columns,
            frameon=False,
        )
        for text, name in zip(legend.get_texts(), marks, strict=True):
            text.set_text(name)
