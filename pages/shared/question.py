"""The question, in one line under a page's title. A change to it opens another data set."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import streamlit as st

from pages.shared import state
from pages.shared.remedies import Attempt, offer_window
from pages.shared.widgets import literal, switch
from tbwiv_core.cautions.of_data import extrapolation
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.text import counted
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.reading.table import Sources
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.labels import Labels
from tbwiv_core.data.study.answers import remedied, remedies_for
from tbwiv_core.data.study.menu import Menu, with_covariates
from tbwiv_core.data.study.outcomes import with_competing
from tbwiv_core.workspace.question_results import older_version_notice
from tbwiv_core.workspace.saving_questions import PosedQuestion, save_question
from tbwiv_core.workspace.studies import SavedQuestion


def show_question() -> None:
    """Draw the open question, with any notices about it and the widgets that change it."""
    opened = state.opened()
    if not opened:
        return
    dataset = opened.dataset
    if truth := state.truth_of(dataset):
        st.markdown(f":violet-badge[Simulated] **The truth:** {literal(truth.sentence)}")
    _show_version_notices(opened)
    try:
        tables = state.sources_of(opened)
        state.cohort_of(dataset)  # raises if it is damaged
    except InputError as error:
        st.error(f"{literal(error)} To mend it, upload the same files again on the Data page.")
        return
    if not tables:  # it was made by a script, simulated or imported
        if warning := extrapolation(state.cohort_of(dataset)):
            st.warning(literal(warning))
        return
    _show_editable_question(opened, tables)


def _show_editable_question(opened: SavedQuestion, tables: Sources) -> None:
    """Draw the question's widgets, and try any change that the user has just made in them.

    A change that the data accept is saved and opened. If they refuse it, the page stops, since
    its results would be those of another question.
    """
    dataset = opened.dataset
    asked_from, pending = st.session_state.get(state.PENDING, (None, None))
    is_pending = asked_from == dataset.id
    menu = opened.study.menu(opened.version, tables)
    question = pending if is_pending else opened.roles
    ask = partial(state.ask, dataset)
    key = opened.version.id
    attempt = Attempt(key, tables, question, lambda remedy: ask(remedied(question, remedy)))
    result = attempt.result if is_pending else None
    if isinstance(result, Cohort):
        _save_and_open(opened, PosedQuestion(tables, question, menu.labelled(result)))
    _show_line(menu, question, ask)
    if isinstance(result, InputError):
        st.warning(literal(result))
        attempt.offer(remedies_for(result), "question")
        st.button(
            "Go back to the last question", on_click=st.session_state.pop, args=(state.PENDING,)
        )
        st.stop()
    offer_window(state.cohort_of(dataset), attempt)


def _show_version_notices(opened: SavedQuestion) -> None:
    """Show the notices of what was just saved, and warn if the study has a later version."""
    for notice in st.session_state.pop(state.NEWS, ()):
        st.warning(literal(notice))
    if older := older_version_notice(opened):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning(literal(older), icon=":material/history:")
            st.button("Open the latest version", on_click=state.use, args=(opened.successor,))


def _save_and_open(beside: SavedQuestion, posed: PosedQuestion) -> None:
    """Save the pending question in the same version of the study as ``beside``, and open it."""
    del st.session_state[state.PENDING]
    state.use(*save_question(state.store(), beside, posed))
    st.rerun()


def _show_line(menu: Menu, question: Columns, ask: Callable[[Columns], None]) -> None:
    """Draw a widget for each part of the question. A change calls ``ask`` with the new question."""
    offers = {
        "Marker": menu.markers(question),
        "Outcome": menu.outcomes(question),
        "Subgroup": menu.subgroups(question),
    }
    with st.container(horizontal=True, vertical_alignment="bottom", key="question", gap="xsmall"):
        for label, questions in offers.items():
            switch(label, questions, question, ask, width="stretch")
        for edit in (_edit_competing, _edit_covariates, _edit_window):
            try:
                changed = edit(menu, question)
            except InputError as error:
                st.toast(literal(error))
                continue
            if changed and changed != question:
                ask(changed)
                st.rerun()


def _edit_competing(menu: Menu, question: Columns) -> Columns | None:
    """Draw the form for competing events, and return the new question if it was submitted."""
    options = menu.competitors(question)
    if not options:
        return None
    chosen = [name for name in options if name in question.competing_names]
    title = counted(len(chosen), "competing event") if chosen else "No competing event"
    with _editor(title, "competing", question):
        names = st.multiselect(
            "Events that prevent the outcome", options, chosen, placeholder="None"
        )
        return with_competing(question, tuple(names)) if _submit_button() else None


def _edit_covariates(menu: Menu, question: Columns) -> Columns | None:
    """Draw the form for covariates, and return the new question if it was submitted."""
    count = len(question.predictors)
    with _editor(counted(count, "covariate") if count else "No covariates", "covariates", question):
        names = st.multiselect(
            "Covariates", menu.covariates(question), question.covariates, placeholder="None"
        )
        st.caption("For strata, trends and covariates that change, see the Data page.")
        return with_covariates(question, tuple(names)) if _submit_button() else None


def _edit_window(menu: Menu, question: Columns) -> Columns | None:
    """Draw the form for the exposure window, and return the new question if it was submitted."""
    end = question.exposure_until
    unit = Labels(question, menu.labels(question)).time_units
    with _editor("All readings" if end is None else f"Readings to {end:g}", "window", question):
        end = st.number_input(
            f"Exposure window until ({literal(unit)})", value=end, format="%g", placeholder="None"
        )
        st.caption("Only readings up to then are used, and only events after it are counted.")
        return replace(question, exposure_until=end) if _submit_button() else None


@contextmanager
def _editor(title: str, name: str, question: Columns) -> Iterator[None]:
    """Open a popover that holds a form, so that no half-made question is asked.

    Its key follows the question, so it closes once the question has changed.
    """
    key = f"question-{name}-{hash(repr(question))}"
    with st.popover(title, key=key), st.form(f"{key}-form", border=False, width=360):
        yield


def _submit_button() -> bool:
    return st.form_submit_button("Ask this", type="primary")
