"""What a paper would print: one conclusion, its caveats, the methods and the main results."""

from datetime import date

from tbwiv_core.exploration.groups import groups_by
from tbwiv_core.figures.survival import survival_with_numbers
from tbwiv_core.fits.comparison import in_table_order
from tbwiv_core.fits.survival import curves_on_a_grid, curves_start, observed_curves
from tbwiv_core.report import printed
from tbwiv_core.report.blocks import (
    Blocks,
    Bullets,
    Heading,
    Note,
    Paragraph,
    Picture,
    Table,
)
from tbwiv_core.report.comparison import model_results
from tbwiv_core.report.contents import Report
from tbwiv_core.report.methods import CITATION, methods
from tbwiv_core.verdicts import explained
from tbwiv_core.verdicts.conclusion import study_in_brief
from tbwiv_core.verdicts.rule import Grade
from tbwiv_core.version import __version__
from tbwiv_core.wording import glossary, outcomes
from tbwiv_core.wording.equations import equations, key_to_symbols
from tbwiv_core.wording.study import BASELINE_NOTE


def main_text(report: Report) -> Blocks:
    """Yield the blocks of the main text, with no numbers in their captions yet."""
    yield from _opening(report)
    yield from _methods(report)
    yield from _subjects(report)
    yield from model_results(report)
    yield from _verdict(report)


def _opening(report: Report) -> Blocks:
    """Yield the title, the conclusion and its caveats."""
    yield Heading(report.name, 0)
    holds = "holds data" if report.subject_level or report.grid else "holds no data"
    yield Note(
        f"Written by TB-WIV {__version__} on {date.today()}. It {holds} on individual subjects."
    )
    yield Heading("Conclusion")
    headline, reasons = report.conclusion
    yield Paragraph(study_in_brief(report.cohort), headline)
    yield from map(Paragraph, reasons)
    yield Heading("Caveats", 2)
    cause = f"that the marker or its variability causes {report.cohort.labels.event}"
    yield Bullets([*report.caveats, f"These are associations. They do not show {cause}."])


def _methods(report: Report) -> Blocks:
    """Yield the Methods: their paragraphs, the models' equations, abbreviations and citation."""
    paragraphs = methods(report)
    yield Heading("Methods")
    yield from map(Paragraph, paragraphs)
    if report.fits:
        yield Heading("The models", 2)
        yield from equations(report.cohort, [fit.spec for fit in in_table_order(report.fits)])
        yield Note(key_to_symbols(report.cohort))
    texts = [*paragraphs, *report.labels.values()]
    yield Note(glossary.spelt_out(" ".join(texts)))
    yield Note(CITATION)


def _subjects(report: Report) -> Blocks:
    """Yield the start of the Results: Table 1 and the survival curves."""
    cohort = report.cohort
    groups = groups_by(cohort, report.group)
    by = f", by {cohort.labels.name(report.group)}" if report.group else ""
    yield Heading("Results")
    yield Table(f"The subjects at baseline, and their follow-up{by}.", printed.table_one(report))
    yield Note(BASELINE_NOTE)
    caption = outcomes.curves_caption(cohort, report.group, curves_start(cohort, groups.values()))
    curves = observed_curves if report.subject_level else curves_on_a_grid
    yield Picture(
        f"{caption} The numbers at risk are below.", survival_with_numbers(cohort, groups, curves)
    )


def _verdict(report: Report) -> Blocks:
    """Yield the verdict's ratios, and the details of what is robust.

    The supplement has all the details, robust or not.
    """
    verdict = report.verdict
    if not verdict or not len(verdict.checks):
        return
    if report.fits:
        yield Heading("Does it hold? The verdict", 2)
    caption = "Hazard ratios per SD of variability, with 95% intervals."
    yield Table(caption, printed.grades_table(report))
    yield Note(printed.notes(report)[printed.GRADES])
    for kind, answer in verdict.answers.items():
        if answer.verdict == Grade.ROBUST and verdict.details:
            sentences = [explained.graded(verdict, kind), explained.risks(verdict, kind)]
            sentences += [
                explained.subgroups(verdict, column, kind) for column in verdict.subgroups
            ]
            sentences += [explained.other_markers(other, kind) for other in report.adjusted]
            yield Paragraph(" ".join([*sentences, "These figures are by the second method."]))
