"""All the rest: the flow of subjects, every step and model, their checks, and the commands."""

from collections.abc import Callable
from functools import partial

from tbwiv_core.cautions.of_fits import convergence_warning
from tbwiv_core.figures import diagnostics, estimates, forecasts, study, verdicts
from tbwiv_core.fits.comparison import in_table_order, ranked
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.residuals import residuals
from tbwiv_core.fits.survival import curves_on_a_grid, observed_curves, predicted_curves
from tbwiv_core.prediction import sentences as accuracy
from tbwiv_core.report.blocks import (
    Blocks,
    Bullets,
    Command,
    Heading,
    Note,
    Paragraph,
    Picture,
    Table,
)
from tbwiv_core.report.commands import commands
from tbwiv_core.report.contents import FPCA_TABLE, GAINS, STEPS, Report
from tbwiv_core.report.methods import further_methods
from tbwiv_core.verdicts import explained, guide
from tbwiv_core.verdicts.plan import KINDS
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.wording import findings, outcomes, predictive_checks, ranking


def supplement(report: Report) -> Blocks:
    yield Heading("Supplement", 0)
    sections = _methods, _study, _asked, _verdict, _models, _comparison, _accuracy, _checks, _record
    for section in sections:
        yield from section(report)


def _methods(report: Report) -> Blocks:
    if paragraphs := further_methods(report):
        yield Heading("Supplementary methods")
        yield from map(Paragraph, paragraphs)


def _study(report: Report) -> Blocks:
    cohort = report.cohort
    yield Heading("Subjects")
    yield Table(
        "The flow of subjects from the files to the analysis.", report.tables["Flow of subjects"]
    )
    yield Paragraph(outcomes.censoring_in_words(cohort))
    # The flow has the exclusions, and the caveats have the doubts.
    others = [
        notice.statement
        for notice in report.notices
        if not notice.is_doubt and (notice.cases or not notice.is_exclusion)
    ]
    if others:
        yield Bullets(others)
    if report.fpca:
        yield Table("The FPCA's components.", report.tables[FPCA_TABLE])
    if report.subject_level:
        yield Picture("A sample of subjects' readings.", study.trajectories(cohort, None))


def _asked(report: Report) -> Blocks:
    if "Questions asked" in report.tables:
        yield Heading("Everything that was asked of this study")
        yield Table(
            "Each question's verdict, and its hazard ratio per SD.",
            report.tables["Questions asked"],
        )
        yield Note(
            "It lists what is saved in this workspace. Nothing is corrected for their number."
        )


def _verdict(report: Report) -> Blocks:
    if not (report.verdict and len(report.verdict.ratios)):
        return
    yield Heading("The verdict's models")
    yield Picture(guide.forest_caption(report.verdict), verdicts.verdict_forest(report.verdict))
    yield Table("Each step's hazard ratio per SD, with its 95% interval.", report.tables[STEPS])
    yield Note(report.notes[STEPS])
    if report.verdict.details and len(report.verdict.checks):
        yield from _details(report, report.verdict)


def _details(report: Report, verdict: Verdict) -> Blocks:
    def said(title: str, sentence: Callable[[str], str], table: str, note: str) -> Blocks:
        yield Heading(title, 2)
        yield from (Paragraph(sentence(kind)) for kind in KINDS)
        if table in report.tables:
            yield Table(f"{table}.", report.tables[table])
            yield Note(note)

    yield from said(
        "Is it graded?", partial(explained.graded, verdict), "Quartiles", explained.GRADED_NOTE
    )
    for kind in explained.estimated(verdict.details["spline"]):
        yield Picture(f"A spline of {kind}, from past readings.", verdicts.spline(verdict, kind))
    yield from said(
        "How much does it matter?",
        partial(explained.risks, verdict),
        "Absolute risks",
        explained.RISKS_NOTE,
    )
    for kind in explained.estimated(verdict.details["risks"]):
        yield Picture(
            f"Risks in the outer quartiles of {kind}, from past readings.",
            verdicts.risks(verdict, kind),
        )
        if report.subject_level:
            yield Picture(explained.examples(verdict, kind), verdicts.examples(verdict, kind))
    for column in verdict.subgroups:
        sentence = partial(explained.subgroups, verdict, column)
        yield from said("For whom?", sentence, f"Subgroups by {column}", explained.SUBGROUPS_NOTE)
    for each in report.adjusted:
        yield Heading("Is it another marker?", 2)
        for kind, answer in each.answers.items():
            yield Paragraph(explained.other_markers(each, kind), answer.headline)


def _models(report: Report) -> Blocks:
    if report.fits:
        yield Heading("Single models")
        yield Paragraph(
            "Each speaks only for itself. Estimates are in the data's units, and α and γ are log "
            f"hazard ratios. {findings.given_the_marker(report.cohort)}"
        )
    for fit in in_table_order(report.fits):
        label = report.labels[fit.id]
        yield Paragraph(_finding(report, fit), f"{label}.")
        if fit.is_doubtful:
            continue
        if not report.is_comparison:  # whose main text has them all in one table
            yield Table(f"{label}: posterior estimates.", report.printed_estimates(fit))
            caption = f"{label}: hazard ratios. {findings.sd_sizes(fit)}"
            yield Picture(caption, estimates.forest(fit))
        if fit.model.spline.size:
            curve = estimates.level_curve(fit).update_layout(height=260)
            yield Picture(f"{label}. {findings.LEVEL_CURVE}", curve)
    if ranked(report.fits):
        yield Picture(
            f"{report.labels[report.leading.id]}: the mean trajectory at average covariates, had "
            "nobody left the study, with a 95% band.",
            estimates.mean_trajectory(report.leading).update_layout(height=240),
        )


def _finding(report: Report, fit: Fit) -> str:
    if doubt := convergence_warning(fit):
        return f"{doubt.statement} So its estimates are left out."
    return " ".join(
        [*findings.finding(fit), *findings.competing_links(fit), *report.disagreements(fit)]
    )


def _comparison(report: Report) -> Blocks:
    if not report.is_comparison:
        return
    yield Heading("Comparison")
    if GAINS in report.tables:
        caption = "The fall in LOOIC from the same model without variability."
        yield Table(caption, report.tables[GAINS])
    yield Table("Survival LOOIC, the lowest first.", report.tables["Survival LOOIC"])
    yield Note(ranking.LOOIC_LIMITS)
    if len(fits := in_table_order(ranked(report.fits))) > 2:
        yield Picture("Differences in LOOIC.", estimates.looic_differences(report.entries))
    for parameter, title in estimates.shared_associations(fits).items():
        if parameter != "alpha_level" and sum(parameter in f.parameters.index for f in fits) > 1:
            yield Picture(f"{title}.", estimates.associations(fits, parameter))


def _accuracy(report: Report) -> Blocks:
    if not (report.validated and (scored := report.accuracy)):
        return
    yield Heading("Accuracy of forecasts")
    yield Paragraph(accuracy.who_was_scored(scored, report.cohort.labels))
    yield from map(Paragraph, accuracy.gains(scored, report.validated.twins))
    for title in ("Cross-validated accuracy", "Differences in accuracy"):
        yield Table(f"{title}, with 95% intervals.", report.tables[title])
    yield Note(accuracy.ACCURACY_LIMITS)
    yield Picture(accuracy.CALIBRATION, forecasts.calibration(scored, report.validated.specs))


def _checks(report: Report) -> Blocks:
    if not report.fits:
        return
    yield Heading("Checks of the models")
    yield Table("The computation.", report.tables["Diagnostics"])
    yield Table("Proportional hazards.", report.tables["Proportional hazards"])
    yield Note(outcomes.PROPORTIONAL_HAZARDS)
    if "Marker checks" in report.tables:
        yield Table("Posterior predictive checks of the marker.", report.tables["Marker checks"])
        yield Note(predictive_checks.METHOD)
    if ranked(report.fits):  # the tables have the checks of the others
        yield from _pictures_of_checks(report, report.leading)


def _pictures_of_checks(report: Report, fit: Fit) -> Blocks:
    label = report.labels[fit.id]
    observed = (observed_curves if report.subject_level else curves_on_a_grid)(report.cohort)
    outcomes = diagnostics.survival_check(fit, observed, predicted_curves(fit))
    yield Picture(
        f"{label}: predicted against observed outcomes.", outcomes.update_layout(height=260)
    )
    if not fit.checks:
        yield Picture(f"{label}: traces, one colour a chain.", diagnostics.traces(fit))
    if report.subject_level:
        yield Picture(
            f"{label}: residuals.", diagnostics.residuals_against(fit, residuals(fit), "time")
        )
        caption = f"{label}: subjects' Pareto k, with every one above the line."
        yield Picture(caption, diagnostics.pareto_k(fit))


def _record(report: Report) -> Blocks:
    files = " Put your file for VISITS, and add --subjects FILE if the outcomes are in another."
    yield Heading("To repeat it")
    yield Paragraph(
        f"Data set {report.cohort.id}. With the same files, these commands give the same ids."
        f"{files * (not report.files)} Another processor agrees within Monte Carlo error."
    )
    yield from map(Command, commands(report))
    by_versions: dict[str, list[str]] = {}
    for fit in report.fits:
        versions = ", ".join(f"{name} {number}" for name, number in fit.versions.items())
        record = f"{report.labels[fit.id]}: fit {fit.id}, seed {fit.sampling.seed}."
        by_versions.setdefault(versions, []).append(record)
    for versions, records in by_versions.items():
        yield Note(f"{' '.join(records)} Computed with {versions}.")
