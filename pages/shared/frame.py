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
    """Draw the sidebar and the current page, and show any error as a message."""
    st.set_page_config(page_icon=_ICON, layout="wide", initial_sidebar_state=250)
    st.logo(_ICON, size="large")
    st.html(Path(__file__).with_name("style.css"))
    page = _declare_pages()
    st.session_state["framed"] = True
    try:
        state.store().version()  # refuses a workspace that a newer release has taken over
        state.workers().ensure_running()
        _show_sidebar(state.opened())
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
    """Draw a page's title and question, and return the title's row, which has room for buttons.

    Every page starts with this call. If a new server's first request is for a page, Streamlit runs
    that page's file and not app.py. Declaring the navigation ends that, and the rerun then goes
    through app.py.
    """
    if not st.session_state.get("framed"):
        _declare_pages()
        st.rerun()
    st.set_page_config(page_title=title if title == "TB-WIV" else f"{title} · TB-WIV")
    heading = st.container(horizontal=True, vertical_alignment="center", key="heading")
    heading.title(title, anchor=False)
    if has_question:
        show_question()
    return heading


def _declare_pages() -> StreamlitPage:
    """Tell Streamlit of every page, and return the one that the address asks for.

    Streamlit's own menu is hidden, because its links drop the study from the address.
    """
    folder = Path(__file__).parents[1]
    names = [*chain(*_MENU.values()), *_LINKED_PAGES]
    pages = [st.Page(folder / f"{name}.py", title=_title_of(name)) for name in names]
    return st.navigation(pages, position="hidden")


def _title_of(page: str) -> str:
    return "FPCA" if page == "fpca" else page.title()


def _show_sidebar(opened: SavedQuestion | None) -> None:
    """Draw the menu, the work in progress, the choice of study and any damage to the workspace."""
    with st.sidebar:
        _show_menu()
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


def _show_menu() -> None:
    """Draw a link to each page, by section.

    The links have no icons: Streamlit would fetch each from a font server, as the favicon.
    """
    with st.container(key="menu", gap=None):
        for section, names in _MENU.items():
            st.caption(section)
            for name in names:
                state.link(name, _title_of(name), width="stretch")


@st.fragment(run_every=_SECONDS_BETWEEN_LOOKS)
def _close_if_deleted(*folders: Path) -> None:
    """Redraw the app once any of these folders has been deleted.

    A tab that nobody touches must not go on showing patients who have been deleted.
    """
    if not all(folder.exists() for folder in folders):
        state.forget()
        st.rerun()


def _choose_study(studies: list[Study], opened: SavedQuestion | None) -> None:
    """Draw the lists of studies and of the open study's questions.

    A study opens at its latest question.
    """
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
    """Return a study's questions by their numbered labels, with the latest version's first."""
    offers: dict[str, SavedQuestion] = {}
    for version in reversed(study.versions):
        for dataset in study.questions_of(version):
            question = SavedQuestion(study, dataset)
            if question.version == version:
                prefix = "" if question.is_current else f"Version {version.number}: "
                offers[f"{len(offers) + 1}. {prefix}{dataset.question}"] = question
    return offers
