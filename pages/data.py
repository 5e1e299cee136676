"""Bring a study in, or see how the open one was read."""

from contextlib import suppress
from dataclasses import asdict, replace

import streamlit as st

from pages.shared import state
from pages.shared.frame import open_page
from pages.shared.question import show_question
from pages.shared.widgets import literal, show_doubts, show_warnings
from pages.upload import summary
from pages.upload.draft import Draft, current_draft
from pages.upload.files import show_boxes, show_templates
from pages.upload.steps import show_steps
from tbwiv_core.classroom.folder import allows_uploads
from tbwiv_core.common.errors import InputError
from tbwiv_core.data.cohort.assemble import load_cohort
from tbwiv_core.data.reading.table import Table
from tbwiv_core.simulation.examples import EXAMPLES, Example
from tbwiv_core.workspace.saving_questions import PosedQuestion, save_example
from tbwiv_core.workspace.studies import SavedQuestion


def open_example(example: Example) -> None:
    """Save an example as a study, and open it in this tab."""
    visits, subjects, columns = example.load()
    tables = Table.from_frame(visits, "visits.csv"), Table.from_frame(subjects, "subjects.csv")
    cohort = load_cohort(tables[0], columns, subjects=tables[1])
    cohort = replace(cohort, given_labels=example.labels)
    posed = PosedQuestion(tables, columns, cohort)
    state.use(save_example(state.store(), example.name, posed, example.saved_truth()))


def show_examples() -> None:
    """Draw a button for each example, which opens it on the FPCA page."""
    st.subheader("Or open an example" if allows_uploads() else "Open an example", anchor=False)
    for place, example in zip(st.columns(len(EXAMPLES)), EXAMPLES, strict=True):
        if place.button(example.name, width="stretch"):
            open_example(example)
            st.switch_page("pages/fpca.py")
        place.caption(example.summary)


def reopen(draft: Draft, question: SavedQuestion, step: int) -> None:
    """Take a saved study back to this step of its upload: 0 is the files, and 1 their reading."""
    draft.study = question.study
    draft.name = question.study.name
    draft.step = step
    draft.tables = state.sources_of(question)
    draft.key = question.version.id
    draft.answers = asdict(question.roles)


def show_saved(question: SavedQuestion) -> None:
    """Show the open study: its question, its cohort, how it was read and the ways to correct it."""
    study = question.study
    st.divider()
    title_row = st.container(horizontal=True, vertical_alignment="bottom")
    title_row.header(literal(study.name), anchor=False)
    show_question()
    with title_row:
        if state.sources_of(question):
            st.button("Change how it is read", on_click=reopen, args=(current_draft(), question, 1))
            if allows_uploads():
                st.button(
                    "Use a corrected file", on_click=reopen, args=(current_draft(), question, 0)
                )
        else:
            st.caption("Its tables are not here, so its question is fixed.", width="content")
    if len(study.versions) > 1:
        st.caption(f"This is {question.version.title}.")
    cohort = state.cohort_of(question.dataset)
    left, right = st.columns([3, 2], gap="large")
    with left:
        summary.show_cohort(cohort)
    with right:
        show_doubts(cohort)
        show_warnings(cohort)
        summary.show_reading(cohort)


heading = open_page("Data" if current_draft().is_open else "TB-WIV", has_question=False)
if current_draft().is_open:
    show_steps(current_draft(), heading)
else:
    st.markdown(
        "**Does a biomarker that wobbles predict death or disease, beyond its level?** TB-WIV "
        "(trajectory-based within-individual variability) fits and compares the Bayesian joint "
        "models of Chen et al. Give it repeated readings and each subject's outcome, and follow "
        "the menu from top to bottom."
    )
    if allows_uploads():
        st.subheader("Upload your study", anchor=False)
        show_boxes(current_draft())
        show_templates()
    show_examples()
    if opened := state.opened():
        with suppress(InputError):  # it is damaged, which show_question has said
            show_saved(opened)
