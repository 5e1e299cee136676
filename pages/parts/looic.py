"""The LOOIC table in which every model has its state, with the buttons that stop and go on."""

from collections.abc import Callable, Sequence

import streamlit as st

from pages.shared import state
from pages.shared.widgets import literal, show_table
from tbwiv_core.common.text import counted
from tbwiv_core.fits.entries import Ending, Entry
from tbwiv_core.wording.endings import looic_cells, reasons
from tbwiv_core.wording.ranking import LOOIC_LIMITS
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.status import State


def show_looic_table(dataset: Dataset, entries: Sequence[Entry]) -> None:
    """Draw the table of every model's LOOIC or state, under its title and its button."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("**Survival LOOIC** (lower is better)", width="stretch", help=LOOIC_LIMITS)
        _offer_to_stop_or_go_on(state.store().fit_tasks(dataset))
    with st.container(key="looic-table"):
        show_table(looic_cells(entries))


def show_reasons(entries: Sequence[Entry]) -> None:
    """Say why any model is not ranked, unfolded if the user has something to do about it."""
    lines = reasons(entries)
    if not lines:
        return
    needs_action = any(
        (entry.fit and entry.fit.outdated)
        or (entry.ending == Ending.UNFINISHED and not entry.is_pending)
        for entry in entries
    )
    with st.expander("What the states mean", expanded=needs_action, type="compact"):
        for models, reason in lines:
            st.markdown(f"**{literal(models)}.** {literal(reason)}")


def _offer_to_stop_or_go_on(tasks: Sequence[FitTask]) -> None:
    """Draw a button that stops all pending fits or, with none, restarts those that were stopped."""
    statuses = {task: task.status() for task in tasks}
    pending = [task for task, status in statuses.items() if status.is_pending]
    stopped = [
        task
        for task, status in statuses.items()
        if status.state in (State.INTERRUPTED, State.CANCELLED)
    ]
    if pending:
        st.button("Stop all", on_click=_for_each, args=(FitTask.cancel, pending))
    elif stopped:
        label = f"Go on with {counted(len(stopped), 'model')}"
        st.button(label, type="primary", on_click=_for_each, args=(FitTask.restart, stopped))


def _for_each(action: Callable[[FitTask], None], tasks: Sequence[FitTask]) -> None:
    for task in tasks:
        action(task)
