"""The live list of a data set's fits."""

import streamlit as st

from pages.shared import state
from pages.shared.widgets import literal
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.jobs import Job
from tbwiv_core.workspace.status import State, Status


def show_queue(dataset: Dataset) -> None:
    """It redraws each second while anything is queued or running, and then rests."""
    busy = _is_busy(dataset)

    @st.fragment(run_every=1 if busy else None)
    def rows() -> None:
        if _is_busy(dataset) != busy:
            st.rerun()
        state.workers().ensure_running()
        for job in state.store().jobs(dataset):
            _row(job, job.status())
        if busy and all(job.status().state != State.RUNNING for job in state.store().jobs()):
            st.caption(
                "The engine is starting. The very first time it compiles, for up to a minute."
            )

    rows()


def _is_busy(dataset: Dataset) -> bool:
    return any(job.status().is_pending for job in state.store().jobs(dataset))


def _row(job: Job, status: Status) -> None:
    with st.container(key=f"job-{job.id}"):
        name, progress, action = st.columns([5, 6, 2], vertical_alignment="center")
    sampling, engine = job.sampling, "Stan, " * (job.sampling.engine == "stan")
    length = f"{engine}{sampling.chains} × {sampling.draws} draws"
    name.markdown(f"**{literal(job.label)}** :gray[:small[{length}]]")
    if status.state == State.RUNNING:
        progress.progress(
            min(status.fraction, 1.0), status.message + _time_left(status.seconds_left)
        )
    elif status.state == State.DONE:
        if job.converged():
            progress.badge("Finished", icon=":material/check:", color="green")
        else:
            progress.badge("Finished, but not converged", icon=":material/warning:", color="orange")
    else:
        colour = {State.FAILED: "red", State.INTERRUPTED: "orange"}.get(status.state, "gray")
        progress.markdown(f":{colour}-badge[{status.state.title()}] {literal(status.message)}")

    if status.is_pending:
        action.button("Cancel", key=f"cancel-{job.id}", on_click=job.cancel, width="stretch")
    elif status.state != State.DONE:
        action.button("Restart", key=f"restart-{job.id}", on_click=job.restart, width="stretch")
    elif action.button("Open", key=f"open-{job.id}", width="stretch"):
        st.switch_page("pages/results.py", query_params={"fit": job.id})


def _time_left(seconds: float | None) -> str:
    if seconds is None:
        return "…"
    return (
        f", about {seconds:.0f} s left" if seconds < 90 else f", about {seconds / 60:.0f} min left"
    )
