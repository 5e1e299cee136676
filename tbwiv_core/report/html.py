"""A report as one web page. It has no script, and fetches nothing."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import plotly.graph_objects as go
from jinja2 import Environment, StrictUndefined, Template
from markupsafe import Markup

from tbwiv_core.figures.files.pictures import svg_bytes
from tbwiv_core.report.blocks import Block
from tbwiv_core.report.mathematics import mathml
from tbwiv_core.wording.equations import Equation


def html_bytes(blocks: Sequence[Block]) -> bytes:
    """Return the blocks as a web page in UTF-8. The first block must be the title."""
    kinds = [(type(block).__name__, block) for block in blocks]
    return _template().render(blocks=kinds, drawn=_drawn, math=_math).encode()


def _drawn(figure: go.Figure) -> Markup:
    """Return a figure as an ``<svg>`` element, without the header that a file of SVG has."""
    file = svg_bytes(figure).decode()
    return Markup(file[file.index("<svg") :])


def _math(equation: Equation) -> Markup:
    return Markup(mathml(equation))


@cache
def _template() -> Template:
    source = Path(__file__).with_name("report.html.jinja").read_text(encoding="utf-8")
    return Environment(autoescape=True, undefined=StrictUndefined).from_string(source)
