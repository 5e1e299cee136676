"""SVG and PNG, at the width of a journal's page."""

import io
import warnings
from collections.abc import Iterable
from functools import cache
from threading import Lock
from typing import Any

import matplotlib
import plotly.graph_objects as go
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

from tbwiv_core.common.text import a_few
from tbwiv_core.figures.files.panels import to_matplotlib
from tbwiv_core.figures.style import INK

DPI = 300

_FALLBACK_FONTS = (
    "Microsoft YaHei",
    "Malgun Gothic",
    "Arial Unicode MS",
    "Hiragino Sans GB",
    "Noto Sans CJK JP",
    "Noto Sans CJK SC",
    "WenQuanYi Zen Hei",
)
_DRAWING = Lock()  # Matplotlib's settings are the whole process's


def svg_bytes(figure: go.Figure) -> bytes:
    """Return a figure as an SVG file. Its text stays text, so that it can be edited."""
    return _file_bytes(
        figure, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )


def png_bytes(figure: go.Figure) -> bytes:
    return _file_bytes(figure, format="png", dpi=DPI)


def font_notice(texts: Iterable[str]) -> str:
    """Return a notice if these texts have characters that no font for the figures has, or ""."""
    families = _matplotlib_settings()["font.family"][:-1]  # the last is the generic sans-serif
    fonts = (findfont(FontProperties(family=[name])) for name in families)
    known = {code for font in fonts for code in get_font(font).get_charmap()}
    characters = {character for text in texts for character in text}
    missing = sorted(character for character in characters if ord(character) not in known)
    if not missing:
        return ""
    return (
        f"No font on this computer has {a_few(missing)}, so a Word report's figures show boxes in "
        "their place. The HTML report shows them. For Word, install Noto Sans CJK, or change the "
        "labels."
    )


def _file_bytes(figure: go.Figure, **options: Any) -> bytes:
    """Return the file that Matplotlib's ``savefig`` writes for a figure, with these options."""
    content = io.BytesIO()
    with _DRAWING, matplotlib.rc_context(_matplotlib_settings()), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # ``font_notice`` says it once
        to_matplotlib(figure).savefig(content, **options)
    return content.getvalue()


@cache
def _matplotlib_settings() -> Any:
    """Return the settings for saved figures, with whichever fallback fonts are installed."""
    installed = set(fontManager.get_font_names())
    fonts = ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]
    return (
        {"font.family": [*fonts, "sans-serif"], "font.size": 8, "axes.titlesize": 8}
        | {"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "tbwiv"}
        | {"axes.spines.top": False, "axes.spines.right": False, "axes.linewidth": 0.6}
        | {"axes.axisbelow": True, "grid.color": "#E4E7EB", "grid.linewidth": 0.5}
        | dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), INK)
    )
