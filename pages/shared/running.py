"""Work in the background, as every page shows it."""

import streamlit as st

from pages.shared import state
from pages.shared.classroom import classroom
from pages.shared.widgets import literal
from tbwiv_core.common.text import a_few
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.status import State
from tbwiv_core.workspace.tasks.task import Task


def why_waiting() -> str:
    """Return a sentence on why work is queued while none is running."""
    if classroom():
        return "It is waiting for its turn among the class."
    return "The engine is starting. The very first time it compiles, for a minute or two."


def show_running() -> None:
    """Draw the sidebar's progress box, if any work is queued.

    A page that queues work reruns, so that the box appears.
    """
    if state.store().queue():
        _show_progress()


@st.fragment(run_every=1)
def _show_progress() -> None:
    """Show how many tasks are left and how far the first has got. Rerun once none is left."""
    queue = state.store().queue()
    if not queue:
        st.rerun()
    state.workers().ensure_running()
    statuses = {task: task.status() for task in queue}
    running = [task for task in queue if statuses[task].state == State.RUNNING]
    with st.container(border=True, key="running", gap=None):
        st.markdown(f"**Working: {len(queue)} to go**")
        if running:
            st.progress(min(statuses[running[0]].fraction, 1.0), literal(running[0].label))
        else:
            st.caption(why_waiting())


def show_unfinished(dataset: Dataset) -> None:
    """Say that a page's results are not all in, and redraw it as each one comes."""
    if pending := _pending_tasks(dataset):
        names = a_few((f"'{task.label}'" for task in pending), 3)
        st.info(
            literal(f"Still running: {names}. This page will update by itself."),
            icon=":material/hourglass_top:",
        )
    elif stopped := _interrupted_or_failed(dataset):
        names = a_few((f"'{task.label}'" for task in stopped), 2)
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning(literal(f"Interrupted or failed, and so not here: {names}."))
            state.link("fit", "See why, and go on")
    redraw_as_work_ends(dataset)


def redraw_as_work_ends(dataset: Dataset) -> None:
    """Redraw the page whenever one of this data set's pending tasks ends."""
    if pending := _pending_tasks(dataset):
        _rerun_when_count_changes(dataset, len(pending))


def _interrupted_or_failed(dataset: Dataset) -> list[FitTask]:
    stops = State.INTERRUPTED, State.FAILED
    return [task for task in state.store().fit_tasks(dataset) if task.status().state in stops]


@st.fragment(run_every=1)
def _rerun_when_count_changes(dataset: Dataset, count: int) -> None:
    """Redraw the page once this data set no longer has ``count`` pending tasks."""
    if len(_pending_tasks(dataset)) != count:
        st.rerun()


def _pending_tasks(dataset: Dataset) -> list[Task]:
    return [task for task in state.store().tasks_of(dataset) if task.status().is_pending]
