"""One fit: the finding first, and then the evidence for it."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from pages.parts.cohort_results import show_cohort, show_variability
from pages.parts.confirm import refit_button, show_confirmation, twins_of
from pages.parts.diagnostics import show_diagnostics
from pages.parts.equations import show_equations
from pages.parts.truth import show_truth
from pages.shared import state
from pages.shared.choices import choose_fit, choose_subject
from pages.shared.downloads import csv_button, download, file_name
from pages.shared.frame import open_page
from pages.shared.queue import show_queue
from pages.shared.running import show_unfinished
from pages.shared.widgets import (
    chart,
    doubts_of,
    lazy_expander,
    lazy_tabs,
    literal,
    show_caveats,
    show_table,
    wide_columns,
)
from tbwiv_core.cautions.of_fits import caveats, convergence_warning, revision_warning
from tbwiv_core.common.codes import Caution
from tbwiv_core.common.notices import present, without
from tbwiv_core.figures import estimates
from tbwiv_core.figures.subject import subject_figure
from tbwiv_core.fits.agreement import confirmation_sentence
from tbwiv_core.fits.assessment import leans_on_prior
from tbwiv_core.fits.comparison import in_table_order, leading_fit
from tbwiv_core.fits.curves import subject_table
from tbwiv_core.fits.exports import netcdf_bytes
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.labels import parameter_label
from tbwiv_core.fits.names import distinct_labels
from tbwiv_core.report.commands import commands
from tbwiv_core.report.contents import Report
from tbwiv_core.report.methods import methods
from tbwiv_core.simulation.recovery import alpha_against_truth
from tbwiv_core.verdicts.disagreement import disagreements, lacks_verdict, other_scale
from tbwiv_core.wording import findings
from tbwiv_core.wording.equations import equations
from tbwiv_core.wording.tables import (
    readable_table,
    results_table,
    variances_table,
)
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.tasks.status import State


def warn_if_not_reportable(fit: Fit) -> None:
    """Warn on every tab if this fit should not be reported."""
    warning = convergence_warning(fit)
    if fit.unidentified:
        st.warning("This model is not identified, so do not report its estimates.")
    elif warning:
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.error(f"{literal(warning)} Do not report it.", icon=":material/warning:")
            label = "Confirm by sampling" if fit.checks else "Run it for longer"
            refit_button(label, fit, fit.sampling.longer(), "longer")


def show_finding(fit: Fit) -> None:
    """Show the fit's finding, its caveats and, if the fit is outdated, a way to run it again."""
    headline, detail = findings.finding(fit)
    with st.container(border=True, gap="xsmall"):
        st.subheader(literal(headline), anchor=False)
        st.markdown(literal(detail))
        if (truth := state.saved_truth()) and (sentence := alpha_against_truth(fit, truth)):
            st.markdown(f":violet-badge[Simulated] {literal(sentence)}")
    known = state.known_about(state.need_dataset())
    verdicts = list(known.verdicts.values())
    warnings = [
        *present(revision_warning(fit)),
        *disagreements(fit, known.fits, verdicts),
        *doubts_of(fit.cohort),
        *present(other_scale(fit, verdicts)),
        *without(caveats(fit), Caution.EARLIER_REVISION),
    ]
    show_caveats(warnings)
    if fit.outdated and (fit.checks or not convergence_warning(fit)):
        refit_button("Fit it again", fit, fit.sampling, "again")


def show_next_steps(fit: Fit) -> None:
    """Offer whichever would strengthen this fit: a wider prior, sampling or the verdict."""
    verdicts = list(state.known_about(state.need_dataset()).verdicts.values())
    with st.container(horizontal=True, vertical_alignment="center"):
        if leans_on_prior(fit) and (wider := fit.spec.with_wider_prior):
            refit_button("Fit it with a wider prior", fit, fit.sampling, "wider", spec=wider)
        if fit.checks and not convergence_warning(fit):
            offer_sampling(fit)
        if lacks_verdict(fit, verdicts):
            state.link("verdict", "Does it hold? Get the verdict", icon=":material/arrow_forward:")


def offer_sampling(fit: Fit) -> None:
    """Say how an instant fit compares with a sampled one, or offer to sample it."""
    if twins := twins_of(fit):
        st.caption(confirmation_sentence(fit, next(iter(twins.values()))), width="content")
        return
    st.caption("This is an approximation, which passed its checks.", width="content")
    refit_button("Confirm by sampling", fit, fit.sampling.longer(), "confirm", primary=False)


def show_estimates(fit: Fit) -> None:
    """Draw the Estimates tab: the finding, the hazard ratios and the posterior's table."""
    show_finding(fit)
    chart(estimates.forest(fit), name=f"Hazard ratios {fit.spec.label}")
    show_next_steps(fit)
    if fit.model.spline.size:
        chart(estimates.level_curve(fit), "The risk at each level", help=findings.LEVEL_CURVE)
    st.subheader(
        "Posterior",
        anchor=False,
        help="In the units of your data. α and γ are log hazard ratios, and intervals are "
        f"equal-tailed. {findings.PER_SD} {literal(findings.conditional_ratio_note(fit.cohort))}",
    )
    show_table(readable_table(fit))
    with st.container(horizontal=True):
        csv_button("Table (CSV)", results_table(fit), f"posterior-{fit.id}.csv")
        download(
            "Draws (NetCDF)",
            lambda: netcdf_bytes(fit),
            f"draws-{fit.id}.nc",
            help="For ArviZ. It also holds each subject's id and survival log-likelihood.",
        )
    lazy_expander("Densities, and the random effects' variances", partial(show_densities, fit))


def show_densities(fit: Fit) -> None:
    """Draw one parameter's posterior density beside the random effects' variances."""
    left, right = wide_columns(1, 1)
    with left:
        names = list(filter(fit.is_estimated, fit.parameters.index))
        first = names.index("alpha_wiv_per_sd") if "alpha_wiv_per_sd" in names else 0
        name = st.selectbox("Parameter", names, first, partial(parameter_label, fit))
        chart(estimates.density(fit, name), name="Posterior density")
    with right:
        show_table(variances_table(fit))


def show_subjects(fit: Fit) -> None:
    """Draw the Subjects tab: one subject's curves, with any other fits' overlaid."""
    fits = {other.id: other for other in state.need_fits(state.need_dataset())}
    labels = distinct_labels(list(fits.values()))
    left, right = st.columns([2, 3])
    with left:
        subject = choose_subject(fit.cohort)
    overlaid_ids = right.multiselect(
        "Overlay other fits",
        [id for id in fits if id != fit.id],
        format_func=labels.__getitem__,
        placeholder="None",
    )
    title = f"Curves of subject {fit.cohort.subjects['id'].iloc[subject]}"
    chart(
        subject_figure([fit, *(fits[id] for id in overlaid_ids)], subject, state.saved_truth()),
        caption="Posterior medians with 95% bands. "
        "On grey, outside the subject's visits, the curves are extrapolated. "
        "Variability is by each fit's own definition, and so in its own unit.",
        name=title,
    )
    name = file_name(f"{title} {fit.id}", "csv")
    csv_button("These curves (CSV)", subject_table(fit, subject), name)


def show_model(fit: Fit) -> None:
    """Draw the Model tab: the equations, the methods and the record of how the fit was run."""
    show_equations(fit.cohort, equations(fit.cohort, [fit.spec]))
    dataset = state.need_dataset()
    report = Report(fit.name, [fit], dataset.files, how=dataset.how)
    with st.expander("Methods"):
        for paragraph in methods(report):
            st.markdown(literal(paragraph))
    with st.expander("The record of this fit"):
        record = f"Fit `{fit.id}` of data set `{fit.cohort.id}` took {fit.seconds:.1f} s."
        if fit.iterations_per_draw > 1:
            record += f" It kept one iteration in {fit.iterations_per_draw}."
        st.markdown(record)
        for notice in fit.cohort.notices:
            st.info(literal(notice))
        st.code(commands(report)[0], None, wrap_lines=True)
        st.caption(literal(", ".join(f"{name} {number}" for name, number in fit.versions.items())))


def wait_for_the_wanted_fit(dataset: Dataset) -> None:
    """Stop the page at a fit's progress, if the address names one that has not finished."""
    for task in state.store().fit_tasks(dataset):
        if task.id == st.query_params.get("fit") and task.status().state != State.DONE:
            st.markdown("This model opens here when it has been fitted.")
            show_queue(partial(list, [task]))
            st.stop()


heading = open_page("Results")
wait_for_the_wanted_fit(state.need_dataset())
show_unfinished(state.need_dataset())
finished = state.need_fits(state.need_dataset())
with heading:
    shown = choose_fit(in_table_order(finished), "collapsed", leading_fit(finished))
warn_if_not_reportable(shown)
views: dict[str, Callable[[Fit], None]] = {"Estimates": show_estimates}
if saved_truth := state.saved_truth():
    views["Truth"] = partial(show_truth, saved_truth)
views |= {
    "Cohort": show_cohort,
    "Variability": show_variability,
    "Subjects": show_subjects,
    "Model": show_model,
    "Diagnostics": show_diagnostics,
    "Confirm": show_confirmation,
}
lazy_tabs(views, "results-tab", shown)
