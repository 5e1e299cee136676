"""Choose a grid of models, queue it, and watch it run."""

from collections.abc import Mapping

import streamlit as st

from pages.parts.fit_settings import (
    basis_settings,
    hazard_settings,
    prior_settings,
    sampler_settings,
)
from pages.shared import state
from pages.shared.frame import open_page
from pages.shared.queue import show_queue
from pages.shared.stan import stan_is_ready
from pages.shared.widgets import errors_in_place, kept, literal, next_step
from tbwiv_core.analysis.agreement import stan_settings
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.defaults import usual_window
from tbwiv_core.engines.sampling import ENGINES, PRESETS
from tbwiv_core.memory import memory_warning
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.model.hazard.terms import TERMS
from tbwiv_core.model.hazard.wiv import WIVS, Wiv
from tbwiv_core.model.marker.approach import Approach
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.model.spec import model_grid
from tbwiv_core.text import capitalised, counted
from tbwiv_core.wording import advice
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.jobs import Job
from tbwiv_core.workspace.status import State


def tick(choices: Mapping[str, Approach | Wiv], usual: tuple[str, ...], key: str) -> list[str]:
    ticked = []
    for name, choice in choices.items():
        with st.container(gap=None):
            with st.container(
                horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"
            ):
                label = f"**{capitalised(choice.label)}**"
                if st.checkbox(label, name in usual, **kept(f"{key}-{name}")):
                    ticked.append(name)
                st.markdown(f":small[${choice.formula}$]", width="content")
            st.caption(choice.summary)
    return ticked


def show_choices(dataset: Dataset, cohort: Cohort) -> None:
    recommended, reason = advice.recommended_approach(cohort)
    st.write(f"{reason} To see whether variability adds anything, fit the model without it too.")
    for warning in advice.data_warnings(cohort):
        st.warning(literal(warning))

    left, right = st.columns(2, border=True)
    with left:
        st.subheader("How to model the trajectory", anchor=False)
        approaches = tick(APPROACHES, (recommended,), f"approach-{dataset.id}")
    with right:
        st.subheader("How to measure variability", anchor=False)
        wivs = tick(WIVS, ("none", "current"), "wiv")
        window = None
        if any("window" in WIVS[wiv].options for wiv in wivs):
            label = f"Window or scale w, in units of {literal(cohort.columns.time_label)}"
            window = st.number_input(
                label,
                value=usual_window(cohort),
                format="%g",
                **kept(f"window-{dataset.id}"),
            )
    terms = st.pills(
        "**Also adjust for**",
        TERMS,
        selection_mode="multi",
        format_func=lambda name: f"{TERMS[name].rival} ({TERMS[name].label})",
        help="Each could pass for variability. If the association stays beside it, it is not that.",
        **kept("terms"),
    )
    if "cumulative" in wivs:
        st.info(advice.CUMULATIVE_ADVICE)

    refusal = st.container()
    launch = st.container(horizontal=True, vertical_alignment="center")
    preset = (
        launch.segmented_control(
            "Length",
            PRESETS,
            default="standard",
            required=True,
            format_func=str.title,
            label_visibility="collapsed",
            **kept("preset"),
        )
        or "standard"
    )
    engine = (
        launch.segmented_control(
            "Engine",
            ENGINES,
            default="builtin",
            required=True,
            format_func=ENGINES.__getitem__,
            label_visibility="collapsed",
            **kept("engine"),
        )
        or "builtin"
    )
    ready = engine != "stan" or stan_is_ready()
    usual = stan_settings(PRESETS[preset]) if engine == "stan" else PRESETS[preset]
    with st.expander("Sampler, basis and prior settings"):
        sampler, hazard, basis, priors = st.tabs(
            ["Sampler", "Level, lag and noise", "Basis and baseline", "Priors"]
        )
        with sampler:
            sampling = sampler_settings(usual, f"{engine}-{preset}")
        with hazard:
            options = hazard_settings(dataset.id)
        with basis:
            options |= basis_settings(dataset.id)
        with priors:
            options["priors"] = prior_settings()
    specs = []
    with refusal, errors_in_place():
        specs = model_grid(approaches, wivs, terms, window=window, **options)

    if launch.button(
        f"Fit {counted(len(specs), 'model')}",
        type="primary",
        icon=":material/play_arrow:",
        disabled=not (specs and ready),
    ):
        jobs = [Job.request(dataset, spec, sampling) for spec in specs]
        if done := sum(job.status().state == State.DONE for job in jobs):
            st.toast(f"Already fitted, so not run again: {counted(done, 'model')}.")
    launch.caption(
        "Standard is for results that you will report."
        if preset == "standard"
        else "Quick is a first look, and may not converge."
    )
    if shortage := memory_warning(cohort, sampling):
        st.warning(shortage)


open_page("Fit")
current = state.need_dataset()
check_fittable(state.cohort_of(current))
show_choices(current, state.cohort_of(current))
if state.store().jobs(current):
    st.subheader("Fits of these data", anchor=False)
    st.caption("They run in the background. You can change page or close this tab.")
    show_queue(lambda: state.store().jobs(current))
    if len(state.finished_jobs(current)) > 1:
        next_step("compare", "Compare the fits")
