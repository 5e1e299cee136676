"""Rename, delete, export and import what is saved."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from pages.shared import state
from pages.shared.classroom import classroom
from pages.shared.downloads import download
from pages.shared.frame import open_page
from pages.shared.widgets import errors_in_place, literal
from pages.upload.draft import forget_deleted_studies
from tbwiv_core.classroom.folder import allows_uploads
from tbwiv_core.common.text import capitalised, counted
from tbwiv_core.workspace.deleting import (
    delete_folder,
    delete_study,
    delete_version,
    studies_with_same_data,
)
from tbwiv_core.workspace.exporting import Export
from tbwiv_core.workspace.importing import import_analysis
from tbwiv_core.workspace.saving_questions import rename_study
from tbwiv_core.workspace.store import WORK_ON_NO_STUDY
from tbwiv_core.workspace.studies import SavedQuestion, Study, Version
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.screen import ScreenTask
from tbwiv_core.workspace.tasks.task import Task

MOST_IMPORTED_MB = 2000
MOST_UNFOLDED = 5  # studies


@st.dialog("Rename")
def rename(old_name: str, set_name: Callable[[str], object]) -> None:
    """Ask in a dialog for a new name, and pass it to ``set_name``."""
    with st.form("rename", border=False):
        name = st.text_input("Name", old_name)
        if st.form_submit_button("Save the name", type="primary"):
            with errors_in_place():
                set_name(name)
                st.rerun()


@st.dialog("Delete for good?")
def delete(what: str, remove: Callable[[], None], study: Study | None = None) -> None:
    """Ask in a dialog whether to delete ``what``, which is Markdown, and if so call ``remove``.

    If a whole ``study`` goes, the dialog offers to delete any others with the same data.
    """
    st.markdown(f"This deletes {what}. It cannot be undone.")
    copies = studies_with_same_data(state.store(), study) if study else []
    if copies:
        names = "; ".join(f"{copy.name} ({copy.about})" for copy in copies)
        st.warning(f"The same patients' data are also in {literal(names)}.")
        if not st.checkbox("Delete those too, with their results"):
            copies = []
    buttons = st.container(horizontal=True)
    if buttons.button("Yes, delete", type="primary"):
        with errors_in_place():
            remove()
            for copy in copies:
                delete_study(state.store(), copy)
            state.forget()
            forget_deleted_studies()
            st.rerun()
    if buttons.button("Keep"):
        st.rerun()


@st.dialog("Export")
def export(question: SavedQuestion) -> None:
    """Offer in a dialog a file of this question and its results, or of its whole study."""
    st.markdown(f"**{literal(capitalised(question.dataset.question))}**")
    has_more = len(question.study.datasets) > 1 or question.version.tables is not None
    is_whole_study = has_more and st.checkbox("Export the whole study")
    contents = Export(state.store(), question, is_whole_study)
    with errors_in_place():
        with st.spinner("Checking its files…"):
            contents.check()
        st.markdown(f"{contents.holds} That is patients' data, so send it with care.")
        name = question.study.id if is_whole_study else question.dataset.id
        download("Download the file", contents.as_bytes, f"tbwiv-{name}.zip", primary=True)


def show_studies() -> None:
    """Draw the studies, newest first. If there are many, only the open one is shown at first."""
    studies = state.store().studies()[::-1]
    opened = state.opened()
    if len(studies) > MOST_UNFOLDED and not st.toggle(f"Show all {len(studies)} studies"):
        studies = [opened.study] if opened else studies[:1]
    for study in studies:
        with st.container(border=True):
            show_study(study)


def show_study(study: Study) -> None:
    """Draw a study's row, and under it each version's questions and screens, newest first."""
    store = state.store()
    name = literal(study.name)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"#### {name} :gray[:small[{study.about}]]", width="stretch")
        if st.button("Rename", f"rename-study-{study.id}", type="tertiary"):
            rename(study.name, partial(rename_study, store, study))
        if st.button("Delete", f"delete-study-{study.id}", type="tertiary"):
            questions = counted(len(study.datasets), "question")
            what = f"**{name}** ({study.about}), with its data, {questions} and all their results"
            delete(what, partial(delete_study, store, study), study)
    screens = store.tasks(ScreenTask, study)
    for version in reversed(study.readable_versions):
        if len(study.readable_versions) > 1:
            show_version(study, version)
        for dataset in study.questions_of(version):
            if study.version_of(dataset) == version:
                show_question(SavedQuestion(study, dataset))
        for screen in [screen for screen in screens if screen.belongs_to(version)]:
            show_task(study, screen)
            screens.remove(screen)  # so that it is not listed again under an older version


def show_version(study: Study, version: Version) -> None:
    """Draw a version's row, with the button that deletes it."""
    badge = ":green-badge[Latest]" if version == study.latest else ":orange-badge[Older]"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{capitalised(version.title)}** {badge}", width="stretch")
        if st.button("Delete this version", f"delete-{study.id}-{version.id}", type="tertiary"):
            what = (
                f"{version.title} of **{literal(study.name)}**, with the tables, questions and "
                "results that no other version has"
            )
            delete(what, partial(delete_version, state.store(), study, version))


def show_question(question: SavedQuestion) -> None:
    """Draw a question's row with its buttons, and under it a row for each of its tasks."""
    study, dataset = question.study, question.dataset
    key = f"{study.id}-{dataset.id}"
    title = literal(capitalised(dataset.question))
    tasks = state.store().tasks_of(dataset)
    about = f"{literal(dataset.name)} · {dataset.id} · {dataset.counts_in_words}"
    with st.container(horizontal=True, vertical_alignment="center", key=f"saved-{key}"):
        st.markdown(f"**{title}**  \n:gray[:small[{about}]]", width="stretch")
        if st.button("Export", f"export-{key}", icon=":material/download:"):
            export(question)
        if len(study.datasets) > 1:
            if st.button("Rename", f"rename-{key}", type="tertiary"):
                rename(dataset.name, dataset.rename)
            if st.button("Delete", f"delete-{key}", type="tertiary"):
                what = f"the question **{title}**, with {counted(len(tasks), 'result')}"
                delete(what, partial(delete_folder, state.store(), dataset.folder))
    for task in tasks:
        show_task(study, task)


def show_task(study: Study | None, task: Task) -> None:
    """Draw a task's row, with the buttons that rename and delete it.

    Two studies may share a question, so the ``study`` is part of each button's key.
    """
    key = f"{study.id if study else ''}-{task.id}"
    label = literal(task.label)
    with st.container(horizontal=True, vertical_alignment="center", key=f"saved-{key}"):
        st.space(16)
        about = f"{task.KIND} {task.id} · {task.listed_state}"
        st.markdown(f"{label} :gray[:small[{about}]]", width="stretch")
        if isinstance(task, FitTask) and st.button("Rename", f"rename-{key}", type="tertiary"):
            rename(task.name, task.rename)
        if st.button("Delete", f"delete-{key}", type="tertiary"):
            what = f"the {task.KIND} **{label}**"
            delete(what, partial(delete_folder, state.store(), task.folder))


def show_import() -> None:
    """Draw the box for an exported analysis, and import and open any file that is put in it."""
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
if classroom():
    st.caption(
        "This is kept on the lecturer's computer until the class ends. Export it to keep it."
    )
else:
    st.caption(f"Everything is saved on this computer, in {literal(state.store().path)}.")
for damage in state.store().damage():
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(literal(damage))
        if st.button("Delete", key=f"delete-{damage.folder}", type="tertiary"):
            delete("what cannot be read", partial(delete_folder, state.store(), damage.folder))
show_studies()
for kind in WORK_ON_NO_STUDY:
    for simulation in state.store().tasks(kind):
        show_task(None, simulation)
if not state.store().datasets():
    st.info("Nothing is saved yet.")
if allows_uploads():
    show_import()
