"""Look at the study, and at its functional principal components."""

import pandas as pd
import streamlit as st

from pages.shared import state
from pages.shared.frame import open_page
from pages.shared.widgets import chart, csv_button, lazy_tabs, literal, next_step
from tbwiv_core.analysis.survival import observed_curves
from tbwiv_core.basis.fpca import Fpca, curvature_shares, fpca, rank_one_share
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.errors import InputError
from tbwiv_core.figures import components, study
from tbwiv_core.judging.plan import plain_model
from tbwiv_core.text import counted
from tbwiv_core.wording.outcomes import curves_caption
from tbwiv_core.workspace.judgements import Judgement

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


def show_overview(cohort: Cohort) -> None:
    try:
        result = components_of(cohort, "face")
    except InputError:  # the FPCA tab says why
        result = None
    sampled = len(cohort.subjects) > study.SHOWN_SUBJECTS
    chart(
        study.trajectories(cohort, result),
        "Trajectories",
        f"A random {study.SHOWN_SUBJECTS} subjects. " * sampled
        + "The mean is that of everyone still observed, so it drifts as people leave the study.",
    )
    left, right = st.columns(2, gap="large")
    with left:
        chart(
            study.visits_per_subject(cohort),
            "Visits per subject",
            "Curvature is learned mostly from subjects with four or more.",
        )
    with right:
        entry = " Subjects are at risk only after their entry." * cohort.has_delayed_entry
        chart(
            study.survival(cohort, observed_curves(cohort)),
            "Outcomes" if cohort.columns.competing else "Survival",
            curves_caption(cohort) + entry,
        )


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
            "SMRE assumes 100%, in the shape of the mean's own bend. Well below that, prefer "
            "P-splines or FPCA. Smoothing tends to raise this share, so a high one does not prove "
            "SMRE right."
        )
    spectrum = {"eigenvalue": result.eigenvalues, "pve": result.pve, "curvature_share": shares}
    csv_button(
        "Eigenvalues",
        pd.DataFrame({"component": range(1, len(shares) + 1), **spectrum}),
        "fpca.csv",
    )


open_page("Explore")
dataset = state.need_dataset()
current = state.cohort_of(dataset)
counts = ", ".join(counted(count, name.removesuffix("s")) for name, count in current.counts.items())
with st.container(horizontal=True, vertical_alignment="center"):
    st.markdown(f"**{literal(dataset.name)}**: {counts}.", width="stretch")
    if st.button("Fit models"):
        st.switch_page("pages/fit.py")
    next_step("verdict", "Get the verdict", lambda: Judgement.request(dataset, plain_model()))
lazy_tabs({"Overview": show_overview, "FPCA": show_fpca}, "explore-tab", current)
