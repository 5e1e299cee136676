"""Rename, delete, export and import what is saved."""

from functools import partial

import streamlit as st

from pages.shared import state
from pages.shared.frame import open_page
from pages.shared.widgets import literal
from tbwiv_core.errors import InputError
from tbwiv_core.text import counted
from tbwiv_core.workspace.archive import analysis_bytes, import_analysis
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.jobs import Job
from tbwiv_core.workspace.store import Damage
from tbwiv_core.workspace.studies import Study
from tbwiv_core.workspace.tasks import Task

MOST_IMPORTED_MB = 2000


@st.dialog("Rename")
def rename(saved: Dataset | Job) -> None:
    with st.form("rename", border=False):
        name = st.text_input("Name", saved.name)
        if st.form_submit_button("Save the name", type="primary"):
            try:
                saved.rename(name)
            except InputError as error:
                st.error(literal(error))
            else:
                st.rerun()


@st.dialog("Delete for good?")
def delete(saved: Dataset | Task | Damage, what: str) -> None:
    st.markdown(f"This deletes {what}. It cannot be undone.")
    doomed = [saved]
    if isinstance(saved, Dataset) and (copies := state.store().copies_of(saved)):
        names = literal(", ".join(f"{copy.name} ({copy.id[:4]})" for copy in copies))
        st.warning(f"The same patients' data are also in {names}.")
        if st.checkbox("Delete those too, with their fits"):
            doomed += copies
    with st.container(horizontal=True):
        if st.button("Yes, delete", type="primary"):
            try:
                for each in doomed:
                    state.store().delete(each.folder)
            except InputError as error:
                st.error(literal(error))
                return
            state.forget()
            st.rerun()
        if st.button("Keep"):
            st.rerun()


def show_dataset(dataset: Dataset) -> None:
    jobs, name = state.store().jobs(dataset), f"**{literal(dataset.name)}**"
    with st.container(horizontal=True, vertical_alignment="center", key=f"saved-{dataset.id}"):
        st.markdown(
            f"{name}  \n:gray[:small[{dataset.id} · {literal(dataset.summary)}]]", width="stretch"
        )
        st.download_button(
            "Export",
            partial(analysis_bytes, state.store(), dataset),
            f"tbwiv-{dataset.id}.zip",
            "application/zip",
            key=f"export-{dataset.id}",
            help="The data and the finished fits, as one file. It holds patients' data.",
            on_click="ignore",
            icon=":material/download:",
        )
        show_actions(dataset, f"{name}, with its patients' data and {counted(len(jobs), 'fit')}")
    for task in state.store().work_on(dataset):
        show_task(task)


def show_task(task: Task) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key=f"saved-{task.id}"):
        st.space(16)
        label, about = literal(task.label), f"{task.KIND} {task.id} · {task.status().state}"
        st.markdown(f"{label} :gray[:small[{about}]]", width="stretch")
        show_actions(task, f"the {task.KIND} **{label}**")


def show_actions(saved: Dataset | Task, what: str) -> None:
    key = f"rename-{saved.id}"
    if isinstance(saved, Dataset | Job) and st.button("Rename", key=key, type="tertiary"):
        rename(saved)
    if st.button("Delete", key=f"delete-{saved.id}", type="tertiary"):
        delete(saved, what)


def show_import() -> None:
    st.subheader("Import an analysis", anchor=False)
    count = st.session_state.get("imports", 0)  # a new key empties the box
    file = st.file_uploader(
        "A file exported from TB-WIV",
        "zip",
        key=f"import-{count}",
        max_upload_size=MOST_IMPORTED_MB,
        width=560,
    )
    if file is not None:
        with st.spinner("Checking the analysis…"):
            state.use(import_analysis(state.store(), file, file.name))
        st.session_state["imports"] = count + 1
        st.rerun()


open_page("Workspace")
st.caption(f"Everything is saved on this computer, in {literal(state.store().path)}.")
for damage in state.store().damage():
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(literal(damage))
        if st.button("Delete", key=f"delete-{damage.folder}", type="tertiary"):
            delete(damage, "what cannot be read")
for saved_dataset in reversed(state.store().datasets()):
    with st.container(border=True):
        show_dataset(saved_dataset)
for study in state.store().tasks(Study):
    show_task(study)
if not state.store().datasets():
    st.info("Nothing is saved yet.")
show_import()
