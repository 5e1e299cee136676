"""The study and question that a tab has open, and cached access to their data and results.

It all lives in the workspace, so a refresh or a restart loses none of it.
"""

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
from tbwiv_core.workspace.converter import clear_record_cache
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.question_results import QuestionResults
from tbwiv_core.workspace.results import load_fit
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.studies import SavedQuestion, Study
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.status import State
from tbwiv_core.workspace.worker import Workers

# Keys of the session's state, by which one page leaves something for another.
SHOWN_VERDICT = "shown-verdict"  # the label of the verdict that was last on screen
SHOWN_GRID = "shown-grid"  # the ids of the fits in the last grid of subjects, and its seed
KIND_TO_PLAN = "kind-to-plan"  # the kind of variability for which a verdict has led to Plan
PENDING = "pending-question"  # the data set that was open, and what was then asked
NEWS = "news"  # notices of what was just saved, for the next page to show


def _cohort_key(cohort: Cohort) -> tuple[object, ...]:
    return cohort.id, repr(cohort.given_labels)


def _tables_key(question: SavedQuestion) -> tuple[object, ...]:
    """Return the cache key of a question's tables. In a class, copies of an example share one."""
    study_id = None if classroom() else question.study.id
    return study_id, repr(question.version.tables)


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
    room = classroom()
    return room.workspace_of(ticket()) if room else shared_store()


@cache
def shared_store() -> Store:
    """Return the workspace that all tabs share when there is no class."""
    return Store()


@cache
def workers() -> Workers:
    """Return the server's one pool of background workers."""
    room = classroom()
    return Workers(room.common if room else shared_store())


def forget() -> None:
    """Drop the server's copies in memory of every saved table and fit."""
    if not allows_uploads():  # a class then has nobody's own data, and would all have to wait
        return
    st.cache_data.clear()
    st.cache_resource.clear()
    clear_record_cache()
    forget_downloads()


def _wanted_ids() -> tuple[str | None, str | None]:
    """Return the ids of this tab's study and question. Its address has them, for a reload."""
    is_classmates_link = classroom() and not store().question(st.query_params.get("question", ""))
    if "question" in st.query_params and not is_classmates_link:
        return st.query_params.get("study"), st.query_params["question"]
    return st.session_state.get("open") or store().last_used()


def opened() -> SavedQuestion | None:
    """Return the question that this tab has open, or None, and keep it in the address.

    A new tab has the last one used, or else the newest. Nothing stands in for a deleted one.
    """
    study_id, dataset_id = _wanted_ids()
    if dataset_id is None:
        studies = store().studies()
        question = last_question(studies[-1]) if studies else None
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
    """Return the newest question of a study's latest version."""
    return SavedQuestion(study, list(study.questions_of(study.latest))[-1])


def _keep_open(study_id: str, dataset_id: str) -> None:
    """Record what this tab has open, in its session and in its address."""
    st.session_state["open"] = study_id, dataset_id
    if any(st.query_params.get(name) != id for name, id in _query_params().items()):
        st.query_params.update(_query_params())


def _query_params() -> dict[str, str]:
    """Return the part of the address that names the open study and question. It may be empty."""
    return dict(zip(("study", "question"), st.session_state.get("open", ()), strict=False))


def link(page: str, label: str, icon: str | None = None, **options: Any) -> None:
    """Draw a link to a page that keeps this tab's study and question, even after a restart."""
    st.page_link(
        f"pages/{page}.py", label=label, icon=icon, query_params=_query_params(), **options
    )


def use(question: SavedQuestion, news: Sequence[Notice] = ()) -> None:
    """Open a question in this tab, and remember it for new tabs. The next page shows ``news``."""
    _keep_open(question.study.id, question.dataset.id)
    st.session_state[NEWS] = news
    store().remember(question.study.id, question.dataset)


def need_dataset() -> Dataset:
    """Return the open question's data set, or stop the page with a way to get one."""
    return need_question().dataset


def need_question() -> SavedQuestion:
    """Return the open question, or stop the page with a way to get one."""
    question = opened()
    if question is None:
        st.info(
            "What was open here has been deleted. Choose a study at the left, or upload one."
            if store().datasets()
            else "There are no data yet. Upload a study, or open an example in one click."
        )
        next_step("data", "Choose data")
        st.stop()
    return question


def menu() -> tuple[Menu | None, Columns]:
    """Return what else can be asked of this tab's study, and the open question's roles.

    The menu is None if the study's tables were not kept.
    """
    question = need_question()
    tables = sources_of(question)
    study_menu = question.study.menu(question.version, tables) if tables else None
    return study_menu, question.roles


def ask(dataset: Dataset, question: Columns) -> None:
    """Leave a question for the next page's question line to try, in place of this data set's."""
    st.session_state[PENDING] = dataset.id, question


@st.cache_resource(hash_funcs=BY_ID, max_entries=8, show_spinner=False)
def cohort_of(dataset: Dataset) -> Cohort:
    return dataset.cohort()


@st.cache_resource(hash_funcs=BY_ID, max_entries=2, show_spinner=False)
def sources_of(question: SavedQuestion) -> Sources:
    """Return the tables of this question's version of the study, or none if they were not kept."""
    return question.study.sources(question.version)


@st.cache_resource(hash_funcs=BY_ID, max_entries=8, show_spinner=False)
def truth_of(dataset: Dataset) -> Truth | None:
    """Return what is true of a simulated trap or case, or None for real data."""
    if trap := dataset.how.get("trap"):
        return Truth.of_trap(trap)
    case_truth = dataset.saved_truth()
    return Truth.of_case(case_truth) if case_truth else None


@st.cache_resource(hash_funcs=BY_ID, max_entries=8, show_spinner="Estimating the covariance…")
def components_of(cohort: Cohort, covariance: str) -> Fpca:
    """Return the cohort's FPCA, with the covariance estimated by ``face`` or ``adaptive``."""
    return fpca(cohort, covariance)


def saved_truth() -> SavedTruth | None:
    """Return the truth behind this tab's data set, or None if it was not simulated."""
    return need_dataset().saved_truth()


@st.cache_resource(hash_funcs=BY_ID, max_entries=40, show_spinner="Loading fits…")
def fit_of(task: FitTask) -> Fit:
    return task.result(cohort_of(task.dataset))


def known_about(dataset: Dataset) -> QuestionResults:
    """Return a data set's saved fits and verdicts, which are read through the app's caches."""
    return QuestionResults(store(), dataset, cohort_of(dataset), fit_of)


def finished_fit_tasks(dataset: Dataset | None) -> list[FitTask]:
    """Return the finished fit tasks of a data set or, given None, of the whole workspace."""
    return [task for task in store().fit_tasks(dataset) if task.status().state == State.DONE]


def finished_fits(dataset: Dataset) -> list[Fit]:
    """Return a data set's finished fits, oldest first, and warn of any that cannot be read."""
    known = known_about(dataset)
    for damage in known.damaged_fits:
        st.warning(f"{literal(damage)} To fit it again, first delete it on the Workspace page.")
    return known.fits


def entries_of(dataset: Dataset, fits: Sequence[Fit]) -> list[Entry]:
    """Return a comparison's entries: these fits, and each model asked for that has no result."""
    return [*map(Entry.of, fits), *known_about(dataset).unfinished_entries(fits)]


@st.cache_resource(hash_funcs=BY_ID, max_entries=8, show_spinner=False)
def provisional_fit(task: FitTask, folder: Path) -> Fit:
    """Return the fit that an unfinished task has saved in this folder."""
    return load_fit(folder, cohort_of(task.dataset), task.id)


def need_fits(dataset: Dataset) -> list[Fit]:
    """Return a data set's finished fits, or stop the page with a way to get one."""
    fits = finished_fits(dataset)
    if not fits:
        st.info("No fit of these data has finished yet.")
        next_step("fit", "Fit models")
        st.stop()
    return fits
