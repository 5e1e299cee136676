"""A report as a file, in each of its formats."""

from collections.abc import Callable

import pandas as pd

from tbwiv_core.exploration.components import spectrum_table
from tbwiv_core.figures.files.pictures import font_notice
from tbwiv_core.fits.comparison import compare, ranked
from tbwiv_core.fits.names import labels_for_scripts
from tbwiv_core.report.contents import (
    FPCA_TABLE,
    GAINS,
    GRADES,
    LOOIC_GRID,
    POSTERIORS,
    SOUND,
    STEPS,
    Report,
)
from tbwiv_core.report.html import html_bytes
from tbwiv_core.report.sections import blocks
from tbwiv_core.report.tables import latex_bytes, xlsx_bytes
from tbwiv_core.report.word import word_bytes
from tbwiv_core.verdicts import explained, guide
from tbwiv_core.wording.endings import looic_cells
from tbwiv_core.wording.posterior_table import posterior_numbers
from tbwiv_core.wording.ranking import gains_numbers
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
    tables |= _numbers_of_comparison(report) | _numbers_of_verdict(report)
    for title in list(report.posterior_panels)[1:]:  # one sheet has room for all the models
        del tables[title]
    return xlsx_bytes(tables, _sheet_names(report))


def _numbers_of_verdict(report: Report) -> dict[str, pd.DataFrame]:
    if not (verdict := report.verdict):
        return {}
    tables = {GRADES: pd.concat(map(guide.grades, report.verdicts))}
    if STEPS in report.tables:
        steps = guide.steps(verdict)[["label", "passes"]].rename(columns={"passes": "passes_step"})
        tables[STEPS] = verdict.ratios.join(steps).reset_index()
    if verdict.details and len(details := explained.details_as_numbers(verdict)):
        tables["Details, unrounded"] = details
    return tables


def _latex(report: Report) -> bytes:
    """The grades come before the steps, which a reader could otherwise take for the answer."""
    titles = list(report.tables)
    if STEPS in titles:
        titles.remove(GRADES)
        titles.insert(titles.index(STEPS), GRADES)
    return latex_bytes({title: report.tables[title] for title in titles}, report.notes)


def _numbers_of_comparison(report: Report) -> dict[str, pd.DataFrame]:
    tables = {}
    if report.fpca:
        tables[FPCA_TABLE] = spectrum_table(report.fpca[0])[: report.fpca[1]]
    if report.is_comparison and (fits := ranked(report.fits)):
        tables[POSTERIORS] = posterior_numbers(fits)
        tables[LOOIC_GRID] = looic_cells(report.entries, as_numbers=True)
    if GAINS in report.tables:
        tables[GAINS] = gains_numbers(report.entries)
    return tables


def _sheet_names(report: Report) -> dict[str, str]:
    """Scripts find a fit's sheet by the name that they know, which leaves its settings out."""
    known = labels_for_scripts(report.fits)
    return {report.labels[fit.id]: known[fit.id] for fit in report.fits}


FORMATS: dict[str, Callable[[Report], bytes]] = {
    "docx": lambda report: word_bytes(blocks(report)),
    "html": lambda report: html_bytes(blocks(report)),
    "tex": _latex,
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
