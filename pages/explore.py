"""Look at the study, and at its functional principal components."""

import pandas as pd
import streamlit as st

from pages.shared import state
from pages.shared.choices import choose_group
from pages.shared.downloads import csv_button
from pages.shared.frame import open_page
from pages.shared.labels import edit_labels
from pages.shared.widgets import chart, lazy_tabs, literal, next_step, show_table, wide_columns
from tbwiv_core.basis.fpca import Fpca, curvature_shares, fpca, rank_one_share
from tbwiv_core.cautions.of_fits import fpca_misfit
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import counted
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.exploration.groups import groups_by
from tbwiv_core.exploration.misfit import excess_noise
from tbwiv_core.figures import components, noise, study
from tbwiv_core.figures.survival import survival_with_numbers
from tbwiv_core.fits.survival import curves_start
from tbwiv_core.model.noise.learned import Learned
from tbwiv_core.model.noise.learning import learn
from tbwiv_core.model.noise.notices import habit_notices
from tbwiv_core.wording.glossary import spelt_out
from tbwiv_core.wording.noise import noise_in_words
from tbwiv_core.wording.outcomes import curves_caption
from tbwiv_core.wording.study import BASELINE_NOTE, baseline_table
from tbwiv_core.workspace.tasks.verdict import VerdictTask

NOISE_NOTE = (
    "A fit's σ² will differ. Noise is whatever the trajectories do not follow, so stiffer ones "
    "leave more. And this estimate ignores the outcome, which a joint model does not."
)
THRESHOLDS = (0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.999, 0.9999)
METHODS = {
    "face": ("FACE", "Smoothed, as in the paper"),
    "adaptive": ("Adaptive", "By likelihood, and keeping curvature too: TB-WIV's extension"),
}


@st.cache_resource(
    hash_funcs=state.BY_ID, max_entries=8, show_spinner="Estimating the mean and covariance…"
)
def components_of(cohort: Cohort, method: str) -> Fpca:
    return fpca(cohort, method)


@st.cache_resource(hash_funcs=state.BY_ID, max_entries=8, show_spinner="Learning the noise…")
def noise_of(cohort: Cohort) -> Learned:
    return learn(cohort)


@st.cache_data(hash_funcs=state.BY_ID, max_entries=8, show_spinner=False)
def misfit_of(cohort: Cohort, variance: float) -> Notice | None:
    return fpca_misfit(excess_noise(cohort, variance))


def show_overview(cohort: Cohort) -> None:
    try:
        result = components_of(cohort, "face")
    except InputError:  # the FPCA tab says why
        result = None
    sampled = len(cohort.subjects) > study.SHOWN_SUBJECTS
    left, right = st.columns([2, 1], gap="large")
    with left:
        chart(
            study.trajectories(cohort, result),
            "Trajectories",
            f"A random {study.SHOWN_SUBJECTS} subjects. " * sampled
            + "The mean is that of everyone still observed, so it drifts as people leave.",
        )
    with right:
        chart(
            study.visits_per_subject(cohort),
            "Visits per subject",
            "Curvature is learned mostly from subjects with four or more.",
        )


def show_subjects(cohort: Cohort) -> None:
    groups = groups_by(cohort, column := choose_group(cohort))
    left, right = wide_columns(1, 1)
    with left:
        table = baseline_table(cohort, groups)
        unique = [f"{name}{' ' * (place > 1)}" for place, name in enumerate(table.columns)]
        show_table(table.set_axis(unique, axis=1))
        st.caption(BASELINE_NOTE)
        csv_button("Table 1 (CSV)", table, "table-1.csv")
    with right:
        chart(
            survival_with_numbers(cohort, groups),
            caption=literal(curves_caption(cohort, column, curves_start(cohort, groups.values()))),
            name=f"Outcomes by {cohort.labels.name(column)}" if column else "Outcomes",
        )


def show_noise(cohort: Cohort) -> None:
    learned = noise_of(cohort)
    st.markdown(f"**{literal(noise_in_words(cohort, learned))}**")
    st.caption(
        "Noise is how far a reading falls from the subject's own trajectory. This is learned from "
        "the readings alone. The verdict allows for it, so that it does not pass for variability."
    )
    for notice in habit_notices(cohort, are_handled=True):
        st.info(literal(notice))
    first, second, third = st.columns(3, gap="medium")
    with first:
        chart(noise.by_time(cohort, learned), "Over time", "For a typical subject.")
    with second:
        chart(noise.by_level(cohort, learned), "By level", "At a typical time.")
    with third:
        chart(noise.by_gap(cohort, learned), "How long it lasts", "From one reading to the next.")


def show_fpca(cohort: Cohort) -> None:
    method = st.radio(
        "Covariance",
        METHODS,
        format_func=lambda name: METHODS[name][0],
        captions=[caption for _, caption in METHODS.values()],
        horizontal=True,
        key="explore-method",
    )
    result, answer = components_of(cohort, method), st.container()
    pve = st.select_slider(
        "Variance to explain (PVE)",
        THRESHOLDS,
        0.999,
        lambda share: f"{share * 100:g}%",
        key="explore-pve",
        width=420,
        help="For viewing only. A fit's own PVE is among the basis settings on the Fit page.",
    )
    kept, shares = result.components(pve), curvature_shares(result)
    answer.markdown(
        f"**{counted(kept, 'component')} explain{'s' * (kept == 1)} {result.pve[kept - 1]:.3%} "
        f"of the variance between subjects, and {shares[:kept].sum():.0%} of their curvature.** "
        f"The measurement error variance is {result.noise_variance:.3g}."
    )
    answer.caption(f"{NOISE_NOTE} {spelt_out('FPCA FACE PVE')}")
    if method == "face" and (misfit := misfit_of(cohort, result.noise_variance)):
        answer.warning(literal(misfit))

    left, right = st.columns(2, gap="large")
    with left:
        chart(
            components.scree(result, pve),
            "Scree and cumulative PVE",
            "The dotted line is the threshold.",
        )
        chart(
            components.eigenfunctions(cohort, result, kept),
            "Eigenfunctions",
            "The main shapes in which subjects differ from the mean.",
        )
    with right:
        chart(
            components.shares(result),
            "Variance against curvature",
            "Small components can hold much of the curvature, hence the paper's 99.9%.",
        )
        chart(
            components.eigenfunctions(cohort, result, kept, 2),
            "Their second derivatives",
            "What each shape adds to a subject's curvature.",
        )

    component = st.segmented_control(
        "Component", range(kept), default=0, required=True, format_func=lambda k: f"PC{k + 1}"
    )
    left, right = st.columns(2, gap="large")
    with left:
        chart(
            components.modes(cohort, result, component or 0),
            "Mode of variation",
            "The mean, moved two SDs along this component.",
        )
        chart(
            components.covariance(cohort, result),
            "Covariance surface",
            "Between a subject's true values at two times.",
        )
    with right:
        chart(
            components.scores(cohort, result, component or 0),
            "Scores by outcome",
            "A description, not a test: early events leave few visits, which shrinks a score to 0.",
        )
        st.subheader("Is one shape of bend enough?", anchor=False)
        st.metric(
            "Nonlinear variation held by one component",
            f"{rank_one_share(result):.0%}",
            border=True,
        )
        st.caption(
            "SMRE (semiparametric multiplicative random effects) assumes 100%, in the shape of the "
            "mean's own bend. Well below that, prefer P-splines or FPCA. Smoothing tends to raise "
            "this share, so a high one does not prove SMRE right."
        )
    spectrum = {"eigenvalue": result.eigenvalues, "pve": result.pve, "curvature_share": shares}
    csv_button(
        "Eigenvalues",
        pd.DataFrame({"component": range(1, len(shares) + 1), **spectrum}),
        "fpca.csv",
    )


heading = open_page("Explore")
dataset = state.need_dataset()
current = state.cohort_of(dataset)
with heading:
    edit_labels(dataset)
    if st.button("Fit models"):
        st.switch_page("pages/fit.py")
    next_step("verdict", "Get the verdict", lambda: VerdictTask.request(dataset))
st.markdown(f"**{literal(dataset.name)}**: {current.counts_in_words}.")
views = {
    "Overview": show_overview,
    "Table 1 and survival": show_subjects,
    "Noise": show_noise,
    "FPCA": show_fpca,
}
lazy_tabs(views, "explore-tab", current)
