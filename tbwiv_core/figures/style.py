"""What all figures share. Colours are from Okabe and Ito's colour-blind-safe set."""

import html
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tbwiv_core.common.arrays import Ints
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.fit import Fit
from tbwiv_core.model.marker.approaches import APPROACHES

INK = "#1F2933"
GREY = "#7B8794"
LINE_OF_TICK = 48  # characters. A saved figure wraps a longer label
ACCENT = "#0F6E84"
OUTCOMES = {0: ("Censored", "#56B4E9"), 1: ("Event", "#E69F00"), 2: ("Competing event", "#009E73")}
SERIES = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999999")
DECORATION = "decoration"
SYMBOLS = ("circle", "diamond", "square", "triangle-up", "cross", "x")


def plain(text: object) -> str:
    """Plotly reads tags and templates in any text, so the user's own is escaped."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def wrapped(text: str, longest: int) -> str:
    """As ``plain``, and in two lines if it is longer."""
    if len(text) <= longest or (cut := text.find(" ", len(text) // 2)) < 0:
        return plain(text)
    return f"{plain(text[:cut])} <br>{plain(text[cut + 1 :])}"


def as_read(text: object) -> str:
    """What Plotly would show for it."""
    one_line = re.sub(" ?<br>", " ", "" if text is None else str(text))
    return html.unescape(re.sub("<[^>]*>", "", one_line))


def outcome_name(cohort: Cohort, outcome: int) -> str:
    return cohort.labels.event_title if outcome == 1 else OUTCOMES[outcome][0]


def outcomes_of(cohort: Cohort) -> Ints:
    """Each subject's key in ``OUTCOMES``."""
    return cohort.cause.clip(max=max(OUTCOMES))


def cause_colour(cause: int) -> str:
    """The main event is 0."""
    return SERIES[(1 + cause) % len(SERIES)]


def colour_of(fit: Fit) -> str:
    return APPROACHES[fit.spec.approach].colour


def symbols_of(fits: Sequence[Fit]) -> list[str]:
    """An approach keeps its colour, so fits that share one differ in their symbol."""
    seen: Counter[str] = Counter()
    symbols = []
    for fit in fits:
        symbols.append(SYMBOLS[seen[fit.spec.approach] % len(SYMBOLS)])
        seen[fit.spec.approach] += 1
    return symbols


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def finish(
    figure: go.Figure, x: str | None = None, y: str | None = None, height: int = 340
) -> go.Figure:
    """Apply the common layout. ``x`` and ``y`` are axis titles, and may be the user's text."""
    if x is not None:
        figure.update_xaxes(title_text=plain(x))
    if y is not None:
        figure.update_yaxes(title_text=plain(y))
    figure.update_xaxes(automargin=True, exponentformat="power")
    figure.update_yaxes(automargin=True, exponentformat="power")
    return figure.update_layout(
        template="plotly_white",
        height=height,
        margin={"l": 10, "r": 10, "t": 30, "b": 10},
        legend={"orientation": "h", "yanchor": "bottom", "y": 1.01, "x": 0, "traceorder": "normal"},
    )


def line(x: Any, y: Any, colour: str, name: str | None = None, **style: Any) -> go.Scatter:
    return go.Scatter(
        x=x,
        y=y,
        mode="lines",
        name=plain(name or ""),
        showlegend=name is not None,
        line={"color": colour, "width": 2.5} | style,
    )


def guide(x: Any, y: Any) -> go.Scatter:
    """A dotted line to judge by, which is not among a figure's numbers."""
    return line(x, y, GREY, dash="dot", width=1.5).update(meta=DECORATION, hoverinfo="skip")


def ribbon(
    band: pd.DataFrame, colour: str, opacity: float = 0.18, shape: str = "linear"
) -> list[go.Scatter]:
    """The area between a band's ``lower`` and ``upper``."""
    edges = [
        line(band["time"], band[edge], colour, width=0, shape=shape) for edge in ("lower", "upper")
    ]
    edges[1].update(fill="tonexty", fillcolor=faded(colour, opacity))
    return [edge.update(hoverinfo="skip") for edge in edges]


def some_rows(count: int, most: int) -> Ints:
    """A sample that is the same on every redraw."""
    return np.sort(np.random.default_rng(0).choice(count, min(count, most), replace=False))
