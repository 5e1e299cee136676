"""Rename, delete, export and import what is saved."""

from functools import partial

import streamlit as st

from pages.shared import state
from pages.shared.frame import open_page
from pages.shared.widgets import literal
from pages.upload.draft import forget_deleted_studies
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.text import counted
from tbwiv_core.workspace.archive import analysis_bytes, import_analysis
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.store import Damage
from tbwiv_core.workspace.studies import Study
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.screen import ScreenTask
from tbwiv_core.workspace.tasks.simulation import SimulationTask
from tbwiv_core.workspace.tasks.task import Task

MOST_IMPORTED_MB = 2000


@st.dialog("Rename")
def rename(saved: Study | Dataset | FitTask) -> None:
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
def delete(saved: Study | Dataset | Task | Damage, what: str) -> None:
    st.markdown(f"This deletes {what}. It cannot be undone.")
    doomed = [saved]
    if isinstance(saved, Study | Dataset) and (copies := state.store().copies_of(saved)):
        names = literal(", ".join(f"{copy.name} ({copy.id[:4]})" for copy in copies))
        st.warning(f"The same patients' data are also in {names}.")
        if st.checkbox("Delete those too, with their fits"):
            doomed += copies
    with st.container(horizontal=True):
        if st.button("Yes, delete", type="primary"):
            try:
                for each in doomed:
                    if isinstance(each, Study):
                        state.store().delete_study(each)
                    else:
                        state.store().delete(each.folder)
            except InputError as error:
                st.error(literal(error))
                return
            state.forget()
            forget_deleted_studies()
            st.rerun()
        if st.button("Keep"):
            st.rerun()


def show_study(study: Study, shown: set[Dataset]) -> None:
    """A question that two uploads share is listed once, and then added to ``shown``."""
    if study.is_upload:
        name, questions = f"**{literal(study.name)}**", counted(len(study.questions), "question")
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"#### {literal(study.name)}", width="stretch")
            show_actions(study, f"{name}, with its patients' data, {questions} and all their fits")
    for dataset in study.questions:
        if dataset not in shown:
            show_dataset(dataset)
    shown.update(study.questions)
    for screen in state.store().tasks(ScreenTask, study):
        show_task(screen)


def show_dataset(dataset: Dataset) -> None:
    tasks, name = state.store().fit_tasks(dataset), f"**{literal(dataset.name)}**"
    row = st.container(key=f"saved-{dataset.id}")
    about, actions = row.columns([3, 2], vertical_alignment="center")
    about.markdown(f"{name}  \n:gray[:small[{dataset.id} · {literal(dataset.question)}]]")
    with actions.container(
        horizontal=True, horizontal_alignment="right", vertical_alignment="center"
    ):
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
        show_actions(dataset, f"{name}, with its patients' data and {counted(len(tasks), 'fit')}")
    for task in state.store().work_on(dataset):
        show_task(task)


def show_task(task: Task) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key=f"saved-{task.id}"):
        st.space(16)
        label, about = literal(task.label), f"{task.KIND} {task.id} · {task.status().state}"
        st.markdown(f"{label} :gray[:small[{about}]]", width="stretch")
        show_actions(task, f"the {task.KIND} **{label}**")


def show_actions(saved: Study | Dataset | Task, what: str) -> None:
    key = f"study-{saved.id}" if isinstance(saved, Study) else saved.id
    if isinstance(saved, Study | Dataset | FitTask) and st.button(
        "Rename", f"rename-{key}", type="tertiary"
    ):
        rename(saved)
    if st.button("Delete", f"delete-{key}", type="tertiary"):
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


open_page("Workspace", has_question=False)
st.caption(f"Everything is saved on this computer, in {literal(state.store().path)}.")
for damage in state.store().damage():
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(literal(damage))
        if st.button("Delete", key=f"delete-{damage.folder}", type="tertiary"):
            delete(damage, "what cannot be read")
shown: set[Dataset] = set()
for saved_study in reversed(state.store().studies()):
    with st.container(border=True):
        show_study(saved_study, shown)
for simulation in state.store().tasks(SimulationTask):
    show_task(simulation)
if not state.store().datasets():
    st.info("Nothing is saved yet.")
show_import()
