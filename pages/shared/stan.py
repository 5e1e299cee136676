"""The button that sets Stan up, and its progress bar."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache

import streamlit as st

from pages.shared.classroom import classroom
from pages.shared.widgets import literal
from tbwiv_core.engines.stan import toolchain


@dataclass
class _SetUp:
    """The progress of setting Stan up. The work runs in the server, so it survives a refresh."""

    future: Future[None] | None = None
    stage: str = ""
    fraction: float = 0.0

    def start(self) -> None:
        self.future = ThreadPoolExecutor(1).submit(toolchain.set_up, self.report)

    def report(self, stage: str, fraction: float) -> None:
        self.stage = stage
        self.fraction = fraction

    @property
    def is_running(self) -> bool:
        return self.future is not None and not self.future.done()


@cache
def _set_up() -> _SetUp:
    """Return the server's one set-up, which all tabs share."""
    return _SetUp()


def stan_is_ready() -> bool:
    """Return whether Stan can be used. If it cannot, draw an offer to set it up."""
    if toolchain.is_ready():
        return True
    if classroom():
        st.info("Stan has not been set up for this class. Choose another engine.")
        return False
    if _set_up().is_running:
        _watch_set_up()
        return False
    last_attempt = _set_up().future
    if last_attempt and (error := last_attempt.exception()):
        st.error(literal(error))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Set up Stan", on_click=_set_up().start, icon=":material/build:")
        st.caption(
            "Once only. It downloads Stan if it is not installed, "
            "and needs a C++ compiler and a few minutes."
        )
    return False


@st.fragment(run_every=1)
def _watch_set_up() -> None:
    """Draw the set-up's progress bar, and redraw the page once it has ended."""
    if not _set_up().is_running:
        st.rerun()
    st.progress(_set_up().fraction, f"{_set_up().stage}…")
