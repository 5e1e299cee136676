"""The single models' results, in the order of the paper's section 5."""

from tbwiv_core.figures import cohort, components
from tbwiv_core.fits.comparison import ranked
from tbwiv_core.report import printed
from tbwiv_core.report.blocks import Blocks, Heading, Note, Paragraph, Picture, Table
from tbwiv_core.report.contents import Report
from tbwiv_core.wording import endings, ranking
from tbwiv_core.wording.components import explained_by, noise_comparison
from tbwiv_core.wording.posterior_table import POSTERIOR_NOTE


def model_results(report: Report) -> Blocks:
    """Yield the part of the Results that is about single models, if there are any."""
    yield from _trajectories(report)
    yield from _estimates(report)
    yield from _looic(report)


def _trajectories(report: Report) -> Blocks:
    """Yield the FPCA's eigenfunctions and the grid of subjects' curves, where there are any."""
    if report.fpca or report.grid:
        yield Heading("Trajectories", 2)
    if report.fpca:
        result, kept = report.fpca
        yield Paragraph(f"In the FPCA, {explained_by(result, kept)} {noise_comparison(result)}")
        yield Picture(
            "The FPCA's eigenfunctions, each with its share of the variance between subjects.",
            components.eigenfunctions(report.cohort, result, kept).update_layout(height=300),
        )
    if report.grid:
        yield Picture(report.grid.caption, cohort.subject_grid(report.grid, height=600))


def _estimates(report: Report) -> Blocks:
    """Yield the ranked models' hazard ratios, after their posteriors if there are several fits."""
    if not ranked(report.fits):
        return
    yield Heading("Single models", 2)
    if report.is_comparison:
        first, *further = printed.posterior_tables(report).values()
        yield Table("Posterior estimates under each model.", first)
        for panel in further:
            yield Table("Continued.", panel, is_continued=True)
        yield Note(POSTERIOR_NOTE)
    yield Table(
        "Each model's hazard ratio per SD, with its 95% interval.", printed.ratios_table(report)
    )


def _looic(report: Report) -> Blocks:
    """Yield the table of LOOIC and its conclusion, if there are several fits."""
    if not report.is_comparison:
        return
    entries = report.entries
    yield Heading("Comparison of the models", 2)
    yield Table("Survival LOOIC. Lower is better.", endings.looic_cells(entries))
    reasons = [f"{models}: {reason}" for models, reason in endings.reasons(entries)]
    yield Note(" ".join([endings.CLOSE_NOTE, ranking.clear_difference_rule(entries), *reasons]))
    yield Paragraph(" ".join(ranking.conclusion(entries)))
