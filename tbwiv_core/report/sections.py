"""The report, section by section."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from tbwiv_core.analysis.comparison import compare
from tbwiv_core.analysis.fit import Fit
from tbwiv_core.analysis.groups import groups_by
from tbwiv_core.analysis.residuals import residuals
from tbwiv_core.analysis.survival import curves_on_a_grid, observed_curves, predicted_curves
from tbwiv_core.data.notices import Doubt
from tbwiv_core.figures import diagnostics, estimates, forecasts, study, verdicts
from tbwiv_core.figures.survival import survival_with_numbers
from tbwiv_core.report.blocks import (
    Block,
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
from tbwiv_core.report.methods import CITATION, methods
from tbwiv_core.verdicts import guide
from tbwiv_core.verdicts.conclusion import conclusion, study_in_brief
from tbwiv_core.version import __version__
from tbwiv_core.wording import accuracy, findings, glossary, outcomes, replicates
from tbwiv_core.wording.study import BASELINE_NOTE

Blocks = Iterator[Block]


def blocks(report: Report) -> list[Block]:
    """With the tables and figures numbered."""
    sections = (_opening, _study, _methods, _verdict, _models, _comparison, _accuracy, _checks)
    found, counts = [], Counter[str]()
    for block in (block for section in (*sections, _record) for block in section(report)):
        if isinstance(block, Table | Picture):
            counts[kind := "Table" if isinstance(block, Table) else "Figure"] += 1
            block = replace(block, caption=f"{kind} {counts[kind]}. {block.caption}")
        found.append(block)
    return found


def _opening(report: Report) -> Blocks:
    yield Heading(report.name, 0)
    holds = "holds data" if report.subject_level else "holds no data"
    yield Note(
        f"Written by TB-WIV {__version__} on {date.today()}. It {holds} on individual subjects."
    )
    yield Heading("Conclusion")
    headline, reasons = conclusion(report.verdict, report.fits, report.every_fit)
    yield Paragraph(study_in_brief(report.cohort), headline)
    yield from map(Paragraph, reasons)
    yield Heading("Caveats", 2)
    cause = f"that the marker or its variability causes {report.cohort.labels.event}"
    yield Bullets([*report.caveats, f"These are associations. They do not show {cause}."])


def _study(report: Report) -> Blocks:
    cohort, tables = report.cohort, report.tables
    by = f", by {cohort.labels.name(report.group)}" if report.group else ""
    yield Heading("Subjects")
    yield Table(f"The subjects at baseline, and their follow-up{by}.", tables["Data"])
    yield Note(BASELINE_NOTE)
    yield Table("The flow of subjects from the files to the analysis.", tables["Flow of subjects"])
    yield Paragraph(outcomes.censoring_in_words(cohort))
    # The flow has the exclusions, and the caveats have the doubts.
    others = [
        str(notice)
        for notice in report.notices
        if not isinstance(notice, Doubt) and (notice.cases or not notice.is_exclusion)
    ]
    if others:
        yield Bullets(others)
    curves = observed_curves if report.subject_level else curves_on_a_grid
    yield Picture(
        outcomes.curves_caption(cohort, report.group) + " The numbers at risk are below.",
        survival_with_numbers(cohort, groups_by(cohort, report.group), curves),
    )
    if report.subject_level:
        yield Picture("A sample of subjects' readings.", study.trajectories(cohort, None))


def _methods(report: Report) -> Blocks:
    paragraphs = methods(report)
    yield Heading("Methods")
    yield from map(Paragraph, paragraphs)
    names = [*paragraphs, *report.labels.values()]
    yield Note(glossary.spelt_out(" ".join(names)))
    yield Note(CITATION)


def _verdict(report: Report) -> Blocks:
    if not (report.verdict and len(report.verdict.ratios)):
        return
    yield Heading("The verdict's models")
    yield Picture(guide.forest_caption(report.verdict), verdicts.verdict_forest(report.verdict))
    yield Table("Hazard ratios per SD, with 95% intervals.", report.tables["Verdict"])
    yield Note(guide.holds_note(report.verdict))


def _models(report: Report) -> Blocks:
    if report.fits:
        yield Heading("Single models")
        yield Paragraph(
            "Each speaks only for itself. Estimates are in the data's units, and α and γ are log "
            f"hazard ratios. {findings.given_the_marker(report.cohort)}"
        )
    for fit in report.fits:
        label = report.labels[fit.id]
        yield Heading(label, 2)
        yield Paragraph(" ".join([*findings.finding(fit), *report.disagreements(fit)]))
        yield Table(f"{label}: posterior estimates.", report.printed_estimates(fit))
        yield Picture(f"{label}: hazard ratios. {findings.sd_sizes(fit)}", estimates.forest(fit))
        if fit.model.spline.size:
            yield Picture(
                findings.LEVEL_CURVE, estimates.level_curve(fit).update_layout(height=260)
            )
    if report.fits:
        yield Picture(
            f"{report.labels[report.leading.id]}: the mean trajectory at average covariates, had "
            "nobody left the study, with a 95% band.",
            estimates.mean_trajectory(report.leading).update_layout(height=240),
        )


def _comparison(report: Report) -> Blocks:
    if len(fits := report.fits) < 2:
        return
    headline, pairs = findings.comparison_finding(fits)
    yield Heading("Comparison")
    yield Paragraph(" ".join([headline, *pairs]))
    yield Table("Survival LOOIC, the lowest first.", report.tables["Survival LOOIC"])
    yield Note(findings.LOOIC_LIMITS)
    if len(fits) > 2:
        yield Picture("Differences in LOOIC.", estimates.looic_differences(fits, compare(fits)))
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
        yield Note(replicates.METHOD)
    for fit in report.fits:
        yield from _pictures_of_checks(report, fit)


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
    for fit in report.fits:
        versions = ", ".join(f"{name} {number}" for name, number in fit.versions.items())
        yield Note(f"{report.labels[fit.id]}: fit {fit.id}, seed {fit.sampling.seed}; {versions}.")
