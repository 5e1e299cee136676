"""A report as a file, in each of its formats."""

from collections.abc import Callable

from tbwiv_core.analysis.comparison import compare
from tbwiv_core.report.contents import Report
from tbwiv_core.report.html import html_bytes
from tbwiv_core.report.sections import blocks
from tbwiv_core.report.tables import latex_bytes, xlsx_bytes
from tbwiv_core.report.word import word_bytes
from tbwiv_core.wording.tables import results_table


def _workbook(report: Report) -> bytes:
    """Estimates go in unrounded, as numbers."""
    tables = report.main_tables | {report.labels[fit.id]: results_table(fit) for fit in report.fits}
    if len(report.fits) > 1:
        tables["Survival LOOIC"] = compare(report.fits)
    if report.accuracy:
        tables["Cross-validated accuracy"] = report.accuracy.scores
        tables["Differences in accuracy"] = report.accuracy.differences
        tables["Calibration"] = report.accuracy.calibration
    tables |= report.further_tables
    if report.verdict and "Verdict" in tables:
        tables["Verdict"] = report.verdict.ratios.reset_index()
    return xlsx_bytes(tables)


FORMATS: dict[str, Callable[[Report], bytes]] = {
    "docx": lambda report: word_bytes(blocks(report)),
    "html": lambda report: html_bytes(blocks(report)),
    "tex": lambda report: latex_bytes(report.tables),
    "xlsx": _workbook,
}
