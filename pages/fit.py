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
from tbwiv_core.cautions.of_models import CUMULATIVE_BIAS
from tbwiv_core.common.text import capitalised, counted
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.defaults import usual_window, usual_wiv
from tbwiv_core.engines.memory import memory_warning
from tbwiv_core.engines.sampling import AUTOMATIC, Sampling
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.model.hazard.terms import TERMS
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.model.spec import (
    PAPERS_APPROACHES,
    PAPERS_WIVS,
    ModelSpec,
    model_grid,
)
from tbwiv_core.paper_comparison import preview
from tbwiv_core.paper_comparison.models import papers_models
from tbwiv_core.wording import advice
from tbwiv_core.wording.glossary import spelt_out
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.status import State

HELP = {
    "Trajectory": "How each subject's marker is smoothed. They can disagree, so fit more than one.",
    "Variability": "To see whether variability adds anything, fit the model without it too.",
    "Adjust for": "Each could pass for variability. What stays after it is something else.",
}


def choose(title: str, labels: Mapping[str, str], usual: list[str], key: str) -> list[str]:
    heading, choices = st.columns([1, 6], vertical_alignment="center")
    heading.markdown(f"**{title}**", help=HELP[title])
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
    return [name for name in labels if name in chosen]


def choose_grid(dataset: Dataset) -> tuple[list[str], list[str], list[str]]:
    """The approaches, the definitions and the rivals. The paper's are in view."""
    usual = usual_wiv(dataset.columns.exposure_until)
    st.markdown("Or choose among **the paper's** trajectories and definitions:")
    labels = {name: APPROACHES[name].label for name in PAPERS_APPROACHES}
    approaches = choose("Trajectory", labels, [advice.USUAL_APPROACH], f"approaches-{dataset.id}")
    labels = {name: WIVS[name].label for name in PAPERS_WIVS}
    wivs = choose("Variability", labels, ["none", usual], f"wivs-{usual}")
    with st.expander("Our extensions, other models and the rivals"):
        labels = {name: x.label for name, x in APPROACHES.items() if name not in PAPERS_APPROACHES}
        approaches += choose("Trajectory", labels, [], f"other-approaches-{dataset.id}")
        labels = {name: wiv.label for name, wiv in WIVS.items() if name not in PAPERS_WIVS}
        wivs += choose("Variability", labels, [], "other-wivs")
        terms = choose(
            "Adjust for", {name: term.rival for name, term in TERMS.items()}, [], "terms"
        )
        st.caption(advice.EXTENSIONS)
    return approaches, wivs, terms


def request(dataset: Dataset, specs: list[ModelSpec], sampling: Sampling) -> None:
    tasks = [FitTask.request(dataset, spec, sampling) for spec in specs]
    if done := sum(task.status().state == State.DONE for task in tasks):
        st.toast(f"Already fitted, so not run again: {counted(done, 'model')}.")
    if done < len(tasks):
        st.rerun()


@st.cache_data(hash_funcs=state.BY_ID, max_entries=20, show_spinner="Looking at the readings…")
def preview_of(cohort: Cohort) -> str:
    measured = preview.how_well_measured(cohort, preview.curvature_reliability(cohort))
    return f"{measured} {preview.how_long(cohort)}"


def show_papers_models(dataset: Dataset, cohort: Cohort) -> float:
    """The one click, and what to expect of it. Returns the window, which other models take too."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        is_clicked = st.button(
            "Fit and compare the paper's models", type="primary", icon=":material/play_arrow:"
        )
        window = st.number_input(
            f"Window of curvature, in {literal(cohort.labels.time_units)}",
            value=usual_window(cohort),
            format="%g",
            width=260,
            help="Windowed curvature looks this far back. It is weighted curvature's scale too.",
            **kept(f"window-{dataset.id}"),
        )
    if is_clicked:
        with errors_in_place():
            request(dataset, papers_models(cohort, window), AUTOMATIC)
    if len(state.store().fit_tasks(dataset)) < len(papers_models(cohort)):
        st.markdown(f"{advice.PAPERS_MODELS} {literal(preview_of(cohort))}")
        st.caption(spelt_out(" ".join(APPROACHES[name].label for name in PAPERS_APPROACHES)))
    return window


def show_choices(dataset: Dataset, cohort: Cohort, window: float) -> None:
    approaches, wivs, terms = choose_grid(dataset)
    if "cumulative" in wivs:
        st.info(str(CUMULATIVE_BIAS))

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
    specs = []
    with refusal, errors_in_place():
        specs = model_grid(approaches, wivs, terms, window=window, **options)
    if specs:
        names = "; ".join(spec.label for spec in specs)
        st.caption(literal(f"To be fitted ({sampling.size}): {names}."))

    ready = sampling.engine != "stan" or stan_is_ready()
    if button.button(f"Fit {counted(len(specs), 'model')}", disabled=not (specs and ready)):
        request(dataset, specs, sampling)
    if shortage := memory_warning(cohort, sampling):
        st.warning(str(shortage))


heading = open_page("Fit")
current = state.need_dataset()
check_fittable(state.cohort_of(current))
show_doubts(state.cohort_of(current))
show_warnings(state.cohort_of(current))
chosen_window = show_papers_models(current, state.cohort_of(current))
board = st.container()
show_choices(current, state.cohort_of(current), chosen_window)
if state.store().fit_tasks(current):
    show_queue(lambda: state.store().fit_tasks(current))
    with board:  # after the queue, so that a fit which has ended in the one is in the other
        show_board(current)
    st.caption("Fits run in the background. You can change page or close this tab.")
    if len(state.finished_fit_tasks(current)) > 1:
        with heading:
            next_step("compare", "Compare the fits", primary=False)
    with st.expander("What the choices mean"):
        show_guide()
else:
    with st.container(border=True):
        show_guide()
