"""SVG and PNG, at the width of a journal's page."""

import io
from functools import cache
from threading import Lock
from typing import Any

import matplotlib
import plotly.graph_objects as go
from matplotlib.font_manager import fontManager

from tbwiv_core.figures.files.panels import redrawn
from tbwiv_core.figures.style import INK

DPI = 300

_FALLBACK_FONTS = ("Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS", "Noto Sans CJK JP")
_DRAWING = Lock()  # Matplotlib's settings are the whole process's


def svg_bytes(figure: go.Figure) -> bytes:
    """Its text stays text, so that it can be edited."""
    return _saved(
        figure, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )


def png_bytes(figure: go.Figure) -> bytes:
    return _saved(figure, format="png", dpi=DPI)


def _saved(figure: go.Figure, **options: Any) -> bytes:
    with _DRAWING, matplotlib.rc_context(_style()):
        redrawn(figure).savefig(content := io.BytesIO(), **options)
    return content.getvalue()


@cache
def _style() -> Any:
    installed = set(fontManager.get_font_names())
    fonts = ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]
    return (
        {"font.family": [*fonts, "sans-serif"], "font.size": 8, "axes.titlesize": 8}
        | {"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "tbwiv"}
        | {"axes.spines.top": False, "axes.spines.right": False, "axes.linewidth": 0.6}
        | {"axes.axisbelow": True, "grid.color": "#E4E7EB", "grid.linewidth": 0.5}
        | dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), INK)
    )
