"""The live list of background work."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.shared import state
from pages.shared.running import why_waiting
from pages.shared.widgets import literal
from tbwiv_core.common.errors import InputError
from tbwiv_core.wording.findings import finding
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.status import State, Status
from tbwiv_core.workspace.tasks.task import Task


def show_queue(get_tasks: Callable[[], Sequence[Task]]) -> None:
    """Draw a row for each task that ``get_tasks`` returns.

    The rows are redrawn every second while any task is pending, and the whole page as each ends.
    """
    busy = sum(task.status().is_pending for task in get_tasks())  # how many are pending

    @st.fragment(run_every=1 if busy else None)
    def show_rows() -> None:
        statuses = {task: task.status() for task in get_tasks()}
        if sum(status.is_pending for status in statuses.values()) != busy:
            st.rerun()
        state.workers().ensure_running()
        for task, status in statuses.items():
            _show_row(task, status)
            if isinstance(task, FitTask) and status.state != State.DONE:
                _show_provisional(task, status)
        if busy and all(task.status().state != State.RUNNING for task in state.store().queue()):
            st.caption(why_waiting())

    show_rows()


def _show_row(task: Task, status: Status) -> None:
    """Draw one task's name, its progress or state, and its button."""
    with st.container(key=f"task-{task.id}"):
        name, progress, action = st.columns([5, 6, 2], vertical_alignment="center")
    name.markdown(f"**{literal(task.label)}** :gray[:small[{task.size}]]")
    if task.is_damaged():
        progress.markdown(":red-badge[Damaged] Delete it on the Workspace page, and ask again.")
        return
    _show_status(progress, task, status)
    _show_action(action, task, status)


def _show_status(place: DeltaGenerator, task: Task, status: Status) -> None:
    """Draw a progress bar for a running task, and a badge for any other."""
    if status.state == State.RUNNING:
        place.progress(min(status.fraction, 1.0), status.message + _time_left(status.seconds_left))
    elif status.state == State.DONE:
        _show_finished_badge(place, task)
    else:
        colour = {State.FAILED: "red", State.INTERRUPTED: "orange"}.get(status.state, "gray")
        place.markdown(f":{colour}-badge[{status.state.title()}] {literal(status.message)}")


def _show_finished_badge(place: DeltaGenerator, task: Task) -> None:
    """Say that a task has finished or, for a fit, why its result cannot be relied on."""
    if isinstance(task, FitTask) and task.is_outdated():
        place.badge("From an earlier revision", icon=":material/history:", color="orange")
    elif isinstance(task, FitTask) and task.is_unidentified():
        place.badge("Not identified", icon=":material/help:", color="gray")
    elif isinstance(task, FitTask) and not task.converged():
        doubt = "doubtful" if task.sampling.is_instant else "not converged"
        place.badge(f"Finished, but {doubt}", icon=":material/warning:", color="orange")
    else:
        place.badge("Finished", icon=":material/check:", color="green")


def _show_action(place: DeltaGenerator, task: Task, status: Status) -> None:
    """Draw the button that cancels a pending task, restarts a stopped one or opens a fit."""
    if status.is_pending:
        place.button("Cancel", key=f"cancel-{task.id}", on_click=task.cancel, width="stretch")
    elif status.state != State.DONE:
        place.button("Restart", key=f"restart-{task.id}", on_click=task.restart, width="stretch")
    elif isinstance(task, FitTask) and place.button("Open", key=f"open-{task.id}", width="stretch"):
        st.switch_page("pages/results.py", query_params={"fit": task.id})


def _show_provisional(task: FitTask, status: Status) -> None:
    """Show what an unfinished fit's saved draws say so far, and offer to keep them."""
    folder = task.provisional_folder()
    if not folder:
        return
    with suppress(InputError):  # it is removed as the fit finishes
        _, detail = finding(state.provisional_fit(task, folder))
        text, action = st.columns([11, 2], vertical_alignment="center")
        text.caption(f"Not converged yet. {literal(detail)}")
        label = "Stop and keep" if status.is_pending else "Keep"
        action.button(label, key=f"keep-{task.id}", on_click=task.keep_provisional, width="stretch")


def _time_left(seconds: float | None) -> str:
    """Return the end of a progress message: the time left, or an ellipsis if it is unknown."""
    if seconds is None:
        return "…"
    if seconds < 90:
        return f", about {seconds:.0f} s left"
    return f", about {seconds / 60:.0f} min left"
