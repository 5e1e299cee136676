"""Small pieces of interface."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, Literal, TypeVar

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.shared.downloads import download, file_name
from tbwiv_core.cautions.of_data import data_warnings
from tbwiv_core.common.codes import Caution
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice, without
from tbwiv_core.common.text import counted
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.exports import csv_bytes

Value = TypeVar("Value")

_FIGURE_FILES = {"svg": "SVG, to edit", "png": "PNG, at 300 dpi", "csv": "Its numbers, as CSV"}


def literal(text: object) -> str:
    """Markdown that shows exactly this text. Anything that may hold the user's goes through it.

    Streamlit finds links, emoji and icons even in escaped text, so a zero-width word joiner also
    breaks those up.
    """
    joined = re.sub(r"(?<=:)(?=\S)|(?<=@)|(?<=www)(?=\.)", "\u2060", " ".join(str(text).split()))
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", joined)


def kept(key: str) -> dict[str, Any]:
    """Arguments that make a widget keep its value while the user is on other pages."""
    return {"key": key, "persist_state": "session"}


def switch(
    label: str,
    offers: Mapping[str, Value],
    current: Value | None,
    choose: Callable[[Value], object],
    **looks: Any,
) -> None:
    """A list that always shows ``current``, which is held elsewhere. ``choose`` changes it."""
    key = f"switch-{label}"
    st.session_state[key] = next((name for name in offers if offers[name] == current), None)

    def change() -> None:
        if st.session_state[key] in offers:
            choose(offers[st.session_state[key]])

    st.selectbox(label, offers, key=key, on_change=change, **looks)


def show_doubts(cohort: Cohort) -> None:
    """What looked wrong when the data were read, and was left as it is."""
    for notice in doubts_of(cohort):
        st.warning(literal(notice))


def doubts_of(cohort: Cohort) -> list[Notice]:
    return [notice for notice in cohort.notices if notice.is_doubt]


def show_caveats(caveats: Sequence[object], in_view: int = 1) -> None:
    """Show the first, which should be the gravest, and fold the rest away."""
    for caveat in caveats[:in_view]:
        st.warning(literal(caveat))
    if rest := caveats[in_view:]:
        title = counted(len(rest), "more caveat" if in_view else "caveat")
        with st.expander(title, icon=":material/warning:", type="compact"):
            st.markdown("\n".join(f"- {literal(caveat)}" for caveat in rest))


def show_left_out(cohort: Cohort) -> None:
    if lost := cohort.subjects_left_out:
        st.markdown(f":orange[Left out: {counted(lost, 'subject')}.]")


def show_warnings(cohort: Cohort) -> None:
    for warning in warnings_of(cohort):
        st.warning(literal(warning))


def warnings_of(cohort: Cohort) -> list[Notice]:
    """Return all but the offer of a window, which comes with its button."""
    return without(data_warnings(cohort), Caution.EXTRAPOLATION)


def show_notices(notices: Iterable[Notice]) -> None:
    for notice in notices:
        (st.warning if notice.is_exclusion else st.info)(literal(notice))


@contextmanager
def errors_in_place() -> Iterator[None]:
    """Show a refusal here, and go on with the rest of the page."""
    try:
        yield
    except InputError as error:
        st.error(literal(error))


def chart(
    figure: go.Figure,
    title: str | None = None,
    caption: str | None = None,
    *,
    name: str = "",
    help: str | None = None,
    on_click: Callable[[Any], None] | None = None,
) -> None:
    """One with no title needs a ``name``, for its files. ``help`` is a tooltip of the title.

    ``on_click`` is given the ``customdata`` of a point that the user clicks.
    """

    def select() -> None:
        points = st.session_state[name]["selection"]["points"]
        if on_click and points and "customdata" in points[0]:
            on_click(points[0]["customdata"])

    if title:
        st.subheader(title, anchor=False, help=help)
    name = name or title or "figure"
    buttons = [["zoom2d", "pan2d", "resetScale2d"]]  # and none that uploads
    st.plotly_chart(
        figure,
        config={"displaylogo": False, "modeBarButtons": buttons},
        key=name,
        on_select=select if on_click else "ignore",
        selection_mode="points",
    )
    with st.container(horizontal=True, horizontal_alignment="right", wrap=False):
        if caption:
            st.caption(caption, width="stretch")
        with st.popover("Save figure", type="tertiary", key=f"{name}-files"):
            for kind, label in _FIGURE_FILES.items():
                download(label, partial(_file_of, figure, kind), file_name(name, kind), name + kind)


def wide_columns(
    *widths: int, gap: Literal["medium", "large"] = "medium"
) -> Sequence[DeltaGenerator]:
    """Side by side, or on a narrow screen one above the other. A page can have one such row."""
    return st.container(key="wide-columns").columns(widths, gap=gap)


def show_table(table: pd.DataFrame) -> None:
    """Its cells wrap, so nothing is clipped on a narrow screen."""

    def cell(value: object) -> str:
        if isinstance(value, float):
            value = "" if pd.isna(value) else f"{value:.4g}"
        indent = "\N{EM SPACE}" if str(value).startswith(" ") else ""
        return indent + literal(value)

    _show_markdown_table(table.map(cell))


def show_table_of_intervals(table: pd.DataFrame) -> None:
    """Set each ``mean (interval)`` in two lines, and the rows that are not indented in bold."""

    def label(text: str) -> str:
        return literal(text) if text.startswith(" ") else f"**{literal(text)}**"

    def cell(text: str) -> str:
        mean, _, interval = text.partition(" ")
        return f"{literal(mean)}  \n:small[{literal(interval)}]" if text else ""

    first = table.columns[0]
    _show_markdown_table(table.map(cell).assign(**{first: table[first].map(label)}))


def _show_markdown_table(cells: pd.DataFrame) -> None:
    def header(text: str) -> str:
        """A space at the end stays, since it may keep two of them apart."""
        return f"{literal(text)} " if text.endswith(" ") else literal(text)

    st.table(cells.rename(columns=header), hide_index=True, border="horizontal")


def _file_of(figure: go.Figure, kind: str) -> bytes:
    from tbwiv_core.figures.files import numbers, pictures  # Matplotlib is slow to import

    if kind == "csv":
        return csv_bytes(numbers.numbers(figure))
    return pictures.svg_bytes(figure) if kind == "svg" else pictures.png_bytes(figure)


def lazy_tabs(views: Mapping[str, Callable[..., None]], key: str, *shown: object) -> None:
    """Only the open tab is drawn, by calling its view with ``shown``."""
    if wanted := st.session_state.pop(f"{key}-wanted", None):
        st.session_state[key] = wanted
    tabs = st.tabs(list(views), key=key, on_change="rerun")
    for tab, show in zip(tabs, views.values(), strict=True):
        if tab.open:
            with tab:
                show(*shown)


def open_tab(key: str, title: str) -> None:
    """Have these lazy tabs open at this one when they are next drawn, on whichever page."""
    st.session_state[f"{key}-wanted"] = title


def lazy_expander(title: str, show: Callable[[], None]) -> None:
    """Its contents are drawn only while it is open."""
    expander = st.expander(title, key=f"expander-{title}", on_change="rerun")
    if expander.open:
        with expander:
            show()


def next_step(
    page: str, label: str, first: Callable[[], object] = lambda: None, *, primary: bool = True
) -> None:
    if st.button(
        label,
        type="primary" if primary else "secondary",
        icon=":material/arrow_forward:",
        icon_position="right",
    ):
        first()
        st.switch_page(f"pages/{page}.py")
