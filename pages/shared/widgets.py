"""Small pieces of interface that any page can use: safe text, notices, charts, tables and tabs."""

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
    """Return Markdown that shows exactly this text. Any text of the user's must go through it.

    Streamlit finds links, emoji and icons even in escaped text, so a zero-width word joiner also
    breaks those up.
    """
    one_line = " ".join(str(text).split())
    unlinked = re.sub(r"(?<=:)(?=\S)|(?<=@)|(?<=www)(?=\.)", "\u2060", one_line)
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", unlinked)  # escapes all ASCII punctuation


def kept(key: str) -> dict[str, Any]:
    """Return the arguments that make a widget keep its value while the user is on other pages."""
    return {"key": key, "persist_state": "session"}


def switch(
    label: str,
    offers: Mapping[str, Value],
    current: Value | None,
    on_choice: Callable[[Value], object],
    **options: Any,
) -> None:
    """Draw a list of labelled offers that always shows ``current``, which is held elsewhere.

    When the user chooses another, ``on_choice`` is called with it.
    """
    key = f"switch-{label}"
    st.session_state[key] = next((name for name in offers if offers[name] == current), None)

    def change() -> None:
        if st.session_state[key] in offers:
            on_choice(offers[st.session_state[key]])

    st.selectbox(label, offers, key=key, on_change=change, **options)


def show_doubts(cohort: Cohort) -> None:
    """Warn of what looked wrong when the data were read, and was left as it is."""
    for notice in doubts_of(cohort):
        st.warning(literal(notice))


def doubts_of(cohort: Cohort) -> list[Notice]:
    return [notice for notice in cohort.notices if notice.is_doubt]


def show_caveats(caveats: Sequence[object], in_view: int = 1) -> None:
    """Show the first ``in_view`` caveats, which should be the gravest, and fold the rest away."""
    for caveat in caveats[:in_view]:
        st.warning(literal(caveat))
    if rest := caveats[in_view:]:
        title = counted(len(rest), "more caveat" if in_view else "caveat")
        with st.expander(title, icon=":material/warning:", type="compact"):
            st.markdown("\n".join(f"- {literal(caveat)}" for caveat in rest))


def show_left_out(cohort: Cohort) -> None:
    """Say how many subjects were left out of the cohort, if any were."""
    if lost := cohort.subjects_left_out:
        st.markdown(f":orange[Left out: {counted(lost, 'subject')}.]")


def show_warnings(cohort: Cohort) -> None:
    for warning in warnings_of(cohort):
        st.warning(literal(warning))


def warnings_of(cohort: Cohort) -> list[Notice]:
    """Return the warnings about the data, but not the offer of a window, which has a button."""
    return without(data_warnings(cohort), Caution.EXTRAPOLATION)


def show_notices(notices: Iterable[Notice]) -> None:
    """Show each exclusion as a warning, and any other notice as information."""
    for notice in notices:
        if notice.is_exclusion:
            st.warning(literal(notice))
        else:
            st.info(literal(notice))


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
    """Draw a figure with its title, its caption and the buttons that save it.

    A figure with no title needs a ``name``, for its key and its files. ``help`` is a tooltip of the
    title. ``on_click`` is given the ``customdata`` of a point that the user clicks.
    """

    def pass_on_click() -> None:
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
        on_select=pass_on_click if on_click else "ignore",
        selection_mode="points",
    )
    with st.container(horizontal=True, horizontal_alignment="right", wrap=False):
        if caption:
            st.caption(caption, width="stretch")
        with st.popover("Save figure", type="tertiary", key=f"{name}-files"):
            for extension, label in _FIGURE_FILES.items():
                content = partial(_figure_bytes, figure, extension)
                download(label, content, file_name(name, extension), name + extension)


def wide_columns(
    *widths: int, gap: Literal["medium", "large"] = "medium"
) -> Sequence[DeltaGenerator]:
    """Return columns that stand side by side, or on a narrow screen one above the other.

    A page can have only one such row, since the style sheet finds it by its key.
    """
    return st.container(key="wide-columns").columns(widths, gap=gap)


def show_table(table: pd.DataFrame) -> None:
    """Draw a table whose cells wrap, so that nothing is clipped on a narrow screen."""

    def cell(value: object) -> str:
        """Return a cell as Markdown, with a float to four digits and any indent kept."""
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
    cells = table.map(cell).assign(**{first: table[first].map(label)})
    _show_markdown_table(cells)


def _show_markdown_table(cells: pd.DataFrame) -> None:
    """Draw a table whose cells are Markdown already, and whose headers are plain text."""

    def header(text: str) -> str:
        """Escape a header but keep a final space, which may tell it from another."""
        return f"{literal(text)} " if text.endswith(" ") else literal(text)

    st.table(cells.rename(columns=header), hide_index=True, border="horizontal")


def _figure_bytes(figure: go.Figure, extension: str) -> bytes:
    """Return a figure as an ``svg`` or ``png`` file, or its numbers as ``csv``."""
    from tbwiv_core.figures.files import numbers, pictures  # Matplotlib is slow to import

    if extension == "csv":
        return csv_bytes(numbers.numbers(figure))
    return pictures.svg_bytes(figure) if extension == "svg" else pictures.png_bytes(figure)


def lazy_tabs(views: Mapping[str, Callable[..., None]], key: str, *arguments: object) -> None:
    """Draw a tab for each of the titled ``views``, and call the open one with ``arguments``."""
    if wanted := st.session_state.pop(f"{key}-wanted", None):
        st.session_state[key] = wanted
    tabs = st.tabs(list(views), key=key, on_change="rerun")
    for tab, show in zip(tabs, views.values(), strict=True):
        if tab.open:
            with tab:
                show(*arguments)


def open_tab(key: str, title: str) -> None:
    """Make the lazy tabs with this key open at this title when next drawn, on whichever page."""
    st.session_state[f"{key}-wanted"] = title


def lazy_expander(title: str, show: Callable[[], None]) -> None:
    """Draw an expander, and call ``show`` for its contents only while it is open."""
    expander = st.expander(title, key=f"expander-{title}", on_change="rerun")
    if expander.open:
        with expander:
            show()


def next_step(
    page: str, label: str, before: Callable[[], object] = lambda: None, *, primary: bool = True
) -> None:
    """Draw a button that calls ``before`` and then goes to another page."""
    if st.button(
        label,
        type="primary" if primary else "secondary",
        icon=":material/arrow_forward:",
        icon_position="right",
    ):
        before()
        st.switch_page(f"pages/{page}.py")
