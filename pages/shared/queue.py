"""The live list of background work."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import streamlit as st

from pages.shared import state
from pages.shared.running import why_waiting
from pages.shared.widgets import literal
from tbwiv_core.common.errors import InputError
from tbwiv_core.wording.findings import finding
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.status import State, Status
from tbwiv_core.workspace.tasks.task import Task


def show_queue(tasks: Callable[[], Sequence[Task]]) -> None:
    """It redraws each second while any of these is pending, and the whole page as each one ends."""
    busy = sum(task.status().is_pending for task in tasks())

    @st.fragment(run_every=1 if busy else None)
    def rows() -> None:
        statuses = {task: task.status() for task in tasks()}
        if sum(status.is_pending for status in statuses.values()) != busy:
            st.rerun()
        state.workers().ensure_running()
        for task, status in statuses.items():
            _row(task, status)
            if isinstance(task, FitTask) and status.state != State.DONE:
                _provisional(task, status)
        if busy and all(task.status().state != State.RUNNING for task in state.store().queue()):
            st.caption(why_waiting())

    rows()


def _row(task: Task, status: Status) -> None:
    with st.container(key=f"task-{task.id}"):
        name, progress, action = st.columns([5, 6, 2], vertical_alignment="center")
    name.markdown(f"**{literal(task.label)}** :gray[:small[{task.size}]]")
    if task.is_damaged():
        progress.markdown(":red-badge[Damaged] Delete it on the Workspace page, and ask again.")
        return
    if status.state == State.RUNNING:
        progress.progress(
            min(status.fraction, 1.0), status.message + _time_left(status.seconds_left)
        )
    elif status.state == State.DONE:
        if isinstance(task, FitTask) and task.is_outdated():
            progress.badge("From an earlier revision", icon=":material/history:", color="orange")
        elif isinstance(task, FitTask) and task.is_unidentified():
            progress.badge("Not identified", icon=":material/help:", color="gray")
        elif not isinstance(task, FitTask) or task.converged():
            progress.badge("Finished", icon=":material/check:", color="green")
        else:
            doubt = "doubtful" if task.sampling.is_instant else "not converged"
            progress.badge(f"Finished, but {doubt}", icon=":material/warning:", color="orange")
    else:
        colour = {State.FAILED: "red", State.INTERRUPTED: "orange"}.get(status.state, "gray")
        progress.markdown(f":{colour}-badge[{status.state.title()}] {literal(status.message)}")

    if status.is_pending:
        action.button("Cancel", key=f"cancel-{task.id}", on_click=task.cancel, width="stretch")
    elif status.state != State.DONE:
        action.button("Restart", key=f"restart-{task.id}", on_click=task.restart, width="stretch")
    elif isinstance(task, FitTask) and action.button(
        "Open", key=f"open-{task.id}", width="stretch"
    ):
        st.switch_page("pages/results.py", query_params={"fit": task.id})


def _provisional(task: FitTask, status: Status) -> None:
    if not (folder := task.provisional_folder()):
        return
    with suppress(InputError):  # it is removed as the fit finishes
        detail = finding(state.provisional_fit(task, folder))[1]
        text, action = st.columns([11, 2], vertical_alignment="center")
        text.caption(f"Not converged yet. {literal(detail)}")
        label = "Stop and keep" if status.is_pending else "Keep"
        action.button(label, key=f"keep-{task.id}", on_click=task.keep_provisional, width="stretch")


def _time_left(seconds: float | None) -> str:
    if seconds is None:
        return "…"
    return (
        f", about {seconds:.0f} s left" if seconds < 90 else f", about {seconds / 60:.0f} min left"
    )
