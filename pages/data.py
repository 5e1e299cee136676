"""Bring a study in, give its columns their roles, and see what is kept."""

import gc
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import streamlit as st

from pages.shared import state
from pages.shared.frame import open_page
from pages.shared.widgets import csv_button, literal
from pages.upload.files import choose_tables, draft, show_boxes
from pages.upload.form import Form
from pages.upload.roles import choose_roles
from pages.upload.summary import offer, show_cohort
from tbwiv_core.data.cohort.assemble import load_cohort
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.notices import Doubt
from tbwiv_core.data.reading.numbers import MARKS
from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.remedies import Choice
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.labels import lasting_labels, subjects_of_labels
from tbwiv_core.data.study.guess import export_kind, guess_roles
from tbwiv_core.errors import Question
from tbwiv_core.examples import EXAMPLES, Example
from tbwiv_core.simulation.saved_truth import SavedTruth
from tbwiv_core.text import counted
from tbwiv_core.workspace.datasets import Dataset, Sources, fresh_name

_MANY_ROWS = 100_000


@st.cache_data(max_entries=8, show_spinner=False)
def guessed(key: str, _tables: Sources) -> dict[str, Any]:
    return guess_roles(*_tables)


@st.cache_resource(max_entries=8, show_spinner="Checking the data…")
def cohort_with(key: str, _tables: Sources, _columns: Columns) -> Cohort:
    return load_cohort(_tables[0], _columns, subjects=next(iter(_tables[1:]), None))


def open_example(example: Example) -> None:
    visits, subjects, columns = example.load()
    tables = Table.from_frame(visits, "visits.csv"), Table.from_frame(subjects, "subjects.csv")
    cohort = load_cohort(tables[0], columns, subjects=tables[1])
    keep(labelled(cohort, example.labels), example.name, tables, example.saved_truth())


def labelled(cohort: Cohort, labels: Mapping[str, str]) -> Cohort:
    """With those that apply to it, unless it is saved with labels of its own."""
    own = (each.labels for each in state.store().datasets() if each.id == cohort.id)
    labels = next(own, labels) or labels
    known = subjects_of_labels(cohort.columns)
    return replace(cohort, given_labels={k: v for k, v in labels.items() if k in known})


def keep(cohort: Cohort, name: str, tables: Sources, saved_truth: SavedTruth | None = None) -> None:
    state.use(state.store().add(cohort, name, tables, saved_truth))
    draft().clear()


def show_examples() -> None:
    st.subheader("Or open an example", anchor=False)
    for place, example in zip(st.columns(len(EXAMPLES)), EXAMPLES, strict=True):
        if place.button(example.name, width="stretch"):
            open_example(example)
            st.switch_page("pages/explore.py")
        place.caption(example.summary)


def checked(tables: Sources, columns: Columns, key: str) -> tuple[Sources, Cohort]:
    """The form has asked every question but the decimal mark's, which only reading can raise."""
    try:
        return tables, cohort_with(f"{key}{columns}", tables, columns)
    except Question as question:
        if question.option != "decimal":
            raise
        st.warning(literal(question))
    mark = st.segmented_control(
        "Decimal mark", MARKS, format_func=lambda mark: MARKS[mark].title(), key=f"{key}-decimal"
    )
    if mark is None:
        st.stop()
    tables = tuple(table.with_decimal(mark) for table in tables)
    return tables, cohort_with(f"{key}{columns}{mark}", tables, columns)


def show_study(tables: Sources, saved: Columns | None, name: str, key: str) -> None:
    for number, (place, table) in enumerate(zip(st.columns(len(tables)), tables, strict=True)):
        place.caption(f"{literal(table.name)}: {counted(len(table.cells), 'row')}")
        place.dataframe(table.cells.head(100), height=180, hide_index=True, placeholder="")
        if saved is not None and table.name.endswith(".csv"):
            with place:
                csv_button(literal(table.name), table.cells, table.name, key=f"source-{number}")
    if len(tables[0].cells) > _MANY_ROWS:
        gc.collect()  # of the last run's tables. Streamlit is told not to do it after every run
    if saved is None:
        st.subheader("Which column is which?", anchor=False)
        kind = export_kind(tables[0])
        st.caption(
            f"This looks like a {kind} export. " * bool(kind)
            + "These are guesses from the columns' names. Please check each one."
        )
    else:
        st.subheader("Change the marker, covariates or rows", anchor=False)
        st.caption("A change makes a new data set. This one keeps its own fits.")
    form = Form.of(tables, asdict(saved) if saved else guessed(key, tables), key)
    if (columns := choose_roles(form)) is None:
        return
    try:
        tables, cohort = checked(tables, columns, key)
    except Choice as choice:
        (st.warning if choice.remedies else st.error)(literal(choice))
        offer(choice.remedies, form, "choice")
        return
    if saved is not None:
        cohort = labelled(cohort, lasting_labels(state.need_dataset().labels, saved, columns))
    show_cohort(cohort, form)
    offer_to_save(cohort, name, tables, form)


def offer_to_save(cohort: Cohort, name: str, tables: Sources, form: Form) -> None:
    datasets = state.store().datasets()
    is_new = cohort.id not in [dataset.id for dataset in datasets]
    key = "save-bar" if is_new or draft().uploads else None
    with st.container(horizontal=True, vertical_alignment="bottom", key=key):
        doubts = sum(isinstance(notice, Doubt) for notice in cohort.notices)
        st.markdown(
            f"**{cohort.counts_in_words}.** The event is {literal(cohort.event_label)}."
            + f" :orange[See the {counted(doubts, 'doubt')} below the form.]" * bool(doubts),
            width="stretch",
        )
        if is_new:
            name = fresh_name(name, cohort, datasets)
            typed = st.text_input(
                "Name of the data set", name, key=f"{form.study}-name-{name}", width=280
            )
            name = typed.strip() or name
        label = "Save and explore" if is_new else "Explore"
        if st.button(label, type="primary", icon=":material/arrow_forward:", icon_position="right"):
            keep(cohort, name, tables)
            form.forget()
            st.switch_page("pages/explore.py")


def show_saved(dataset: Dataset) -> None:
    st.divider()
    st.header(literal(dataset.name), anchor="open")
    cohort, tables = state.cohort_of(dataset), state.sources_of(dataset)
    if tables:
        show_study(tables, cohort.columns, dataset.name, dataset.id)
    else:
        st.caption("It was not uploaded here, so its roles are fixed.")
        show_cohort(cohort)


heading = open_page("Data")
st.write(
    "Does a biomarker that **wobbles** predict an event, beyond its level? "
    "Start with repeated readings of the marker, and each subject's outcome."
)
if state.dataset() and not draft().uploads:
    st.markdown("[Change the marker, covariates or rows of the open data set](#open)")
st.subheader("Upload your study", anchor=False)
show_boxes()
if uploads := draft().uploads:
    heading.button("Discard the upload", on_click=draft().clear, icon=":material/close:")
    if "visits" in uploads:
        chosen, chosen_key = choose_tables(uploads)
        stem = uploads["visits"].file.name.rsplit(".", 1)[0]
        show_study(chosen, None, stem or "Untitled", chosen_key)
    else:
        st.info("Now add the visits table.")
else:
    show_examples()
    if current := state.dataset():
        show_saved(current)
