"""A report as a file. The HTML holds everything that it needs, and may fetch nothing."""

from collections.abc import Callable
from datetime import date
from functools import cache
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from jinja2 import Environment, StrictUndefined, Template
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from tbwiv_core.analysis.comparison import compare
from tbwiv_core.analysis.fit import Fit
from tbwiv_core.analysis.residuals import residuals
from tbwiv_core.analysis.survival import observed_curves, predicted_curves
from tbwiv_core.figures import diagnostics, estimates, forecasts, study
from tbwiv_core.judging.verdict import Verdict
from tbwiv_core.report.commands import commands
from tbwiv_core.report.contents import Report
from tbwiv_core.report.methods import methods
from tbwiv_core.report.tables import latex_bytes, xlsx_bytes
from tbwiv_core.version import __version__
from tbwiv_core.wording import accuracy, findings, outcomes, verdicts
from tbwiv_core.wording.tables import results_table

Figures = dict[str, go.Figure]  # by caption

_WIDTH = 680  # pixels, which fit A4 and Letter
_SURVIVAL_STEPS = 60


def html_bytes(report: Report) -> bytes:
    fits, survival, numbers = report.fits, _survival(report), count()

    def drawn(figure: go.Figure) -> Markup:
        figure.update_layout(width=_WIDTH, font_size=12)
        options = {"full_html": False, "include_plotlyjs": False, "config": {"staticPlot": True}}
        return Markup(figure.to_html(div_id=f"figure-{next(numbers)}", **options))

    return (
        _template()
        .render(
            report=report,
            today=date.today(),
            version=__version__,
            findings=findings,
            wording=accuracy,
            verdicts=verdicts,
            outcomes=outcomes,
            verdict_figures=_verdict_figures(report.verdict),
            methods=methods(report),
            commands=commands(report),
            data_figures=_data_figures(report, survival),
            estimate_figures=_estimate_figures,
            diagnostic_figures=lambda fit: _diagnostic_figures(report, fit, survival),
            comparison_figures=_comparison_figures(report) if len(fits) > 1 else {},
            calibration=forecasts.calibration,
            drawn=drawn,
            plotly=Markup(get_plotlyjs()),
        )
        .encode()
    )


def _workbook(report: Report) -> bytes:
    """Estimates go in unrounded, as numbers."""
    tables = report.tables | {report.labels[fit.id]: results_table(fit) for fit in report.fits}
    if report.verdict and "Verdict" in tables:
        tables["Verdict"] = report.verdict.ratios.reset_index()
    if len(report.fits) > 1:
        tables["Survival LOOIC"] = compare(report.fits)
    if report.accuracy:
        tables["Cross-validated accuracy"] = report.accuracy.scores
        tables["Differences in accuracy"] = report.accuracy.differences
        tables["Calibration"] = report.accuracy.calibration
    return xlsx_bytes(tables)


FORMATS: dict[str, Callable[[Report], bytes]] = {
    "html": html_bytes,
    "tex": lambda report: latex_bytes(report.tables),
    "xlsx": _workbook,
}


@cache
def _template() -> Template:
    source = Path(__file__).with_name("report.html.jinja").read_text(encoding="utf-8")
    return Environment(autoescape=True, undefined=StrictUndefined).from_string(source)


def _survival(report: Report) -> list[pd.DataFrame]:
    """The steps are subjects' event times, so by default they are read off on a grid."""

    def on_grid(steps: pd.DataFrame) -> pd.DataFrame:
        grid = np.linspace(steps["time"].iloc[0], steps["time"].iloc[-1], _SURVIVAL_STEPS)
        return steps.iloc[np.searchsorted(steps["time"], grid, "right") - 1].assign(time=grid)

    curves = observed_curves(report.cohort)
    return curves if report.subject_level else list(map(on_grid, curves))


def _verdict_figures(verdict: Verdict | None) -> Figures:
    if not (verdict and len(verdict.ratios)):
        return {}
    return {verdicts.FOREST: estimates.verdict_forest(verdict)}


def _data_figures(report: Report, survival: list[pd.DataFrame]) -> Figures:
    figures = {outcomes.curves_caption(report.cohort): study.survival(report.cohort, survival)}
    if report.subject_level:
        figures["A sample of subjects' readings."] = study.trajectories(report.cohort, None)
    return figures


def _estimate_figures(fit: Fit) -> Figures:
    figures = {"Hazard ratios, with 95% intervals.": estimates.forest(fit)}
    if fit.model.spline.size:
        figures[findings.LEVEL_CURVE] = estimates.level_curve(fit).update_layout(height=260)
    return figures | {
        "The mean trajectory at average covariates, had nobody left the study.": (
            estimates.mean_trajectory(fit).update_layout(height=240)
        ),
    }


def _diagnostic_figures(report: Report, fit: Fit, survival: list[pd.DataFrame]) -> Figures:
    check = diagnostics.survival_check(fit, survival, predicted_curves(fit))
    figures = {"predicted against observed outcomes.": check.update_layout(height=260)}
    if not fit.checks:
        traces = diagnostics.traces(fit).update_annotations(font_size=10)
        figures = {"traces, one colour a chain.": traces} | figures
    if report.subject_level:
        figures["residuals."] = diagnostics.residuals_against(fit, residuals(fit), "time")
        figures["subjects' Pareto k, with every one above the line."] = diagnostics.pareto_k(fit)
    return figures


def _comparison_figures(report: Report) -> Figures:
    fits = report.fits
    figures = {"Differences in LOOIC.": estimates.looic_differences(fits, compare(fits))}
    for parameter, title in estimates.shared_associations(fits).items():
        if sum(parameter in fit.parameters.index for fit in fits) > 1:
            figures[f"{title}."] = estimates.associations(fits, parameter)
    return figures
