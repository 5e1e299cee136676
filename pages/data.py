"""Bring a study in, give its columns their roles, and see what is kept."""

import hashlib
from dataclasses import dataclass, field

import pandas as pd
import streamlit as st

from pages.shared import state
from pages.shared.frame import open_page
from pages.shared.roles import choose_roles
from pages.shared.widgets import csv_button, literal
from tbwiv_core.data.assemble import load_cohort
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.data.columns import Columns
from tbwiv_core.data.examples import EXAMPLES, TEMPLATES, Example
from tbwiv_core.data.read import as_table, read_table
from tbwiv_core.data.table import Table
from tbwiv_core.errors import InputError
from tbwiv_core.model.advice import data_warnings
from tbwiv_core.workspace.datasets import Dataset, Sources


@dataclass
class Draft:
    """Uploads that are not yet saved. The server holds them, so they outlast a refresh."""

    tables: dict[str, Table] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)
    key: str = ""
    generation: int = 0  # a new one empties the upload boxes

    def clear(self) -> None:
        self.tables, self.errors, self.generation = {}, {}, self.generation + 1


@st.cache_resource(show_spinner=False)
def draft() -> Draft:
    return Draft()


def take_upload(role: str, widget: str) -> None:
    held, file = draft(), st.session_state[widget]
    held.tables.pop(role, None)
    held.errors.pop(role, None)
    if file is not None:
        held.key = hashlib.sha256((held.key + file.file_id).encode()).hexdigest()
        try:
            held.tables[role] = read_table(file.getvalue(), file.name)
        except InputError as error:
            held.errors[role] = str(error)


def open_example(example: Example) -> None:
    visits, subjects, columns = example.load()
    tables = as_table(visits, "visits"), as_table(subjects, "subjects")
    keep(load_cohort(tables[0], columns, subjects=tables[1]), example.name, tables)


def keep(cohort: Cohort, name: str, tables: Sources) -> None:
    state.use(state.store().add(cohort, name, tables))
    draft().clear()


def show_sources() -> None:
    st.subheader("Upload your study", anchor=False)
    boxes = {
        "visits": (
            "Visits: one row a reading",
            "Id, time and marker. One long table may hold the outcome too.",
        ),
        "subjects": (
            "Subjects: one row a person (optional)",
            "Id, follow-up time, event status and covariates.",
        ),
    }
    for place, (role, (label, help)) in zip(st.columns(2), boxes.items(), strict=True):
        widget = f"upload-{role}-{draft().generation}"
        place.file_uploader(
            label,
            ["csv", "tsv", "txt"],
            key=widget,
            help=help,
            on_change=take_upload,
            args=(role, widget),
        )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("Templates:", width="content")
        for name, text in TEMPLATES.items():
            st.download_button(
                name,
                text,
                name,
                "text/csv",
                on_click="ignore",
                type="tertiary",
                icon=":material/download:",
            )

    if not draft().tables:
        st.subheader("Or open an example", anchor=False)
        for place, example in zip(st.columns(len(EXAMPLES)), EXAMPLES, strict=True):
            if place.button(example.name, width="stretch"):
                open_example(example)
                st.switch_page("pages/explore.py")
            place.caption(example.summary)


def show_study(tables: Sources, saved: Columns | None, name: str, key: str) -> None:
    visits, subjects = tables[0], tables[1] if len(tables) > 1 else None
    for place, table in zip(st.columns(len(tables)), tables, strict=True):
        place.caption(f"{literal(table.name)}: {len(table.cells):,} rows")
        place.dataframe(table.cells.head(100), height=180, hide_index=True, placeholder="")
    st.subheader("Which column is which?", anchor=False)
    if saved is None:
        st.caption("These are guesses from the columns' names. Please check each one.")
    columns = choose_roles(visits, subjects, saved, key)
    if columns is None:
        return
    cohort = load_cohort(visits, columns, subjects=subjects)
    show_cohort(cohort)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        if is_new := cohort.id not in [dataset.id for dataset in state.store().datasets()]:
            name = (
                st.text_input("Name of the data set", name, key=f"{key}-name", width=320).strip()
                or name
            )
        label = "Save and explore" if is_new else "Explore"
        if st.button(label, type="primary", icon=":material/arrow_forward:", icon_position="right"):
            keep(cohort, name, tables)
            st.switch_page("pages/explore.py")
    if is_new and saved is not None:
        st.caption("Changed roles make a new data set. The old one keeps its own fits.")


def show_cohort(cohort: Cohort) -> None:
    st.subheader("What will be analysed", anchor=False)
    for place, (name, count) in zip(st.columns(3), cohort.counts.items(), strict=True):
        place.metric(name.title(), f"{count:,}", border=True)
    for notice in cohort.notices:
        (st.warning if notice.is_exclusion else st.info)(literal(notice))
    excluded = [(n.reason, case) for n in cohort.notices if n.is_exclusion for case in n.cases]
    if excluded:
        csv_button(
            "Every exclusion", pd.DataFrame(excluded, columns=["reason", "case"]), "exclusions.csv"
        )
    else:
        st.caption("Nothing was left out.")
    for warning in data_warnings(cohort):
        st.warning(literal(warning))


def show_saved(dataset: Dataset) -> None:
    st.divider()
    st.header(literal(dataset.name), anchor=False)
    cohort, tables = state.cohort_of(dataset), dataset.sources()
    if tables:
        show_study(tables, cohort.columns, dataset.name, dataset.id)
    else:
        st.caption(
            "Saved from a script or the command line. To change its roles, upload its files."
        )
        show_cohort(cohort)


open_page("Data")
st.write(
    "Does a biomarker that **wobbles** predict an event, beyond its level? "
    "Start with repeated readings of the marker, and each subject's outcome."
)
show_sources()
uploads = draft()
for message in uploads.errors.values():
    st.error(literal(message))
if uploads.tables or uploads.errors:
    st.button(
        "Discard the upload", on_click=uploads.clear, type="tertiary", icon=":material/close:"
    )
    if "visits" in uploads.tables and not uploads.errors:
        ordered = tuple(
            uploads.tables[role] for role in ("visits", "subjects") if role in uploads.tables
        )
        show_study(ordered, None, ordered[0].name.rpartition(".")[0], uploads.key)
    elif not uploads.errors:
        st.info("Now add the visits table.")
elif current := state.dataset():
    show_saved(current)
