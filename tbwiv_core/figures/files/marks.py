"""Plotly's traces in Matplotlib, as far as TB-WIV's figures use them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from tbwiv_core.common.arrays import Floats
from tbwiv_core.figures.style import INK, as_read

_POINTS_A_PIXEL = 0.55
_DASHES = {"dot": ":", "dash": "--"}
_STEPS = {"hv": "post", "hvh": "mid"}
_SYMBOLS = {"diamond": "D", "square": "s", "triangle-up": "^", "cross": "P", "x": "X"}


def colour(given: str | None) -> Any:
    if not (given and given.startswith("rgba(")):
        return given or INK
    *channels, opacity = map(float, given[5:-1].split(","))
    return (*(channel / 255 for channel in channels), opacity)


def stroke(line: Any) -> dict[str, Any]:
    width = 2 if line.width is None else line.width
    dashes = _DASHES.get(line.dash, "-")
    return {"color": colour(line.color), "linewidth": _POINTS_A_PIXEL * width, "linestyle": dashes}


def points(trace: Any) -> tuple[Floats, Floats]:
    y = np.asarray(trace.y, float)
    return np.arange(1.0, len(y) + 1) if trace.x is None else np.asarray(trace.x, float), y


def draw(axes: Axes, traces: list[Any]) -> None:
    """All of one panel's."""
    bars = [trace for trace in traces if trace.type == "bar"]
    for place, trace in enumerate(traces):
        match trace.type:
            case "scatter" if trace.fill:
                _band(axes, traces[place - 1], trace)
            case "scatter" if trace.mode == "text":
                for x, y, text in zip(*points(trace), trace.text, strict=True):
                    shade = colour(trace.textfont.color)
                    axes.text(x, y, f"{float(text):,.0f}", ha="center", va="center", color=shade)
            case "scatter":
                _curve(axes, trace)
            case "bar":
                _bars(axes, trace, place, len(bars))
            case "box":
                _box(axes, trace, place)
            case "contour":
                surface = axes.contourf(trace.x, trace.y, trace.z, 14, cmap="cividis")
                axes.figure.colorbar(surface, ax=axes)
            case other:
                raise ValueError(f"A {other} trace cannot be drawn to a file.")


def _name(trace: Any) -> str | None:
    return as_read(trace.name) if trace.showlegend is not False else None


def _places(trace: Any) -> Floats:
    """Categories, such as PC1 and PC2, stand at 0, 1 and so on."""
    is_named = trace.x is not None and len(trace.x) and isinstance(next(iter(trace.x)), str)
    return np.arange(float(len(trace.x))) if is_named else points(trace)[0]


def _band(axes: Axes, lower: Any, upper: Any) -> None:
    step: Any = _STEPS.get(upper.line.shape)
    shade = colour(upper.fillcolor)
    axes.fill_between(*points(lower), points(upper)[1], step=step, color=shade, linewidth=0)


def _curve(axes: Axes, trace: Any) -> None:
    x, y, marker = _places(trace), np.asarray(trace.y, float), trace.marker
    style = stroke(trace.line)
    if "lines" not in trace.mode:
        style["linestyle"] = ""
    if step := _STEPS.get(trace.line.shape):
        style["drawstyle"] = f"steps-{step}"
    if "markers" in trace.mode:
        sizes, shade = np.atleast_1d(marker.size or 6), colour(marker.color or trace.line.color)
        gap = len(y) // marker.maxdisplayed + 1 if marker.maxdisplayed else 1
        style |= {
            "marker": _SYMBOLS.get(marker.symbol, "o"),
            "markersize": _POINTS_A_PIXEL * sizes.max(),
            "markevery": np.flatnonzero(sizes).tolist() if len(sizes) > 1 else gap,
            "markeredgecolor": shade,
            "markeredgewidth": 0.8 * (marker.symbol == "circle-open"),
            "markerfacecolor": "none" if marker.symbol == "circle-open" else shade,
        }
    axes.plot(x, y, gid=_name(trace), **style)
    if (errors := trace.error_y).array is not None:
        axes.vlines(x, y - errors.arrayminus, y + errors.array, style["color"], linewidth=0.6)


def _bars(axes: Axes, trace: Any, place: int, count: int) -> None:
    x, shades = _places(trace), trace.marker.color
    width = 0.8 / count * (np.diff(np.sort(x)).min() if len(x) > 1 else 1)
    shades = colour(shades) if isinstance(shades, str) else list(map(colour, shades))
    bars = axes.bar(x + width * (place - (count - 1) / 2), trace.y, width, color=shades)
    bars[0].set_gid(_name(trace) or "")
    if isinstance(next(iter(trace.x)), str):
        axes.set_xticks(x, map(as_read, trace.x))


def _box(axes: Axes, trace: Any, place: int) -> None:
    y, shade = np.asarray(trace.y, float), colour(trace.marker.color)
    parts = axes.boxplot(
        y[np.isfinite(y)],
        positions=[place],
        widths=0.6,
        showfliers=False,
        tick_labels=[as_read(trace.name)],
    )
    for line in (line for part in parts.values() for line in part):
        line.set_color(shade)
    jitter = np.random.default_rng(0).uniform(-0.15, 0.15, len(y))
    axes.plot(place + jitter, y, ".", color=shade, markersize=2, alpha=0.6)
    if place > 2:
        axes.tick_params("x", labelrotation=90)
