"""Studies whose truth is known: one to analyse, or many to measure bias and coverage."""

import streamlit as st

from pages.parts.simulator import show_simulator
from pages.shared import state
from pages.shared.downloads import csv_button
from pages.shared.frame import open_page
from pages.shared.queue import show_queue
from pages.shared.widgets import chart, kept, lazy_tabs, literal, open_tab, show_table
from tbwiv_core.common.text import counted
from tbwiv_core.engines.sampling import INSTANT, PRESETS
from tbwiv_core.figures.simulations import error_boxes, looic_boxes
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.simulation.cases import CASE_LABELS
from tbwiv_core.simulation.replicates import summary
from tbwiv_core.simulation.replicates.grid import (
    BENCHMARKS,
    MODEL_LABELS,
    STUDIED_WIVS,
    SimulationGrid,
)
from tbwiv_core.workspace.tasks.simulation import SimulationTask

MOST_REPLICATES = 100
PARAMETERS = {
    "alpha_wiv": "Variability (α₂)",
    "alpha_level": "Level (α₁)",
    "sigma2": "Measurement error variance (σ²)",
    "gamma[w]": "The covariate, on the hazard (γ)",
}


def ask_for_replicates() -> None:
    """Ask which cases to simulate and which models to fit, and queue them on request."""
    left, right = st.columns(2)
    cases = left.multiselect(
        "Cases", CASE_LABELS, [2], CASE_LABELS.__getitem__, **kept("many-cases")
    )
    wivs = right.multiselect(
        "The hazard depends on",
        STUDIED_WIVS,
        ["cumulative"],
        lambda name: WIVS[name].label,
        **kept("many-wivs"),
    )
    usual = [*BENCHMARKS, "fpca", "adaptive"]
    models = st.multiselect(
        "Models", MODEL_LABELS, usual, MODEL_LABELS.__getitem__, **kept("many-models")
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        replicates = st.number_input(
            "Replicates", 1, MOST_REPLICATES, 10, width=140, **kept("replicates")
        )
        n = st.number_input("Subjects", 50, 5000, 300, 50, width=140, **kept("many-n"))
        null = st.checkbox("α₂ = 0", **kept("many-null"))
        sampled = st.checkbox(
            "By sampling",
            help="By NUTS at its quick preset, in place of the instant engine.",
            **kept("many-sampled"),
        )
        count = len(cases) * len(wivs) * len(models) * replicates
        if st.button(f"Run {counted(count, 'fit')}", type="primary", disabled=not count):
            plan = SimulationGrid(
                cases=cases,
                wivs=wivs,
                models=models,
                replicates=replicates,
                n=n,
                null=null,
                sampling=PRESETS["quick"] if sampled else INSTANT,
            )
            st.session_state["study"] = SimulationTask.request(state.store().path, plan).id
            st.rerun()
    st.caption("They run in the background. For the paper's thousands, use `tbwiv study`.")


def show_replicates(task: SimulationTask) -> None:
    """Show the bias, coverage and LOOIC of the replicates that have been fitted so far."""
    records = task.records()
    planned = len(task.plan.fits)
    if len(records) < planned:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(
                f"**So far, {len(records)} of {counted(planned, 'fit')}.**", width="content"
            )
            st.button("Update", icon=":material/refresh:")
    for notice in summary.study_notices(records):
        st.info(literal(notice))
    estimates = summary.estimates_table(records)
    if estimates.empty:
        return
    table = summary.summarise(estimates)
    names = sorted(set(table["parameter"]), key=lambda name: (name != "alpha_wiv", name))
    name = st.selectbox(
        "Parameter",
        names,
        format_func=lambda parameter: PARAMETERS.get(parameter, parameter),
        width=300,
    )
    rows = table[table["parameter"] == name]
    show_table(summary.readable_summary(rows).drop(columns="Parameter"))
    st.caption(
        "Bias is the mean error of the posterior mean. Coverage is the share of 95% intervals "
        "that hold the truth. Monte Carlo errors are in brackets."
    )
    with st.container(horizontal=True):
        csv_button("Summary (CSV)", table, "summary.csv")
        csv_button("Replicates (CSV)", estimates, "replicates.csv")
    chart(error_boxes(estimates, name), "Errors", "One dot a replicate.")
    if estimates["model"].nunique() > 1:
        chart(looic_boxes(estimates), "Survival LOOIC", "Lower is better.")


def show_many_studies() -> None:
    """Draw the tab that runs many replicates: its form, its queue and any results."""
    st.write(
        "Simulate many studies whose truth is known, and fit each with several approaches. "
        "That shows their bias, and how often their intervals are right."
    )
    ask_for_replicates()
    show_queue(lambda: state.store().tasks(SimulationTask))
    tasks = {task.id: task for task in reversed(state.store().tasks(SimulationTask))}
    if tasks:
        st.subheader("Results", anchor=False)
        chosen = st.selectbox("Study", tasks, format_func=lambda id: tasks[id].label, key="study")
        show_replicates(tasks[chosen])


open_page("Simulations", has_question=False)
if "simulations-tab" not in st.session_state and state.store().tasks(SimulationTask):
    open_tab("simulations-tab", "Many studies")
lazy_tabs({"One study": show_simulator, "Many studies": show_many_studies}, "simulations-tab")
