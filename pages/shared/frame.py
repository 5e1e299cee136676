"""Navigation, the sidebar, and the guard that keeps tracebacks off the pages."""

import logging
from contextlib import suppress
from itertools import chain
from pathlib import Path

import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from streamlit.navigation.page import StreamlitPage

from pages.shared import state
from pages.shared.classroom import classroom
from pages.shared.question import show_question
from pages.shared.running import show_running
from pages.shared.widgets import literal, show_left_out, switch
from tbwiv_core.common.errors import InputError
from tbwiv_core.workspace.studies import SavedQuestion, Study, distinct_names

_ICON = str(Path(__file__).with_name("icon.svg"))
_MENU = {
    "The paper's analysis": ("data", "fpca", "fit", "compare", "results"),
    "Does it hold?": ("verdict", "report"),
    "More": ("explore", "predict", "plan", "learn", "workspace"),
}
_LINKED_PAGES = "screen", "simulations"  # from the Verdict and Learn pages
_SECONDS_BETWEEN_LOOKS = 3  # at whether another tab has deleted what this one shows


def run_app() -> None:
    st.set_page_config(page_icon=_ICON, layout="wide", initial_sidebar_state=250)
    st.logo(_ICON, size="large")
    st.html(Path(__file__).with_name("style.css"))
    page = _navigation()
    st.session_state["framed"] = True
    try:
        state.store().version()  # refuses a workspace that a newer release has taken over
        state.workers().ensure_running()
        _sidebar(state.opened())
        page.run()
    except InputError as error:
        st.error(literal(error))
    except Exception as error:
        logging.getLogger(__name__).exception("The %s page failed", page.title)
        st.error(
            f"Something went wrong on this page: {literal(error)}. Your saved data and fits are "
            "safe. The terminal that runs the app has the details."
        )


def open_page(title: str, *, has_question: bool = True) -> DeltaGenerator:
    """Every page starts with this. It returns the title's row, which has room for buttons.

    If a new server's first request is for a page, Streamlit runs that page's file and not app.py.
    Declaring the navigation ends that, and the rerun then goes through app.py.
    """
    if not st.session_state.get("framed"):
        _navigation()
        st.rerun()
    st.set_page_config(page_title=title if title == "TB-WIV" else f"{title} · TB-WIV")
    heading = st.container(horizontal=True, vertical_alignment="center", key="heading")
    heading.title(title, anchor=False)
    if has_question:
        show_question()
    return heading


def _navigation() -> StreamlitPage:
    """Streamlit's own menu is hidden, because its links drop the study from the address."""
    folder = Path(__file__).parents[1]
    names = [*chain(*_MENU.values()), *_LINKED_PAGES]
    pages = [st.Page(folder / f"{name}.py", title=_title_of(name)) for name in names]
    return st.navigation(pages, position="hidden")


def _title_of(page: str) -> str:
    return "FPCA" if page == "fpca" else page.title()


def _sidebar(opened: SavedQuestion | None) -> None:
    with st.sidebar:
        _menu()
        with st.container():
            show_running()
        if studies := state.store().studies():
            _choose_study(studies, opened)
        for problem in state.store().damage():
            st.warning(literal(problem))
        if classroom():
            st.caption("This is a class. Your work is your own, and goes when the class ends.")
        else:
            st.caption("TB-WIV runs on this computer. Your data never leave it.")
        if opened:
            _close_if_deleted(opened.dataset.folder, opened.study.folder)


def _menu() -> None:
    """The pages have no icons: Streamlit would fetch each from a font server, as the favicon."""
    with st.container(key="menu", gap=None):
        for section, names in _MENU.items():
            st.caption(section)
            for name in names:
                state.link(name, _title_of(name), width="stretch")


@st.fragment(run_every=_SECONDS_BETWEEN_LOOKS)
def _close_if_deleted(*folders: Path) -> None:
    """A tab that nobody touches must not go on showing patients who have been deleted."""
    if not all(folder.exists() for folder in folders):
        state.forget()
        st.rerun()


def _choose_study(studies: list[Study], opened: SavedQuestion | None) -> None:
    """Each opens at its latest question."""
    offers = dict(zip(distinct_names(studies), studies, strict=True))
    current = opened.study if opened else None
    switch("Study", offers, current, lambda study: state.use(state.last_question(study)))
    if not opened:
        return
    if len(opened.study.datasets) > 1:
        switch("Questions asked", _questions_of(opened.study), opened, state.use)
    st.caption(literal(opened.dataset.question))
    with suppress(InputError):  # the page says so if it is damaged
        show_left_out(state.cohort_of(opened.dataset))


def _questions_of(study: Study) -> dict[str, SavedQuestion]:
    """Those of the latest version come first."""
    offers: dict[str, SavedQuestion] = {}
    for version in reversed(study.versions):
        for dataset in study.questions_of(version):
            question = SavedQuestion(study, dataset)
            if question.version == version:
                mark = "" if question.is_current else f"Version {version.number}: "
                offers[f"{len(offers) + 1}. {mark}{dataset.question}"] = question
    return offers
