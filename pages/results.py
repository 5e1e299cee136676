"""One fit: the finding first, and then the evidence for it."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from pages.parts.confirm import refit_button, show_confirmation, twins_of
from pages.parts.diagnostics import show_diagnostics
from pages.parts.truth import show_truth
from pages.shared import state
from pages.shared.choices import choose_fit, choose_subject
from pages.shared.downloads import csv_button, download
from pages.shared.frame import open_page
from pages.shared.running import show_unfinished
from pages.shared.widgets import chart, lazy_tabs, literal, show_doubts, show_table
from tbwiv_core.cautions.of_fits import caveats, convergence_warning
from tbwiv_core.common.notices import present
from tbwiv_core.figures import estimates
from tbwiv_core.figures.subject import subject_figure
from tbwiv_core.fits.agreement import confirmation
from tbwiv_core.fits.assessment import leans_on_prior
from tbwiv_core.fits.comparison import distinct_labels, leading_fit
from tbwiv_core.fits.curves import subject_table
from tbwiv_core.fits.exports import netcdf_bytes
from tbwiv_core.fits.fit import Fit
from tbwiv_core.report.commands import commands
from tbwiv_core.report.contents import Report
from tbwiv_core.report.methods import methods
from tbwiv_core.verdicts.disagreement import disagreements, lacks_verdict, other_scale
from tbwiv_core.wording import findings
from tbwiv_core.wording.tables import (
    readable_table,
    results_table,
)


def show_finding(fit: Fit, fits: list[Fit]) -> None:
    warning = convergence_warning(fit)
    if fit.unidentified:
        st.warning("This model is not identified, so do not report its estimates.")
    elif warning:
        st.error(f"{literal(warning)} Do not report it.", icon=":material/warning:")
        label = "Confirm by sampling" if fit.checks else "Run it for longer"
        refit_button(label, fit, fit.sampling.longer(), "longer")
    if fit.outdated and (fit.checks or not warning):
        refit_button("Fit it again", fit, fit.sampling, "again")
    headline, detail = findings.finding(fit)
    with st.container(border=True):
        st.subheader(literal(headline), anchor=False)
        st.markdown(literal(detail))
        if leans_on_prior(fit) and (wider := fit.spec.with_wider_prior):
            refit_button("Fit it with a wider prior", fit, fit.sampling, "wider", spec=wider)
        if fit.checks and not warning:
            offer_sampling(fit)
    verdicts = list(state.known_about(state.need_dataset()).verdicts.values())
    if others := disagreements(fit, fits, verdicts):
        st.warning(literal(" ".join(others)), icon=":material/compare_arrows:")
    if lacks_verdict(fit, verdicts):
        state.link(
            "verdict",
            "One model cannot tell variability from its rivals. The verdict tries them all.",
            icon=":material/arrow_forward:",
        )
    show_doubts(fit.cohort)
    for caveat in present(other_scale(fit, verdicts), *caveats(fit)):
        st.warning(literal(caveat))


def offer_sampling(fit: Fit) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        if twins := twins_of(fit):
            st.caption(confirmation(fit, next(iter(twins.values()))))
            return
        refit_button("Confirm by sampling", fit, fit.sampling.longer(), "confirm", primary=False)
        st.caption(
            "This is an approximation, which passed its checks. Confirm what you will publish."
        )


def show_estimates(fit: Fit) -> None:
    notes = f"{findings.sd_sizes(fit)} {findings.given_the_marker(fit.cohort)}"
    chart(
        estimates.forest(fit),
        caption=f"Right of the dotted line is a higher risk. {literal(notes)}",
        name=f"Hazard ratios {fit.spec.label}",
    )
    if fit.model.spline.size:
        chart(estimates.level_curve(fit), "The risk at each level", findings.LEVEL_CURVE)
    st.subheader("Posterior", anchor=False)
    show_table(readable_table(fit))
    st.caption(
        "In the units of your data. α and γ are log hazard ratios, and intervals are equal-tailed."
    )
    with st.container(horizontal=True):
        csv_button("Table (CSV)", results_table(fit), f"posterior-{fit.id}.csv")
        download(
            "Draws (ArviZ NetCDF)",
            lambda: netcdf_bytes(fit),
            f"draws-{fit.id}.nc",
            help="It also holds each subject's id and survival log-likelihood.",
        )


def show_subjects(fit: Fit) -> None:
    fits = {each.id: each for each in state.need_fits(state.need_dataset(), 1)}
    labels, (left, right) = distinct_labels(list(fits.values())), st.columns([2, 3])
    with left:
        subject = choose_subject(fit.cohort)
    others = right.multiselect(
        "Overlay other fits",
        [id for id in fits if id != fit.id],
        format_func=labels.__getitem__,
        placeholder="None",
    )
    chart(
        subject_figure([fit, *(fits[id] for id in others)], subject, state.saved_truth()),
        caption="Posterior medians with 95% bands. "
        "On grey, outside the subject's visits, the curves are extrapolated. "
        "Variability is by each fit's own definition, and so in its own unit.",
        name="Subject's trajectory",
    )
    csv_button("These curves (CSV)", subject_table(fit, subject), f"curves-{fit.id}.csv")


def show_population(fit: Fit) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        chart(
            estimates.mean_trajectory(fit),
            "Population mean",
            "At average covariates or by group, had nobody left the study. With 95% bands.",
        )
    with right:
        chart(
            estimates.baseline(fit),
            "Baseline hazard",
            "At average covariates, the marker's overall mean, and every other term at 0.",
        )


def show_record(fit: Fit) -> None:
    thinned = f", keeping one iteration in {fit.iterations_per_draw}" * (
        fit.iterations_per_draw > 1
    )
    st.markdown(f"Fit `{fit.id}` of data set `{fit.cohort.id}` took {fit.seconds:.1f} s{thinned}.")
    for notice in fit.cohort.notices:
        st.info(literal(notice))
    dataset = state.need_dataset()
    report = Report(fit.name, [fit], dataset.files, how=dataset.how)
    for paragraph in methods(report):
        st.markdown(literal(paragraph))
    st.code(commands(report)[0], None, wrap_lines=True)
    st.caption(literal(", ".join(f"{name} {number}" for name, number in fit.versions.items())))


heading = open_page("Results")
show_unfinished(state.need_dataset())
every = state.need_fits(state.need_dataset(), 1)
with heading:
    shown = choose_fit(every, "collapsed", leading_fit(every))
show_finding(shown, every)
views: dict[str, Callable[[Fit], None]] = {
    "Estimates": show_estimates,
    "Subjects": show_subjects,
    "Population": show_population,
    "Diagnostics": show_diagnostics,
    "Confirm": show_confirmation,
    "Record": show_record,
}
if saved_truth := state.saved_truth():
    views["Truth"] = partial(show_truth, saved_truth)
lazy_tabs(views, "results-tab", shown)
