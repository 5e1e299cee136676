"""What is open. It all lives in the workspace, so a refresh or a restart loses none of it."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st

from pages.shared.classroom import classroom, ticket
from pages.shared.downloads import forget_downloads
from pages.shared.widgets import literal, next_step
from tbwiv_core.basis.fpca import Fpca, fpca
from tbwiv_core.classroom.folder import allows_uploads
from tbwiv_core.common.notices import Notice
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.reading.table import Sources
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.study.menu import Menu
from tbwiv_core.fits.entries import Entry
from tbwiv_core.fits.fit import Fit
from tbwiv_core.simulation.saved_truth import SavedTruth
from tbwiv_core.teaching.truth import Truth
from tbwiv_core.workspace.converter import forget_records
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.known import Known
from tbwiv_core.workspace.results import load_fit
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.studies import SavedQuestion, Study
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.status import State
from tbwiv_core.workspace.worker import Workers

SHOWN_VERDICT = "shown-verdict"  # the label of the verdict that was last on screen
SHOWN_GRID = "shown-grid"  # the ids of the fits in the last grid of subjects, and its seed
KIND_TO_PLAN = "kind-to-plan"  # the kind of variability for which a verdict has led to Plan
PENDING = "pending-question"  # the data set that was open, and what was then asked

NEWS = "news"  # notices of what was just saved, for the next page to show


def _cohort_key(cohort: Cohort) -> tuple[object, ...]:
    return cohort.id, repr(cohort.given_labels)


def _tables_key(question: SavedQuestion) -> tuple[object, ...]:
    """A class's copies of an example are one."""
    return None if classroom() else question.study.id, repr(question.version.tables)


# The keys of cached results. Ids are digests of content, and the rest is whatever a user has named.
# So the students of a class share what is the same, and never see each other's words.
BY_ID: dict = {
    Cohort: _cohort_key,
    Fit: lambda fit: (fit.id, fit.name, _cohort_key(fit.cohort)),
    Dataset: lambda dataset: (dataset.id, dataset.description_id),
    FitTask: lambda task: (task.id, task.name, task.finished, task.dataset.description_id),
    SavedQuestion: _tables_key,
}


def store() -> Store:
    """Return this browser's workspace in a class, and otherwise the one that all tabs share."""
    return room.workspace_of(ticket()) if (room := classroom()) else shared_store()


@cache
def shared_store() -> Store:
    return Store()


@cache
def workers() -> Workers:
    return Workers(room.common if (room := classroom()) else shared_store())


def forget() -> None:
    """Drop the server's copies in memory of every saved table and fit."""
    if not allows_uploads():  # a class then has nobody's own data, and would all have to wait
        return
    st.cache_data.clear()
    st.cache_resource.clear()
    forget_records()
    forget_downloads()


def _wanted() -> tuple[str | None, str | None]:
    """Return the ids of this tab's study and question. Its address has them, for a reload."""
    is_a_classmates = classroom() and not store().question(st.query_params.get("question", ""))
    if "question" in st.query_params and not is_a_classmates:
        return st.query_params.get("study"), st.query_params["question"]
    return st.session_state.get("open") or store().last_used()


def opened() -> SavedQuestion | None:
    """A new tab has the last one used, or else the newest. Nothing stands in for a deleted one."""
    study_id, dataset_id = _wanted()
    if dataset_id is None:
        question = next(map(last_question, reversed(store().studies())), None)
    else:
        question = store().question(dataset_id, study_id)
        if question and study_id not in (None, dataset_id, question.study.id):
            question = None  # its study is deleted, and another has the same question
    if question:
        study_id, dataset_id = question.study.id, question.dataset.id
    if dataset_id:
        _keep_open(study_id or dataset_id, dataset_id)
    return question


def last_question(study: Study) -> SavedQuestion:
    return SavedQuestion(study, list(study.questions_of(study.latest))[-1])


def _keep_open(study_id: str, dataset_id: str) -> None:
    st.session_state["open"] = study_id, dataset_id
    if any(st.query_params.get(name) != id for name, id in _address().items()):
        st.query_params.update(_address())


def _address() -> dict[str, str]:
    return dict(zip(("study", "question"), st.session_state.get("open", ()), strict=False))


def link(page: str, label: str, icon: str | None = None, **looks: Any) -> None:
    """A link to a page that keeps this tab's study and question, even if the server restarts."""
    st.page_link(f"pages/{page}.py", label=label, icon=icon, query_params=_address(), **looks)


def use(question: SavedQuestion, news: Sequence[Notice] = ()) -> None:
    """Open it in this tab. The next page shows the ``news``."""
    _keep_open(question.study.id, question.dataset.id)
    st.session_state[NEWS] = news
    store().remember(question.study.id, question.dataset)


def need_dataset() -> Dataset:
    return need_question().dataset


def need_question() -> SavedQuestion:
    if (question := opened()) is None:
        st.info(
            "What was open here has been deleted. Choose a study at the left, or upload one."
            if store().datasets()
            else "There are no data yet. Upload a study, or open an example in one click."
        )
        next_step("data", "Choose data")
        st.stop()
    return question


def menu() -> tuple[Menu | None, Columns]:
    """What else can be asked of this tab's study, if its tables were kept, and its question."""
    question = need_question()
    tables = sources_of(question)
    return question.study.menu(question.version, tables) if tables else None, question.roles


def ask(dataset: Dataset, question: Columns) -> None:
    """The line at the top of the next page tries it, in place of this data set's."""
    st.session_state[PENDING] = dataset.id, question


@st.cache_resource(hash_funcs=BY_ID, max_entries=8, show_spinner=False)
def cohort_of(saved: Dataset) -> Cohort:
    return saved.cohort()


@st.cache_resource(hash_funcs=BY_ID, max_entries=2, show_spinner=False)
def sources_of(question: SavedQuestion) -> Sources:
    """Return the tables of its version of the study."""
    return question.study.sources(question.version)


@st.cache_resource(hash_funcs=BY_ID, max_entries=8, show_spinner=False)
def truth_of(saved: Dataset) -> Truth | None:
    if trap := saved.how.get("trap"):
        return Truth.of_trap(trap)
    return Truth.of_case(known) if (known := saved.saved_truth()) else None


@st.cache_resource(hash_funcs=BY_ID, max_entries=8, show_spinner="Estimating the covariance…")
def components_of(cohort: Cohort, covariance: str) -> Fpca:
    return fpca(cohort, covariance)


def saved_truth() -> SavedTruth | None:
    """The truth behind this tab's data set, if it was simulated."""
    return need_dataset().saved_truth()


@st.cache_resource(hash_funcs=BY_ID, max_entries=40, show_spinner="Loading fits…")
def fit_of(task: FitTask) -> Fit:
    return task.result(cohort_of(task.dataset))


def known_about(saved: Dataset) -> Known:
    return Known(store(), saved, cohort_of(saved), fit_of)


def finished_fit_tasks(saved: Dataset | None) -> list[FitTask]:
    return [task for task in store().fit_tasks(saved) if task.status().state == State.DONE]


def finished_fits(saved: Dataset) -> list[Fit]:
    """Oldest first. One that cannot be read is reported."""
    known = known_about(saved)
    for damage in known.damaged_fits:
        st.warning(f"{literal(damage)} To fit it again, first delete it on the Workspace page.")
    return known.fits


def entries_of(saved: Dataset, fits: Sequence[Fit]) -> list[Entry]:
    """These fits, and each model of this data set that was asked for and has no result."""
    return [*map(Entry.of, fits), *known_about(saved).unfinished_entries(fits)]


@st.cache_resource(hash_funcs=BY_ID, max_entries=8, show_spinner=False)
def provisional_fit(task: FitTask, folder: Path) -> Fit:
    return load_fit(folder, cohort_of(task.dataset), task.id)


def need_fits(saved: Dataset, least: int) -> list[Fit]:
    fits = finished_fits(saved)
    if len(fits) < least:
        wanted = (
            "No fit of these data has" if not fits else f"This needs {least} fits, and only one has"
        )
        st.info(f"{wanted} finished yet.")
        next_step("fit", "Fit models")
        st.stop()
    return fits
