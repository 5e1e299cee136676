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
TICK_LABEL_WIDTH = 48  # characters. A saved figure wraps a longer label
ACCENT = "#0F6E84"
OUTCOMES = {0: ("Censored", "#56B4E9"), 1: ("Event", "#E69F00"), 2: ("Competing event", "#009E73")}
SERIES = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999999")
DECORATION = "decoration"  # the ``meta`` of a trace that is left out of a figure's numbers
SYMBOLS = ("circle", "diamond", "square", "triangle-up", "cross", "x")


def escaped(text: object) -> str:
    """Return text that Plotly will show as it is written.

    Plotly reads tags and templates in any text, so all of the user's goes through this.
    """
    return html.escape(str(text), quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def escaped_and_wrapped(text: str, longest: int) -> str:
    """Return the text escaped, and broken into two lines if it has over ``longest`` characters."""
    cut = text.find(" ", len(text) // 2)
    if len(text) <= longest or cut < 0:
        return escaped(text)
    return f"{escaped(text[:cut])} <br>{escaped(text[cut + 1 :])}"


def displayed_text(text: object) -> str:
    """Return what Plotly would show for this text, on one line and with no tags or escapes."""
    one_line = re.sub(" ?<br>", " ", "" if text is None else str(text))
    return html.unescape(re.sub("<[^>]*>", "", one_line))


def outcome_name(cohort: Cohort, outcome: int) -> str:
    """Return the name of a key in ``OUTCOMES``. The main event has the user's own label."""
    return cohort.labels.event_title if outcome == 1 else OUTCOMES[outcome][0]


def outcome_codes(cohort: Cohort) -> Ints:
    """Return each subject's key in ``OUTCOMES``. All competing events share one."""
    return cohort.cause.clip(max=max(OUTCOMES))


def cause_colour(cause: int) -> str:
    """Return the colour of a cause's curve. The main event is cause 0."""
    return SERIES[(1 + cause) % len(SERIES)]


def colour_of(fit: Fit) -> str:
    """Return the colour that a fit's approach has everywhere."""
    return APPROACHES[fit.spec.approach].colour


def symbols_of(fits: Sequence[Fit]) -> list[str]:
    """Return a symbol for each fit, to tell apart those that share an approach and its colour."""
    seen: Counter[str] = Counter()
    symbols = []
    for fit in fits:
        symbols.append(SYMBOLS[seen[fit.spec.approach] % len(SYMBOLS)])
        seen[fit.spec.approach] += 1
    return symbols


def faded(colour: str, opacity: float) -> str:
    """Return a ``#RRGGBB`` colour with this opacity, as ``rgba(...)``."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def apply_layout(
    figure: go.Figure, x_title: str | None = None, y_title: str | None = None, height: int = 340
) -> go.Figure:
    """Give a figure the common layout, and return it. The titles may be the user's text."""
    if x_title is not None:
        figure.update_xaxes(title_text=escaped(x_title))
    if y_title is not None:
        figure.update_yaxes(title_text=escaped(y_title))
    figure.update_xaxes(automargin=True, exponentformat="power")
    figure.update_yaxes(automargin=True, exponentformat="power")
    return figure.update_layout(
        template="plotly_white",
        height=height,
        margin={"l": 10, "r": 10, "t": 30, "b": 10},
        legend={"orientation": "h", "yanchor": "bottom", "y": 1.01, "x": 0, "traceorder": "normal"},
    )


def line(x: Any, y: Any, colour: str, name: str | None = None, **style: Any) -> go.Scatter:
    """Return a line's trace, which is in the legend if it has a name.

    The name may be the user's text. ``style`` has Plotly's options for a line, such as ``dash``.
    """
    return go.Scatter(
        x=x,
        y=y,
        mode="lines",
        name=escaped(name or ""),
        showlegend=name is not None,
        line={"color": colour, "width": 2.5} | style,
    )


def reference_line(x: Any, y: Any) -> go.Scatter:
    """Return a dotted line to judge by, which is not among a figure's numbers."""
    return line(x, y, GREY, dash="dot", width=1.5).update(meta=DECORATION, hoverinfo="skip")


def ribbon(
    band: pd.DataFrame, colour: str, opacity: float = 0.18, shape: str = "linear"
) -> list[go.Scatter]:
    """Return the two traces that shade the area between a band's ``lower`` and ``upper``.

    Its x values are in the column ``time``, whatever they measure.
    """
    lower = line(band["time"], band["lower"], colour, width=0, shape=shape)
    upper = line(band["time"], band["upper"], colour, width=0, shape=shape)
    upper.update(fill="tonexty", fillcolor=faded(colour, opacity))
    return [edge.update(hoverinfo="skip") for edge in (lower, upper)]


def sample_rows(count: int, most: int) -> Ints:
    """Return a random sample of at most ``most`` of ``count`` rows, the same on every redraw."""
    return np.sort(np.random.default_rng(0).choice(count, min(count, most), replace=False))
