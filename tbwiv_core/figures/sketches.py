"""Thumbnails, as SVG, of what each definition of variability looks at. Now is the right edge."""

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.figures.style import ACCENT, INK

_WIDTH, _HEIGHT = 150, 44
_TIMES = np.linspace(0, 1, 61)
_X = 6 + (_WIDTH - 12) * _TIMES  # in pixels
# How much the curvature at each time counts, under each definition that is not of scatter.
_WEIGHTS = {
    "none": 0 * _TIMES,
    "current": 1.0 * (_TIMES > 0.92),
    "window": 1.0 * (_TIMES > 0.6),
    "cumulative": 1 + 0 * _TIMES,
    "weighted": np.exp(-0.5 * ((1 - _TIMES) / 0.3) ** 2),
}
_PALE = "#CBD2D9"


def sketch(wiv: str) -> str:
    """Return the SVG of a definition's thumbnail."""
    marks = _curvature_marks(_WEIGHTS[wiv]) if wiv in _WEIGHTS else _scatter_marks()
    size = f'width="{_WIDTH}" height="{_HEIGHT}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{"".join(marks)}</svg>'


def _curvature_marks(weights: Floats) -> list[str]:
    """Return a wavy trajectory, coloured as strongly as its bending counts at each time."""
    y = _HEIGHT * (0.5 - 0.36 * np.sin(14.4 * _TIMES) * (0.45 + 0.55 * _TIMES))
    marks = [_path(_X, y, _PALE)]
    for point, weight in enumerate(weights[1:], 1):
        if weight:
            segment = slice(point - 1, point + 1)
            marks.append(_path(_X[segment], y[segment], ACCENT, 3.5, weight))
    marks.append(_dot(_X[-1], y[-1], INK))
    return marks


def _scatter_marks() -> list[str]:
    """Return a straight line, and readings around it that are each joined to it."""
    y = _HEIGHT * (0.6 - 0.2 * _TIMES)
    readings = y + 0.33 * _HEIGHT * np.sin(47 * _TIMES)
    marks = [_path(_X, y, _PALE)]
    for point in range(2, len(_X), 6):
        marks.append(_path(_X[[point, point]], np.array([y[point], readings[point]]), ACCENT, 1.2))
        marks.append(_dot(_X[point], readings[point], ACCENT))
    return marks


def _path(x: Floats, y: Floats, colour: str, width: float = 2, opacity: float = 1) -> str:
    points = " ".join(f"{across:.1f},{down:.1f}" for across, down in zip(x, y, strict=True))
    style = f'stroke="{colour}" stroke-width="{width}" opacity="{opacity:.2f}"'
    return f'<polyline points="{points}" fill="none" stroke-linecap="round" {style}/>'


def _dot(x: float, y: float, colour: str) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2.5" fill="{colour}"/>'
