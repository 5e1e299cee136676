"""The report's supplement: the flow of subjects, every step and model, checks and commands."""

from tbwiv_core.cautions.of_fits import convergence_warning
from tbwiv_core.figures import diagnostics, estimates, forecasts, study, verdicts
from tbwiv_core.fits.comparison import in_table_order, ranked
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.residuals import residuals
from tbwiv_core.fits.survival import curves_on_a_grid, observed_curves, predicted_curves
from tbwiv_core.prediction import sentences as accuracy
from tbwiv_core.report import printed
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
from tbwiv_core.report.contents import Report
from tbwiv_core.report.methods import further_methods
from tbwiv_core.verdicts import explained, guide
from tbwiv_core.verdicts.steps import KINDS
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.wording import findings, outcomes, predictive_checks, ranking
from tbwiv_core.wording.components import readable_spectrum
from tbwiv_core.wording.study import flow_table
from tbwiv_core.wording.tables import looic_table


def supplement(report: Report) -> Blocks:
    """Yield the blocks of the supplement, with no numbers in their captions yet."""
    yield Heading("Supplement", 0)
    yield from _methods(report)
    yield from _subjects(report)
    yield from _questions_asked(report)
    yield from _verdict(report)
    yield from _models(report)
    yield from _comparison(report)
    yield from _accuracy(report)
    yield from _checks(report)
    yield from _how_to_repeat(report)


def _methods(report: Report) -> Blocks:
    if paragraphs := further_methods(report):
        yield Heading("Supplementary methods")
        yield from map(Paragraph, paragraphs)


def _subjects(report: Report) -> Blocks:
    """Yield the flow of subjects, how the data were read, and any FPCA of them."""
    cohort = report.cohort
    yield Heading("Subjects")
    yield Table("The flow of subjects from the files to the analysis.", flow_table(cohort))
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
        yield Table("The FPCA's components.", readable_spectrum(*report.fpca))
    if report.subject_level:
        yield Picture("A sample of subjects' readings.", study.trajectories(cohort, None))


def _questions_asked(report: Report) -> Blocks:
    """Yield the table of the study's questions, if there has been more than one."""
    if len(report.history.table) > 1:
        yield Heading("Everything that was asked of this study")
        yield Table("Each question's verdict, and its hazard ratio per SD.", report.history.table)
        yield Note(
            "It lists what is saved in this workspace. Nothing is corrected for their number."
        )


def _verdict(report: Report) -> Blocks:
    """Yield the hazard ratio at each of the verdict's steps, and then its details."""
    if not (report.verdict and len(report.verdict.ratios)):
        return
    yield Heading("The verdict's models")
    yield Picture(guide.forest_caption(report.verdict), verdicts.verdict_forest(report.verdict))
    caption = "Each step's hazard ratio per SD, with its 95% interval."
    yield Table(caption, guide.table(report.verdict))
    yield Note(printed.notes(report)[printed.STEPS])
    if report.verdict.details and len(report.verdict.checks):
        yield from _details(report, report.verdict)


def _details(report: Report, verdict: Verdict) -> Blocks:
    """Yield the verdict's quartiles, absolute risks, subgroups and adjustment for other markers."""
    tables = printed.detail_tables(verdict)
    notes = printed.notes(report)

    def detail(heading: str, sentences: list[str], table_title: str) -> Blocks:
        """Yield a heading and its sentences, and then its table and note if there are any."""
        yield Heading(heading, 2)
        yield from map(Paragraph, sentences)
        if table_title in tables:
            yield Table(f"{table_title}.", tables[table_title])
            yield Note(notes[table_title])

    sentences = [explained.graded(verdict, kind) for kind in KINDS]
    yield from detail("Is it graded?", sentences, "Quartiles")
    for kind in explained.estimated(verdict.details["spline"]):
        yield Picture(f"A spline of {kind}, from past readings.", verdicts.spline(verdict, kind))

    sentences = [explained.risks(verdict, kind) for kind in KINDS]
    yield from detail("How much does it matter?", sentences, "Absolute risks")
    for kind in explained.estimated(verdict.details["risks"]):
        yield Picture(
            f"Risks in the outer quartiles of {kind}, from past readings.",
            verdicts.risks(verdict, kind),
        )
        if report.subject_level:
            yield Picture(explained.examples(verdict, kind), verdicts.examples(verdict, kind))

    for column in verdict.subgroups:
        sentences = [explained.subgroups(verdict, column, kind) for kind in KINDS]
        yield from detail("For whom?", sentences, f"Subgroups by {column}")

    for adjusted in report.adjusted:
        yield Heading("Is it another marker?", 2)
        for kind, answer in adjusted.answers.items():
            yield Paragraph(explained.other_markers(adjusted, kind), answer.headline)


def _models(report: Report) -> Blocks:
    """Yield each fit's finding and estimates, and the leading fit's mean trajectory."""
    if report.fits:
        yield Heading("Single models")
        yield Paragraph(
            "Each speaks only for itself. Estimates are in the data's units, and α and γ are log "
            f"hazard ratios. {findings.conditional_ratio_note(report.cohort)}"
        )
    for fit in in_table_order(report.fits):
        label = report.labels[fit.id]
        yield Paragraph(_finding(report, fit), f"{label}.")
        if fit.is_doubtful:
            continue
        if not report.is_comparison:  # whose main text has them all in one table
            yield Table(f"{label}: posterior estimates.", printed.estimates_table(fit))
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
    """Return a fit's finding and what disagrees with it, or else why it has none."""
    if doubt := convergence_warning(fit):
        return f"{doubt.statement} So its estimates are left out."
    return " ".join(
        [*findings.finding(fit), *findings.competing_links(fit), *report.disagreements(fit)]
    )


def _comparison(report: Report) -> Blocks:
    """Yield the fits' LOOIC and their associations side by side, if there are several."""
    if not report.is_comparison:
        return
    yield Heading("Comparison")
    gains = ranking.gains_table(report.entries)
    if len(gains):
        yield Table("The fall in LOOIC from the same model without variability.", gains)
    yield Table("Survival LOOIC, the lowest first.", looic_table(report.fits))
    yield Note(ranking.LOOIC_LIMITS)
    fits = in_table_order(ranked(report.fits))
    if len(fits) > 2:
        yield Picture("Differences in LOOIC.", estimates.looic_differences(report.entries))
    for parameter, title in estimates.shared_associations(fits).items():
        fits_with_it = sum(parameter in fit.parameters.index for fit in fits)
        if parameter != "alpha_level" and fits_with_it > 1:
            yield Picture(f"{title}.", estimates.associations(fits, parameter))


def _accuracy(report: Report) -> Blocks:
    """Yield the scores and the calibration of the forecasts, if they were cross-validated."""
    scored = report.accuracy
    if not (report.validated and scored):
        return
    yield Heading("Accuracy of forecasts")
    yield Paragraph(accuracy.who_was_scored(scored, report.cohort.labels))
    yield from map(Paragraph, accuracy.gains(scored, report.validated.twins))
    for title, table in printed.accuracy_tables(scored).items():
        yield Table(f"{title}, with 95% intervals.", table)
    yield Note(accuracy.ACCURACY_LIMITS)
    yield Picture(accuracy.CALIBRATION, forecasts.calibration(scored, report.validated.specs))


def _checks(report: Report) -> Blocks:
    """Yield the tables of every fit's checks, and the leading fit's figures."""
    if not report.fits:
        return
    yield Heading("Checks of the models")
    yield Table("The computation.", printed.diagnostics_table(report))
    tables = printed.check_tables(report)
    yield Table("Proportional hazards.", tables["Proportional hazards"])
    yield Note(outcomes.PROPORTIONAL_HAZARDS)
    if "Marker checks" in tables:
        yield Table("Posterior predictive checks of the marker.", tables["Marker checks"])
        yield Note(predictive_checks.METHOD)
    if ranked(report.fits):  # the tables have the checks of the others
        yield from _pictures_of_checks(report, report.leading)


def _pictures_of_checks(report: Report, fit: Fit) -> Blocks:
    """Yield the figures that check one fit. Those that show subjects need ``subject_level``."""
    label = report.labels[fit.id]
    curves = observed_curves if report.subject_level else curves_on_a_grid
    figure = diagnostics.survival_check(fit, curves(report.cohort), predicted_curves(fit))
    yield Picture(
        f"{label}: predicted against observed outcomes.", figure.update_layout(height=260)
    )
    if not fit.checks:  # it was sampled
        yield Picture(f"{label}: traces, one colour a chain.", diagnostics.traces(fit))
    if report.subject_level:
        yield Picture(
            f"{label}: residuals.", diagnostics.residuals_against(fit, residuals(fit), "time")
        )
        caption = f"{label}: subjects' Pareto k, with every one above the line."
        yield Picture(caption, diagnostics.pareto_k(fit))


def _how_to_repeat(report: Report) -> Blocks:
    """Yield the commands that repeat the analysis, and the id, seed and versions of each fit."""
    text = f"Data set {report.cohort.id}. With the same files, these commands give the same ids."
    if not report.files:
        text += " Put your file for VISITS, and add --subjects FILE if the outcomes are in another."
    yield Heading("To repeat it")
    yield Paragraph(f"{text} Another processor agrees within Monte Carlo error.")
    yield from map(Command, commands(report))
    by_versions: dict[str, list[str]] = {}
    for fit in report.fits:
        versions = ", ".join(f"{name} {number}" for name, number in fit.versions.items())
        record = f"{report.labels[fit.id]}: fit {fit.id}, seed {fit.sampling.seed}."
        by_versions.setdefault(versions, []).append(record)
    for versions, records in by_versions.items():
        yield Note(f"{' '.join(records)} Computed with {versions}.")
