"""Plotly's traces in Matplotlib, as far as TB-WIV's figures use them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from tbwiv_core.common.arrays import Floats
from tbwiv_core.figures.style import INK, displayed_text

_POINTS_PER_PIXEL = 0.55
_DASHES = {"dot": ":", "dash": "--"}
_STEPS = {"hv": "post", "hvh": "mid"}
_SYMBOLS = {"diamond": "D", "square": "s", "triangle-up": "^", "cross": "P", "x": "X"}


def matplotlib_colour(given: str | None) -> Any:
    """Return one of Plotly's colours as Matplotlib takes it. The default is ``INK``."""
    if not (given and given.startswith("rgba(")):
        return given or INK
    *channels, opacity = map(float, given[5:-1].split(","))
    return (*(channel / 255 for channel in channels), opacity)


def line_style(line: Any) -> dict[str, Any]:
    """Return Matplotlib's keywords for the colour, width and dashes of a Plotly line."""
    width = 2 if line.width is None else line.width
    dashes = _DASHES.get(line.dash, "-")
    return {
        "color": matplotlib_colour(line.color),
        "linewidth": _POINTS_PER_PIXEL * width,
        "linestyle": dashes,
    }


def _coordinates(trace: Any) -> tuple[Floats, Floats]:
    """Return a trace's x and y as numbers. If it has no x, the points are counted from 1."""
    y = np.asarray(trace.y, float)
    x = np.arange(1.0, len(y) + 1) if trace.x is None else np.asarray(trace.x, float)
    return x, y


def draw_traces(axes: Axes, traces: list[Any]) -> None:
    """Draw all the traces of one panel."""
    bars = [trace for trace in traces if trace.type == "bar"]
    for place, trace in enumerate(traces):
        match trace.type:
            case "scatter" if trace.fill:
                _draw_band(axes, traces[place - 1], trace)
            case "scatter" if trace.mode == "text":
                _draw_counts(axes, trace)
            case "scatter":
                _draw_curve(axes, trace)
            case "bar":
                _draw_bars(axes, trace, place, len(bars))
            case "box":
                _draw_box(axes, trace, place)
            case "contour":
                surface = axes.contourf(trace.x, trace.y, trace.z, 14, cmap="cividis")
                axes.figure.colorbar(surface, ax=axes)
            case other:
                raise ValueError(f"A {other} trace cannot be drawn to a file.")


def _legend_name(trace: Any) -> str | None:
    """Return a trace's name in the legend, or None if it is not to be there."""
    return displayed_text(trace.name) if trace.showlegend is not False else None


def _x_positions(trace: Any) -> Floats:
    """Return a trace's x as numbers. Categories, such as PC1 and PC2, stand at 0, 1 and so on."""
    is_categorical = trace.x is not None and len(trace.x) and isinstance(next(iter(trace.x)), str)
    return np.arange(float(len(trace.x))) if is_categorical else _coordinates(trace)[0]


def _draw_band(axes: Axes, lower: Any, upper: Any) -> None:
    """Shade the area between two traces."""
    step: Any = _STEPS.get(upper.line.shape)
    colour = matplotlib_colour(upper.fillcolor)
    axes.fill_between(
        *_coordinates(lower), _coordinates(upper)[1], step=step, color=colour, linewidth=0
    )


def _draw_counts(axes: Axes, trace: Any) -> None:
    """Write a text trace's whole numbers, such as those at risk, at its points."""
    colour = matplotlib_colour(trace.textfont.color)
    for x, y, text in zip(*_coordinates(trace), trace.text, strict=True):
        axes.text(x, y, f"{float(text):,.0f}", ha="center", va="center", color=colour)


def _draw_curve(axes: Axes, trace: Any) -> None:
    """Draw a scatter trace's line, markers and error bars, as far as it has them."""
    x = _x_positions(trace)
    y = np.asarray(trace.y, float)
    style = line_style(trace.line)
    if "lines" not in trace.mode:
        style["linestyle"] = ""
    if step := _STEPS.get(trace.line.shape):
        style["drawstyle"] = f"steps-{step}"
    if "markers" in trace.mode:
        style |= _marker_style(trace, len(y))
    axes.plot(x, y, gid=_legend_name(trace), **style)
    errors = trace.error_y
    if errors.array is not None:
        axes.vlines(x, y - errors.arrayminus, y + errors.array, style["color"], linewidth=0.6)


def _marker_style(trace: Any, point_count: int) -> dict[str, Any]:
    """Return Matplotlib's keywords for a trace's markers. A point of size 0 gets none."""
    marker = trace.marker
    sizes = np.atleast_1d(marker.size or 6)
    colour = matplotlib_colour(marker.color or trace.line.color)
    stride = point_count // marker.maxdisplayed + 1 if marker.maxdisplayed else 1
    is_hollow = marker.symbol == "circle-open"
    return {
        "marker": _SYMBOLS.get(marker.symbol, "o"),
        "markersize": _POINTS_PER_PIXEL * sizes.max(),
        "markevery": np.flatnonzero(sizes).tolist() if len(sizes) > 1 else stride,
        "markeredgecolor": colour,
        "markeredgewidth": 0.8 if is_hollow else 0.0,
        "markerfacecolor": "none" if is_hollow else colour,
    }


def _draw_bars(axes: Axes, trace: Any, place: int, count: int) -> None:
    """Draw one of a panel's ``count`` bar traces, at its ``place`` within each group of bars."""
    x = _x_positions(trace)
    spacing = np.diff(np.sort(x)).min() if len(x) > 1 else 1
    width = 0.8 / count * spacing
    given = trace.marker.color
    colours = (
        matplotlib_colour(given) if isinstance(given, str) else list(map(matplotlib_colour, given))
    )
    bars = axes.bar(x + width * (place - (count - 1) / 2), trace.y, width, color=colours)
    bars[0].set_gid(_legend_name(trace) or "")
    if isinstance(next(iter(trace.x)), str):
        axes.set_xticks(x, map(displayed_text, trace.x))


def _draw_box(axes: Axes, trace: Any, place: int) -> None:
    """Draw a box plot at this place on the x axis, with its points jittered over it."""
    y = np.asarray(trace.y, float)
    colour = matplotlib_colour(trace.marker.color)
    parts = axes.boxplot(
        y[np.isfinite(y)],
        positions=[place],
        widths=0.6,
        showfliers=False,
        tick_labels=[displayed_text(trace.name)],
    )
    for lines in parts.values():
        for line in lines:
            line.set_color(colour)
    jitter = np.random.default_rng(0).uniform(-0.15, 0.15, len(y))
    axes.plot(place + jitter, y, ".", color=colour, markersize=2, alpha=0.6)
    if place > 2:
        axes.tick_params("x", labelrotation=90)
