"""The shapes in which subjects' trajectories differ. What is chosen here is what Fit uses."""

from functools import partial

import streamlit as st

from pages.shared import state
from pages.shared.choices import choose_subject, select_subject
from pages.shared.downloads import csv_button
from pages.shared.frame import open_page
from pages.shared.settings import setting, study_settings
from pages.shared.widgets import chart, doubts_of, lazy_tabs, literal, next_step, show_caveats
from tbwiv_core.basis.fpca import Fpca, adjusted_visits, rank_one_share
from tbwiv_core.cautions.of_fpca import face_misfit, fpca_cautions
from tbwiv_core.common.codes import Caution
from tbwiv_core.common.notices import Notice, present
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.exploration import components as tables
from tbwiv_core.figures import components
from tbwiv_core.wording.components import explained_by, noise_comparison
from tbwiv_core.workspace.tasks.verdict import VerdictTask

THRESHOLDS = (0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.999, 0.9999)
COVARIANCES = {"face": "FACE", "adaptive": "Adaptive"}
NOISE_NOTE = (
    "Functional principal component analysis (FPCA) finds the main shapes in which subjects differ "
    "from the mean. A fit's σ² will differ from this error variance: noise is whatever the "
    "trajectories do not follow, and a joint model sees the outcome too."
)


@st.cache_data(hash_funcs=state.BY_ID, max_entries=8, show_spinner=False)
def cautions_of(cohort: Cohort, covariance: str) -> list[Notice]:
    """Return the notices about the cohort's FPCA with this estimate of the covariance."""
    fpca = state.components_of(cohort, covariance)
    return present(*fpca_cautions(fpca, adjusted_visits(cohort)), face_misfit(cohort, fpca))


def show_choices() -> None:
    """Draw the two settings of the FPCA: the covariance, and the variance to explain."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        setting(
            st.radio,
            "Covariance",
            "fpca.covariance",
            options=COVARIANCES,
            format_func=COVARIANCES.__getitem__,
            horizontal=True,
            help="FACE (fast covariance estimation) smooths it, as in the paper. Adaptive is our "
            "extension, which maximises its likelihood and keeps more of the curvature.",
        )
        setting(
            st.select_slider,
            "Variance to explain (PVE)",
            "fpca.pve",
            options=THRESHOLDS,
            format_func=lambda share: f"{share * 100:g}%",
            width=300,
            help="Small components can hold much of the curvature, hence the paper's 99.9%.",
        )
        st.caption("Fit uses these two.", width="content")


def show_answer(cohort: Cohort, fpca: Fpca, n_kept: int) -> None:
    """Say how much the first ``n_kept`` components explain, with any caveats."""
    cautions = cautions_of(cohort, fpca.method)
    answer = explained_by(fpca, n_kept)
    if any(caution.code == Caution.ONLY_NOISE for caution in cautions):
        answer = "No component stands out from the noise."
    st.markdown(f"**{answer}** {noise_comparison(fpca)}", help=NOISE_NOTE)
    show_caveats([*cautions, *doubts_of(cohort)])


def show_components(cohort: Cohort, fpca: Fpca, n_kept: int) -> None:
    """Draw the Components tab: the eigenfunctions, the scree plot and their downloads."""
    left, right = st.columns(2, gap="large")
    with left:
        chart(
            components.eigenfunctions(cohort, fpca, n_kept),
            caption="Eigenfunctions: the main shapes in which subjects differ.",
            name="Eigenfunctions",
        )
    with right:
        chart(
            components.scree(fpca, study_settings().fpca.pve),
            caption="The dotted line is the PVE that you chose.",
            name="Scree and cumulative PVE",
        )
    with st.container(horizontal=True):
        csv_button("Scores", tables.scores_table(cohort, fpca, n_kept), "fpca-scores.csv")
        shapes = tables.eigenfunctions_table(fpca, n_kept)
        csv_button("Eigenfunctions", shapes, "fpca-eigenfunctions.csv")
        csv_button("Eigenvalues", tables.spectrum_table(fpca), "fpca.csv")


def show_scores(cohort: Cohort, fpca: Fpca, n_kept: int) -> None:
    """Draw the Subjects tab: everyone's scores, and one subject rebuilt from theirs."""
    figures = st.container()  # stands above the choices, on which it depends
    left, right = st.columns(2, gap="large")
    with left:
        second = choose_component("Against PC1", range(1, max(n_kept, 2)), fpca)
    with right:
        subject = choose_subject(cohort)
    left, right = figures.columns(2, gap="large")
    with left:
        chart(
            components.scores(cohort, fpca, (0, second), subject),
            caption="Click a subject. Few visits shrink a score towards 0.",
            name="Scores",
            on_click=partial(select_subject, cohort),
        )
    with right:
        adjusted = " Covariates' effects are removed." if len(cohort.marker_terms) else ""
        chart(
            components.rebuilt_subject(cohort, fpca, subject, n_kept),
            caption=f"That subject, rebuilt from its scores.{adjusted}",
            name=f"Subject {cohort.subjects['id'].iloc[subject]} rebuilt",
        )


def show_curvature(cohort: Cohort, fpca: Fpca, n_kept: int) -> None:
    """Draw the Curvature tab: each component's second derivative and its share of curvature."""
    left, right = st.columns(2, gap="large")
    with left:
        chart(
            components.eigenfunctions(cohort, fpca, n_kept, 2),
            caption="What each shape adds to a subject's curvature.",
            name="Second derivatives of the eigenfunctions",
        )
    with right:
        chart(
            components.shares(fpca),
            caption="Small components can hold much of the curvature.",
            name="Variance against curvature",
        )
    st.markdown(
        f"**One shape holds {rank_one_share(fpca):.0%} of the variation that is not a straight "
        "line.** SMRE assumes 100%, so well below that, prefer P-splines or FPCA. Smoothing tends "
        "to raise this share, so a high one does not prove SMRE right."
    )


def show_covariance(cohort: Cohort, fpca: Fpca, n_kept: int) -> None:
    """Draw the Covariance tab: the surface, and one component's mode of variation."""
    left, right = st.columns(2, gap="large")
    with left:
        chart(
            components.covariance(cohort, fpca),
            caption="The covariance of a subject's true values at two times.",
            name="Covariance surface",
        )
    with right:
        figure = st.container()
        component = choose_component("Component", range(n_kept), fpca)
        with figure:
            chart(
                components.modes(cohort, fpca, component),
                caption="The mean, moved two SDs along this component.",
                name="Mode of variation",
            )


def choose_component(label: str, indices: range, fpca: Fpca) -> int:
    """Ask for one of these components, and return its index.

    If the FPCA has none of them, as when it has only one in all, the first is the only choice.
    """
    names = tables.component_names(len(fpca.eigenvalues))
    offered = [index for index in indices if index < len(names)] or [0]
    return st.selectbox(label, offered, format_func=names.__getitem__)


heading = open_page("FPCA")
dataset = state.need_dataset()
cohort = state.cohort_of(dataset)
with heading:
    st.caption(literal(cohort.counts_in_words), width="content")
    next_step("verdict", "Get the verdict", partial(VerdictTask.request, dataset), primary=False)
    next_step("fit", "Fit models")
show_choices()
choice = study_settings().fpca
fpca = state.components_of(cohort, choice.covariance)
n_kept = fpca.components(choice.pve)
show_answer(cohort, fpca, n_kept)
views = {
    "Components": show_components,
    "Subjects": show_scores,
    "Curvature": show_curvature,
    "Covariance": show_covariance,
}
lazy_tabs(views, "fpca-tab", cohort, fpca, n_kept)
