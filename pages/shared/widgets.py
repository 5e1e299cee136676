"""Small pieces of interface."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from tbwiv_core.analysis.exports import csv_bytes
from tbwiv_core.data.cohort import Cohort, Doubt, Notice
from tbwiv_core.errors import InputError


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


def show_doubts(cohort: Cohort) -> None:
    """What looked wrong when the data were read, and was left as it is."""
    for notice in cohort.notices:
        if isinstance(notice, Doubt):
            st.warning(literal(notice))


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


def chart(figure: go.Figure, title: str | None = None, caption: str | None = None) -> None:
    if title:
        st.subheader(title, anchor=False)
    buttons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]]  # and none that uploads
    options = {
        "displaylogo": False,
        "modeBarButtons": buttons,
        "toImageButtonOptions": {"scale": 3},
    }
    st.plotly_chart(figure, config=options, key=title)
    if caption:
        st.caption(caption)


def csv_button(label: str, table: pd.DataFrame, file_name: str, key: str | None = None) -> None:
    st.download_button(
        label,
        lambda: csv_bytes(table),
        file_name,
        "text/csv",
        key=key,
        on_click="ignore",
        icon=":material/download:",
    )


def lazy_tabs(views: Mapping[str, Callable[..., None]], key: str, *shown: object) -> None:
    """Only the open tab is drawn, by calling its view with ``shown``."""
    tabs = st.tabs(list(views), key=key, on_change="rerun")
    for tab, show in zip(tabs, views.values(), strict=True):
        if tab.open:
            with tab:
                show(*shown)


def next_step(page: str, label: str, first: Callable[[], object] = lambda: None) -> None:
    if st.button(label, type="primary", icon=":material/arrow_forward:", icon_position="right"):
        first()
        st.switch_page(f"pages/{page}.py")
