"""A report as a file, in each of its formats."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from tbwiv_core.exploration.components import spectrum_table
from tbwiv_core.figures.files.pictures import font_notice
from tbwiv_core.fits.comparison import compare, ranked
from tbwiv_core.fits.names import labels_for_scripts
from tbwiv_core.report.blocks import Block, Blocks, Picture, Table
from tbwiv_core.report.contents import Report
from tbwiv_core.report.html import html_bytes
from tbwiv_core.report.main_text import main_text
from tbwiv_core.report.printed import (
    FPCA_TABLE,
    GAINS,
    GRADES,
    LOOIC_GRID,
    POSTERIORS,
    POSTERIORS_PART,
    SOUND,
    STEPS,
    further_tables,
    main_tables,
    notes,
)
from tbwiv_core.report.supplement import supplement
from tbwiv_core.report.tables import latex_bytes, xlsx_bytes
from tbwiv_core.report.word import word_bytes
from tbwiv_core.verdicts import explained, guide
from tbwiv_core.wording.endings import looic_cells
from tbwiv_core.wording.posterior_table import posterior_numbers
from tbwiv_core.wording.ranking import gains_numbers
from tbwiv_core.wording.tables import results_table


def _blocks(report: Report) -> list[Block]:
    """Return the whole document: a few pages of main text, and then the supplement."""
    return [*_numbered(main_text(report), ""), *_numbered(supplement(report), "S")]


def _numbered(blocks: Blocks, prefix: str) -> Blocks:
    """Yield the blocks with a number, such as ``Table S2``, at the start of each caption."""
    counts = Counter[str]()
    for block in blocks:
        if isinstance(block, Table | Picture):
            kind = "Table" if isinstance(block, Table) else "Figure"
            if not (isinstance(block, Table) and block.is_continued):
                counts[kind] += 1
            block = replace(block, caption=f"{kind} {prefix}{counts[kind]}. {block.caption}")
        yield block


def _workbook(report: Report) -> bytes:
    """Return the report's tables as an Excel workbook, with the estimates as unrounded numbers.

    Scripts read its sheets and columns by name.
    """
    tables = main_tables(report)
    tables |= {report.labels[fit.id]: results_table(fit) for fit in report.fits}
    if report.fits:
        tables["Diagnostics"] = tables["Diagnostics"].rename(columns={SOUND: "Passed its checks"})
    if report.is_comparison:
        tables["Survival LOOIC"] = compare(report.fits)
    if report.accuracy:
        tables["Cross-validated accuracy"] = report.accuracy.scores
        tables["Differences in accuracy"] = report.accuracy.differences
        tables["Calibration"] = report.accuracy.calibration
    for title, table in further_tables(report).items():
        if not title.startswith(POSTERIORS_PART):  # one sheet has room for all the models
            tables[title] = table
    tables |= _numbers_of_comparison(report) | _numbers_of_verdict(report)
    return xlsx_bytes(tables, _sheet_names(report))


def _numbers_of_verdict(report: Report) -> dict[str, pd.DataFrame]:
    """Return the verdict's tables as unrounded numbers, by title."""
    verdict = report.verdict
    if not verdict:
        return {}
    tables = {GRADES: pd.concat(map(guide.grades, report.verdicts))}
    if len(verdict.ratios):
        steps = guide.steps(verdict)[["label", "passes"]].rename(columns={"passes": "passes_step"})
        tables[STEPS] = verdict.ratios.join(steps).reset_index()
    if verdict.details:
        details = explained.details_as_numbers(verdict)
        if len(details):
            tables["Details, unrounded"] = details
    return tables


def _latex(report: Report) -> bytes:
    """Return the report's tables as LaTeX.

    The grades come before the steps, which a reader could otherwise take for the answer.
    """
    tables = main_tables(report) | further_tables(report)
    titles = list(tables)
    if STEPS in titles:
        titles.remove(GRADES)
        titles.insert(titles.index(STEPS), GRADES)
    return latex_bytes({title: tables[title] for title in titles}, notes(report))


def _numbers_of_comparison(report: Report) -> dict[str, pd.DataFrame]:
    """Return the tables that follow the paper's section 5 as unrounded numbers, by title."""
    tables = {}
    if report.fpca:
        result, kept = report.fpca
        tables[FPCA_TABLE] = spectrum_table(result)[:kept]
    fits = ranked(report.fits)
    if report.is_comparison and fits:
        tables[POSTERIORS] = posterior_numbers(fits)
        tables[LOOIC_GRID] = looic_cells(report.entries, as_numbers=True)
        gains = gains_numbers(report.entries)
        if len(gains):
            tables[GAINS] = gains
    return tables


def _sheet_names(report: Report) -> dict[str, str]:
    """Return the name of each fit's sheet, by the title of its table.

    Scripts find a fit's sheet by the name that they know, which leaves its settings out.
    """
    script_labels = labels_for_scripts(report.fits)
    return {report.labels[fit.id]: script_labels[fit.id] for fit in report.fits}


# For each extension, the function that returns the contents of such a file.
FORMATS: dict[str, Callable[[Report], bytes]] = {
    "docx": lambda report: word_bytes(_blocks(report)),
    "html": lambda report: html_bytes(_blocks(report)),
    "tex": _latex,
    "xlsx": _workbook,
}


def format_notices(report: Report, kind: str) -> list[str]:
    """Say what this format cannot show: in Word's figures, letters that no font here has."""
    if kind != "docx":
        return []
    cohort = report.cohort
    texts = [cohort.labels.marker, *cohort.given_labels.values(), *cohort.columns.predictors]
    for levels in cohort.levels.values():
        texts += levels
    notice = font_notice(texts)
    return [notice] if notice else []
