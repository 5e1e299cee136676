"""Choose a grid of models, and watch the answers come in."""

from collections.abc import Mapping

import streamlit as st

from pages.parts.board import show_board
from pages.parts.fit_settings import (
    basis_settings,
    hazard_settings,
    prior_settings,
    sampler_settings,
)
from pages.parts.guide import show_equations, show_guide
from pages.shared import state
from pages.shared.frame import open_page
from pages.shared.queue import show_queue
from pages.shared.stan import stan_is_ready
from pages.shared.widgets import (
    errors_in_place,
    kept,
    literal,
    next_step,
    show_doubts,
    show_warnings,
)
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.defaults import usual_window, usual_wiv
from tbwiv_core.memory import memory_warning
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.model.hazard.terms import TERMS
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.model.spec import model_grid
from tbwiv_core.text import capitalised, counted
from tbwiv_core.wording import advice
from tbwiv_core.wording.glossary import spelt_out
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.jobs import Job
from tbwiv_core.workspace.status import State


def choose(
    title: str, labels: Mapping[str, str], usual: list[str], help: str, key: str, note: str = ""
) -> list[str]:
    heading, choices = st.columns([1, 6], vertical_alignment="center")
    heading.markdown(f"**{title}**", help=help)
    choices = choices.container(gap=None)
    chosen = choices.pills(
        title,
        labels,
        default=usual,
        selection_mode="multi",
        format_func=lambda name: capitalised(labels[name]),
        label_visibility="collapsed",
        wrap=True,
        **kept(key),
    )
    if note:
        choices.markdown(f":gray[:small[{note}]]")
    return [name for name in labels if name in chosen]


def show_choices(dataset: Dataset, cohort: Cohort) -> None:
    show_doubts(cohort)
    show_warnings(cohort)
    approaches = choose(
        "Trajectory",
        {name: approach.label for name, approach in APPROACHES.items()},
        [advice.USUAL_APPROACH],
        "How each subject's marker is smoothed. Approaches can disagree, so fit more than one.",
        f"approaches-{dataset.id}",
        spelt_out(" ".join(approach.label for approach in APPROACHES.values())),
    )
    usual = usual_wiv(cohort.columns.exposure_until)
    wivs = choose(
        "Variability",
        {name: wiv.label for name, wiv in WIVS.items()},
        ["none", usual],
        "To see whether variability adds anything, fit the model without it too.",
        f"wivs-{usual}",
    )
    terms = choose(
        "Also adjust for",
        {name: term.rival for name, term in TERMS.items()},
        [],
        "Each could pass for variability. An association that stays beside it is something else.",
        "terms",
    )
    window = None
    if any("window" in WIVS[wiv].options for wiv in wivs):
        label = f"Window or scale w, in {literal(cohort.labels.time_units)}"
        window = st.number_input(
            label,
            value=usual_window(cohort),
            format="%g",
            width=320,
            **kept(f"window-{dataset.id}"),
        )
    if "cumulative" in wivs:
        st.info(advice.CUMULATIVE_ADVICE)

    refusal, launch = st.container(), st.container(horizontal=True, vertical_alignment="center")
    button = launch.container(width="content")
    with launch, st.popover("Equations"):
        show_equations()
    with launch, st.popover("Engine and settings"):
        tabs = st.tabs(
            ["Engine", "Level, lag and noise", "Basis and baseline", "Priors"], width=760
        )
        with tabs[0]:
            sampling = sampler_settings()
        with tabs[1]:
            options = hazard_settings(dataset.id)
        with tabs[2]:
            options |= basis_settings(dataset.id)
        with tabs[3]:
            options["priors"] = prior_settings()
    launch.caption(f"Engine: {sampling.size}. {advice.WHY_USUAL}")
    specs = []
    with refusal, errors_in_place():
        specs = model_grid(approaches, wivs, terms, window=window, **options)

    ready = sampling.engine != "stan" or stan_is_ready()
    label = f"Fit {counted(len(specs), 'model')}"
    if button.button(
        label, type="primary", icon=":material/play_arrow:", disabled=not (specs and ready)
    ):
        jobs = [Job.request(dataset, spec, sampling) for spec in specs]
        if done := sum(job.status().state == State.DONE for job in jobs):
            st.toast(f"Already fitted, so not run again: {counted(done, 'model')}.")
        if done < len(jobs):
            st.rerun()
    if shortage := memory_warning(cohort, sampling):
        st.warning(shortage)


heading = open_page("Fit")
current = state.need_dataset()
check_fittable(state.cohort_of(current))
show_choices(current, state.cohort_of(current))
if state.store().jobs(current):
    board = st.container()
    show_queue(lambda: state.store().jobs(current))
    with board:  # after the queue, so that a fit which has ended in the one is in the other
        show_board(current)
    st.caption("Fits run in the background. You can change page or close this tab.")
    if len(state.finished_jobs(current)) > 1:
        with heading:
            next_step("compare", "Compare the fits", primary=False)
    with st.expander("What the choices mean"):
        show_guide()
else:
    with st.container(border=True):
        show_guide()
