"""Setting Stan up, and checking a fit against it."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache

import streamlit as st

from pages.shared import state
from pages.shared.widgets import chart, csv_button, literal
from tbwiv_core.analysis.agreement import agreement, by_the_other_engine, stan_settings, verdict
from tbwiv_core.analysis.fit import Fit
from tbwiv_core.engines.stan import toolchain
from tbwiv_core.engines.stan.programs import program_for, source
from tbwiv_core.figures.diagnostics import both_engines
from tbwiv_core.report.stan_bundle import stan_bundle
from tbwiv_core.workspace.jobs import Job


@dataclass
class _SetUp:
    """It runs in the server, so it goes on through a refresh."""

    future: Future[None] | None = None
    stage: str = ""
    fraction: float = 0.0

    def start(self) -> None:
        self.future = ThreadPoolExecutor(1).submit(toolchain.set_up, self.report)

    def report(self, stage: str, fraction: float) -> None:
        self.stage, self.fraction = stage, fraction

    @property
    def is_running(self) -> bool:
        return self.future is not None and not self.future.done()


@cache
def _set_up() -> _SetUp:
    return _SetUp()


def stan_is_ready() -> bool:
    """If it is not, offer to set it up."""
    if toolchain.is_ready():
        return True
    if _set_up().is_running:
        _watch_set_up()
        return False
    if (future := _set_up().future) and (error := future.exception()):
        st.error(literal(error))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Set up Stan", on_click=_set_up().start, icon=":material/build:")
        st.caption(
            "Once only. It downloads Stan if it is not installed, "
            "and needs a C++ compiler and a few minutes."
        )
    return False


@st.fragment(run_every=1)
def _watch_set_up() -> None:
    if not _set_up().is_running:
        st.rerun()
    st.progress(_set_up().fraction, f"{_set_up().stage}…")


def show_stan(fit: Fit) -> None:
    dataset = state.need_dataset()
    if twin := by_the_other_engine(fit, state.need_fits(dataset, 1)):
        pair = sorted((fit, twin), key=lambda each: each.sampling.engine)
        st.subheader(verdict(*pair), anchor=False)
        chart(both_engines(*pair))
        table = agreement(*pair).reset_index()
        st.dataframe(
            table.style.format("{:.4g}", subset=table.columns[1:]),
            hide_index=True,
            height="content",
        )
        csv_button("This table", table, f"engines-{fit.id}.csv")
    elif fit.sampling.engine != "stan":
        st.write(
            "Stan fits the same model by independent code. It takes much longer, and should agree."
        )
        if stan_is_ready() and st.button("Confirm with Stan", type="primary"):
            Job.request(dataset, fit.spec, stan_settings(fit.sampling))
            st.switch_page("pages/fit.py")

    st.download_button(
        "Bundle for a cluster",
        lambda: stan_bundle(fit),
        f"stan-{fit.id}.zip",
        "application/zip",
        on_click="ignore",
        icon=":material/download:",
        help="The program, starting values, a script, and the patients' data without their ids.",
    )
    with st.expander("The Stan program"):
        st.code(source(program_for(fit.model)), language="stan")
