"""Navigation, the sidebar, and the guard that keeps tracebacks off the pages."""

import logging
from contextlib import suppress
from pathlib import Path

import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from streamlit.navigation.page import StreamlitPage

from pages.shared import state
from pages.shared.question import show_question
from pages.shared.running import show_running
from pages.shared.widgets import literal, show_left_out, switch
from tbwiv_core.common.errors import InputError
from tbwiv_core.workspace.studies import Study

_ICON = str(Path(__file__).with_name("icon.svg"))
_PAGES = {
    "": ("data", "explore", "verdict", "fit", "results", "compare", "predict", "report"),
    "More": ("screen", "learn", "simulations", "workspace"),
}


def run_app() -> None:
    st.set_page_config(page_icon=_ICON, layout="wide", initial_sidebar_state=250)
    st.logo(_ICON, size="large")
    st.html(Path(__file__).with_name("style.css"))
    page = _navigation()
    st.session_state["framed"] = True
    try:
        state.store().version()  # refuses a workspace that a newer release has taken over
        state.workers().ensure_running()
        _sidebar()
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
    st.set_page_config(page_title=f"{title} · TB-WIV")
    if has_question:
        show_question()
    heading = st.container(horizontal=True, vertical_alignment="bottom")
    heading.title(title)
    return heading


def _navigation() -> StreamlitPage:
    """The pages have no icons: Streamlit would fetch each from a font server, as the favicon."""
    folder = Path(__file__).parents[1]
    sections = {
        section: [st.Page(folder / f"{name}.py", title=name.title()) for name in names]
        for section, names in _PAGES.items()
    }
    return st.navigation(sections, expanded=True)


def _sidebar() -> None:
    with st.sidebar:
        with st.container():
            show_running()
        if studies := state.store().studies():
            _choose_study(studies)
        for problem in state.store().damage():
            st.warning(literal(problem))
        st.caption("TB-WIV runs on this computer. Your data never leave it.")


def _choose_study(studies: list[Study]) -> None:
    """Each opens at its latest question."""
    study, current = state.opened() or (None, None)
    names = [each.name for each in studies]
    offers = {
        each.name + (f" · {each.id[:4]}" if names.count(each.name) > 1 else ""): each
        for each in studies
    }
    switch("Study", offers, study, lambda new: state.use([*new.questions][-1], new.id))
    if study and current:
        if len(study.questions) > 1:
            offers_of_study = {
                f"{number}. {each.question}": each for number, each in enumerate(study.questions, 1)
            }
            switch("Questions asked", offers_of_study, current, lambda q: state.use(q, study.id))
        st.caption(literal(current.question))
        with suppress(InputError):  # the page says so if it is damaged
            show_left_out(state.cohort_of(current))
