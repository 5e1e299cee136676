"""Thumbnails, as SVG, of what each definition of variability looks at. Now is the right edge."""

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.figures.style import ACCENT, INK

_WIDTH, _HEIGHT = 150, 44
_TIMES = np.linspace(0, 1, 61)
_WEIGHTS = {
    "none": 0 * _TIMES,
    "current": 1.0 * (_TIMES > 0.92),
    "window": 1.0 * (_TIMES > 0.6),
    "cumulative": 1 + 0 * _TIMES,
    "weighted": np.exp(-0.5 * ((1 - _TIMES) / 0.3) ** 2),
}
_PALE = "#CBD2D9"


def sketch(wiv: str) -> str:
    """A trajectory, coloured where its bending counts. For scatter, readings around a line."""
    x = 6 + (_WIDTH - 12) * _TIMES
    if wiv not in _WEIGHTS:
        y = _HEIGHT * (0.6 - 0.2 * _TIMES)
        jumps = y + 0.33 * _HEIGHT * np.sin(47 * _TIMES)
        marks = [_path(x, y, _PALE)] + [
            _path(x[[k, k]], np.array([y[k], jumps[k]]), ACCENT, 1.2) + _dot(x[k], jumps[k], ACCENT)
            for k in range(2, len(x), 6)
        ]
    else:
        y = _HEIGHT * (0.5 - 0.36 * np.sin(14.4 * _TIMES) * (0.45 + 0.55 * _TIMES))
        marks = [_path(x, y, _PALE)] + [
            _path(x[k - 1 : k + 1], y[k - 1 : k + 1], ACCENT, 3.5, weight)
            for k, weight in enumerate(_WEIGHTS[wiv])
            if k and weight
        ]
        marks.append(_dot(x[-1], y[-1], INK))
    size = f'width="{_WIDTH}" height="{_HEIGHT}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{"".join(marks)}</svg>'


def _path(x: Floats, y: Floats, colour: str, width: float = 2, opacity: float = 1) -> str:
    points = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True))
    style = f'stroke="{colour}" stroke-width="{width}" opacity="{opacity:.2f}"'
    return f'<polyline points="{points}" fill="none" stroke-linecap="round" {style}/>'


def _dot(x: float, y: float, colour: str) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2.5" fill="{colour}"/>'
