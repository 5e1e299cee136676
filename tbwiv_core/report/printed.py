"""A report's tables, rounded as for print, with their titles and the notes that go under them."""

import pandas as pd

from tbwiv_core.engines.sampling import ENGINES
from tbwiv_core.exploration.groups import groups_by
from tbwiv_core.fits.comparison import in_table_order, ranked
from tbwiv_core.fits.fit import Fit
from tbwiv_core.prediction.accuracy import Accuracy
from tbwiv_core.prediction.sentences import readable_scores
from tbwiv_core.report.contents import Report
from tbwiv_core.verdicts import explained, guide
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.wording.components import readable_spectrum
from tbwiv_core.wording.endings import looic_cells
from tbwiv_core.wording.posterior_table import POSTERIOR_NOTE, posterior_panels
from tbwiv_core.wording.predictive_checks import marker_table
from tbwiv_core.wording.ranking import gains_table
from tbwiv_core.wording.study import baseline_table, flow_table
from tbwiv_core.wording.tables import looic_table, models_table, proportional_table, readable_table

Tables = dict[str, pd.DataFrame]  # by title, in order

SOUND = "Computation is sound"  # a column of the table of diagnostics

# The titles of the tables that follow the paper's section 5.
FPCA_TABLE = "Principal components"
POSTERIORS = "Posteriors of all models"
POSTERIORS_PART = f"{POSTERIORS}, part"  # with its number, for each panel after the first
LOOIC_GRID = "LOOIC by model"
GAINS = "Gains from variability"

STEPS = "Verdict"  # scripts find a workbook's sheet by this name
GRADES = "Grades of the verdict"
RATIOS = "Hazard ratios by model"


def main_tables(report: Report) -> Tables:
    """Return the tables that come first in a workbook.

    Scripts may read its sheets by number, so a new table goes in ``further_tables``.
    """
    tables = {"Data": table_one(report)}
    tables |= {report.labels[fit.id]: readable_table(fit) for fit in report.fits}
    if report.fits:
        tables["Diagnostics"] = diagnostics_table(report)
    if report.is_comparison:
        tables["Survival LOOIC"] = looic_table(report.fits)
    if report.accuracy:
        tables |= accuracy_tables(report.accuracy)
    return tables


def further_tables(report: Report) -> Tables:
    """Return the tables that come after the main ones in a workbook."""
    tables = {"Flow of subjects": flow_table(report.cohort)}
    if report.verdict and len(report.verdict.ratios):
        tables[STEPS] = guide.table(report.verdict)
    tables |= check_tables(report)
    if report.verdict:
        tables |= detail_tables(report.verdict)
    if len(report.history.table) > 1:
        tables["Questions asked"] = report.history.table
    tables |= _comparison_tables(report)
    if ranked(report.fits):
        tables[RATIOS] = ratios_table(report)
    if report.verdict:
        tables[GRADES] = grades_table(report)
    return tables


def notes(report: Report) -> dict[str, str]:
    """Return what must stand under a table in every format, by the table's title."""
    by_title = {
        "Quartiles": explained.GRADED_NOTE,
        "Absolute risks": explained.RISKS_NOTE,
        POSTERIORS: POSTERIOR_NOTE,
    }
    if report.verdict:
        by_title |= {GRADES: guide.PUBLISHED, STEPS: guide.holds_note(report.verdict)}
        for column in report.verdict.subgroups:
            by_title[f"Subgroups by {column}"] = explained.SUBGROUPS_NOTE
    return by_title


def table_one(report: Report) -> pd.DataFrame:
    """Return the subjects at baseline, split by the report's group."""
    return baseline_table(report.cohort, groups_by(report.cohort, report.group))


def estimates_table(fit: Fit) -> pd.DataFrame:
    """Return a fit's estimates with only the columns that a printed page needs.

    The worst of the chains' diagnostics are in a table of their own.
    """
    unneeded = ["SD", "P(> 0)", "R-hat", "Bulk ESS", "Tail ESS"]
    return readable_table(fit).drop(columns=unneeded, errors="ignore")


def ratios_table(report: Report) -> pd.DataFrame:
    """Return the hazard ratios of the ranked models."""
    return models_table(in_table_order(ranked(report.fits)), report.labels)


def grades_table(report: Report) -> pd.DataFrame:
    """Return the hazard ratios of the verdicts, with their grades."""
    return pd.concat(map(guide.brief_table, report.verdicts)).fillna("")


def posterior_tables(report: Report) -> Tables:
    """Return the paper's Table 4, in as many panels as a page needs."""
    fits = ranked(report.fits)
    panels = posterior_panels(fits) if fits else []
    return {
        f"{POSTERIORS_PART} {number}" if number > 1 else POSTERIORS: panel
        for number, panel in enumerate(panels, 1)
    }


def accuracy_tables(accuracy: Accuracy) -> Tables:
    """Return the scores of cross-validated forecasts, and their differences."""
    return {
        "Cross-validated accuracy": readable_scores(accuracy.scores),
        "Differences in accuracy": readable_scores(accuracy.differences),
    }


def check_tables(report: Report) -> Tables:
    """Return the fits' tests of proportional hazards, and their predictive checks of the marker."""
    tables = {}
    hazard_tests = {report.labels[fit.id]: proportional_table(fit) for fit in report.fits}
    if hazard_tests:
        tables["Proportional hazards"] = _stacked(hazard_tests)
    marker_checks = {
        report.labels[fit.id]: marker_table(fit.marker_check)
        for fit in report.fits
        if fit.marker_check
    }
    if marker_checks:
        tables["Marker checks"] = _stacked(marker_checks)
    return tables


def detail_tables(verdict: Verdict) -> Tables:
    """Return a verdict's quartiles, absolute risks and subgroups, apart from any empty table."""
    if not verdict.details:
        return {}
    tables = {
        "Quartiles": explained.quartile_table(verdict),
        "Absolute risks": explained.risk_table(verdict),
    }
    for column in verdict.subgroups:
        tables[f"Subgroups by {column}"] = explained.subgroup_table(verdict, column)
    return _without_empty(tables)


def diagnostics_table(report: Report) -> pd.DataFrame:
    """Return a row of diagnostics for each fit, without the columns that none of them has."""
    table = pd.DataFrame([_diagnostics_row(fit, report.labels[fit.id]) for fit in report.fits])
    return table.loc[:, (table != "").any()]


def _diagnostics_row(fit: Fit, label: str) -> dict[str, str]:
    """Return a fit's diagnostics by column, with a blank for each that it does not have."""
    convergence = fit.convergence
    chains = {
        "Largest R-hat": f"{convergence.rhat:.3f}",
        "Least bulk ESS": f"{convergence.ess:.0f}",
        "Divergences": f"{convergence.divergences} of {convergence.iterations:,}",
    }
    if fit.checks:  # an instant fit, which has no chains
        chains = dict.fromkeys(chains, "")
    failed = ""
    if check := fit.marker_check:
        failed = f"{check.checks['side'].astype(bool).sum()} of {len(check.checks)}"
    return {
        "Model": label,
        "Engine": ENGINES[fit.engine],
        **chains,
        "High Pareto k": str(fit.loo.unreliable),
        SOUND: "No" if convergence.problems else "Yes",
        "Marker checks failed": failed,
    }


def _comparison_tables(report: Report) -> Tables:
    """Return the tables that follow the paper's section 5, apart from any that is empty."""
    tables = {}
    if report.fpca:
        tables[FPCA_TABLE] = readable_spectrum(*report.fpca)
    if report.is_comparison:
        tables[LOOIC_GRID] = looic_cells(report.entries)
        tables[GAINS] = gains_table(report.entries)
        tables |= posterior_tables(report)
    return _without_empty(tables)


def _without_empty(tables: Tables) -> Tables:
    return {title: table for title, table in tables.items() if len(table)}


def _stacked(by_label: Tables) -> pd.DataFrame:
    """Join the fits' tables into one, with each fit's rows indented under its name."""
    rows = []
    for label, table in by_label.items():
        rows.append([label, *[""] * (table.shape[1] - 1)])
        rows += [[f"  {first}", *rest] for first, *rest in table.to_numpy()]
    return pd.DataFrame(rows, columns=table.columns)
