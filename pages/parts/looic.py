"""The LOOIC table in which every model has its state, with the buttons that stop and go on."""

from collections.abc import Callable, Sequence

import streamlit as st

from pages.shared import state
from pages.shared.widgets import literal, show_table
from tbwiv_core.common.text import counted
from tbwiv_core.fits.entries import Entry
from tbwiv_core.wording.endings import looic_cells, reasons
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.status import State


def show_looic_table(dataset: Dataset, entries: Sequence[Entry]) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("**Survival LOOIC** :gray[(lower is better)]", width="stretch")
        _controls(state.store().fit_tasks(dataset))
    with st.container(key="looic-table"):
        show_table(looic_cells(entries))
    for models, reason in reasons(entries):
        st.markdown(f":small[**{literal(models)}.** {literal(reason)}]")


def _controls(tasks: Sequence[FitTask]) -> None:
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
