"""Fit the paper's models in one click, or a grid of your own choice."""

from collections.abc import Mapping

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.parts.equations import show_equations
from pages.parts.fit_settings import show_settings
from pages.parts.guide import show_guide
from pages.parts.looic import show_looic_table, show_reasons
from pages.shared import state
from pages.shared.frame import open_page
from pages.shared.queue import show_queue
from pages.shared.settings import setting, study_settings
from pages.shared.stan import stan_is_ready
from pages.shared.widgets import (
    doubts_of,
    errors_in_place,
    kept,
    literal,
    next_step,
    show_caveats,
    warnings_of,
)
from tbwiv_core.cautions.of_models import CUMULATIVE_BIAS
from tbwiv_core.common.text import capitalised, counted
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.defaults import usual_window, usual_wiv
from tbwiv_core.engines.memory import memory_warning
from tbwiv_core.engines.sampling import AUTOMATIC, Sampling
from tbwiv_core.fits.comparison import unsuperseded
from tbwiv_core.model.guards import check_fittable, check_times
from tbwiv_core.model.hazard.terms import TERMS
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.model.settings import FpcaChoice, StudySettings
from tbwiv_core.model.spec import PAPERS_APPROACHES, PAPERS_WIVS, ModelSpec
from tbwiv_core.paper_comparison import preview
from tbwiv_core.paper_comparison.models import papers_approaches, papers_models
from tbwiv_core.wording import advice
from tbwiv_core.wording.equations import equations
from tbwiv_core.wording.glossary import spelt_out
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.studies import SavedQuestion
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.status import State

HELP = {
    "Trajectory": "How each subject's marker is smoothed. They can disagree, so fit more than one.",
    "Variability": "To see whether variability adds anything, fit the model without it too.",
    "Adjust for": "Each could pass for variability. What stays after it is something else.",
}


def choose_several(title: str, labels: Mapping[str, str], usual: list[str], key: str) -> list[str]:
    """Draw a titled row of pills, and return the names chosen, in the order of ``labels``."""
    title_column, pills_column = st.columns([1, 6], vertical_alignment="center")
    title_column.markdown(f"**{title}**", help=HELP[title])
    chosen = pills_column.pills(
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


def choose_grid(
    question: SavedQuestion, fpca: FpcaChoice
) -> tuple[list[str], list[str], list[str]]:
    """Ask for approaches, definitions of variability and rivals, and return their names.

    The paper's are in view, and the rest are folded away.
    """
    usual = usual_wiv(question.dataset.columns.exposure_until)
    in_paper = papers_approaches(fpca)
    key = f"{question.study.id}-{fpca.covariance}-{usual}"
    st.markdown("Or choose your own models:")
    labels = {name: APPROACHES[name].label for name in in_paper}
    approaches = choose_several("Trajectory", labels, [fpca.approach], f"approaches-{key}")
    labels = {name: WIVS[name].label for name in PAPERS_WIVS}
    wivs = choose_several("Variability", labels, ["none", usual], f"wivs-{key}")
    with st.expander("Our extensions, other models and the rivals"):
        labels = {
            name: approach.label for name, approach in APPROACHES.items() if name not in in_paper
        }
        approaches += choose_several("Trajectory", labels, [], f"other-approaches-{key}")
        labels = {name: wiv.label for name, wiv in WIVS.items() if name not in PAPERS_WIVS}
        wivs += choose_several("Variability", labels, [], f"other-wivs-{key}")
        labels = {name: term.rival for name, term in TERMS.items()}
        terms = choose_several("Adjust for", labels, [], f"terms-{key}")
        st.caption(advice.EXTENSIONS)
    return approaches, wivs, terms


def request_fits(dataset: Dataset, specs: list[ModelSpec], sampling: Sampling) -> bool:
    """Queue these models, and return whether any of them has still to be fitted."""
    tasks = [FitTask.request(dataset, spec, sampling) for spec in specs]
    done = sum(task.status().state == State.DONE for task in tasks)
    if done:
        st.toast(f"Already fitted, so not run again: {counted(done, 'model')}.")
    return done < len(tasks)


@st.cache_data(hash_funcs=state.BY_ID, max_entries=20, show_spinner="Looking at the readings…")
def preview_of(cohort: Cohort) -> str:
    """Return sentences on how well these visits measure curvature, and how long fits will take."""
    measured = preview.how_well_measured(cohort, preview.curvature_reliability(cohort))
    return f"{measured} {preview.how_long(cohort)}"


def window_of(cohort: Cohort, settings: StudySettings) -> float:
    """Return the window of curvature: the study's own setting, or else the usual one."""
    return usual_window(cohort) if settings.window is None else settings.window


def show_papers_models(dataset: Dataset, cohort: Cohort, settings: StudySettings) -> None:
    """Draw the button that fits all the paper's models, and say what to expect of them."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        is_clicked = st.button(
            "Fit and compare the paper's models", type="primary", icon=":material/play_arrow:"
        )
        setting(
            st.number_input,
            f"Window of curvature, in {literal(cohort.labels.time_units)}",
            "window",
            usual=float(usual_window(cohort)),
            format="%g",
            step=1.0,
            width=260,
            help="Windowed curvature looks this far back. It is weighted curvature's scale too.",
        )
    if is_clicked:
        with errors_in_place():
            specs = papers_models(cohort, window_of(cohort, settings), settings.fpca)
            request_fits(dataset, specs, AUTOMATIC)
            st.switch_page("pages/compare.py")
    if len(state.store().fit_tasks(dataset)) < len(papers_models(cohort)):
        st.markdown(
            f"{advice.PAPERS_MODELS} {literal(preview_of(cohort))}",
            help=spelt_out(" ".join(APPROACHES[name].label for name in PAPERS_APPROACHES)),
        )
    if settings.fpca != FpcaChoice():
        st.caption(advice.chosen_fpca(settings.fpca))


def show_choices(
    question: SavedQuestion, cohort: Cohort, settings: StudySettings
) -> list[ModelSpec]:
    """Draw the choices and their button, and return the models that it would fit."""
    approaches, wivs, terms = choose_grid(question, settings.fpca)
    above_settings = st.container()
    sampling = show_settings(question.study.id)
    with above_settings:
        specs = []
        with errors_in_place():
            chosen = settings.models(approaches, wivs, terms, window_of(cohort, settings))
            for spec in chosen:
                check_times(cohort, spec)
            specs = chosen  # only once every one has passed
        is_ready = sampling.engine != "stan" or stan_is_ready()
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            label = f"Fit {counted(len(specs), 'model')}" if specs else "Fit"
            is_clicked = st.button(label, disabled=not (specs and is_ready))
            if names := "; ".join(spec.full_label for spec in specs):
                st.caption(literal(f"To be fitted ({sampling.size}): {names}."), width="stretch")
        if is_clicked and request_fits(question.dataset, specs, sampling):
            st.rerun()
        if "cumulative" in wivs:
            st.info(str(CUMULATIVE_BIAS))
        if shortage := memory_warning(cohort, sampling):
            st.warning(str(shortage))
    return specs


def show_progress(dataset: Dataset, top: DeltaGenerator) -> None:
    """Draw the queue of fits, and every model's state in a container at the ``top`` of the page."""
    show_queue(lambda: state.store().fit_tasks(dataset))
    st.caption("Fits run in the background. You can change page or close this tab.")
    with top:  # after the queue, so that a fit which has ended in the one is in the other
        entries = state.entries_of(dataset, unsuperseded(state.finished_fits(dataset)))
        if entries:
            show_looic_table(dataset, entries)
            show_reasons(entries)


heading = open_page("Fit")
question = state.need_question()
settings = study_settings()
cohort = state.cohort_of(question.dataset)
check_fittable(cohort)
show_caveats([*doubts_of(cohort), *warnings_of(cohort)])
show_papers_models(question.dataset, cohort, settings)
top = st.container()
to_be_fitted = show_choices(question, cohort, settings)
has_fits = bool(state.store().fit_tasks(question.dataset))
with st.expander("The models as equations", expanded=not has_fits):
    shown = to_be_fitted or papers_models(cohort, fpca=settings.fpca)
    show_equations(cohort, equations(cohort, shown))
with st.expander("What the choices mean"):
    show_guide()
if has_fits:
    show_progress(question.dataset, top)
if len(state.finished_fit_tasks(question.dataset)) > 1:
    with heading:
        next_step("compare", "Compare the fits", primary=False)
