"""A report as a file, in each of its formats."""

from collections.abc import Callable

from tbwiv_core.figures.files.pictures import font_notice
from tbwiv_core.fits.comparison import compare
from tbwiv_core.report.contents import SOUND, Report
from tbwiv_core.report.html import html_bytes
from tbwiv_core.report.sections import blocks
from tbwiv_core.report.tables import latex_bytes, xlsx_bytes
from tbwiv_core.report.word import word_bytes
from tbwiv_core.wording.tables import results_table


def _workbook(report: Report) -> bytes:
    """Estimates go in unrounded, as numbers. Scripts read its sheets and columns by name."""
    tables = report.main_tables | {report.labels[fit.id]: results_table(fit) for fit in report.fits}
    if report.fits:
        tables["Diagnostics"] = tables["Diagnostics"].rename(columns={SOUND: "Passed its checks"})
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


def notices_of(report: Report, kind: str) -> list[str]:
    """What this format cannot show."""
    cohort = report.cohort
    levels = (level for own in cohort.levels.values() for level in own)
    texts = [
        cohort.labels.marker,
        *cohort.given_labels.values(),
        *cohort.columns.predictors,
        *levels,
    ]
    return list(filter(None, [font_notice(texts)])) if kind == "docx" else []
