"""The screen, which tries many markers and outcomes by the method that sees only the past."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Lock
from typing import Any

import pandas as pd
from numpy.linalg import LinAlgError
from scipy.special import ndtr
from scipy.stats import false_discovery_control
from threadpoolctl import threadpool_limits

from tbwiv_core.common.errors import LOST_PRECISION, FitFailure, InputError
from tbwiv_core.common.progress import Progress
from tbwiv_core.common.system import usable_cores
from tbwiv_core.common.text import agreeing, capitalised, counted
from tbwiv_core.data.reading.read import Source, as_table
from tbwiv_core.data.reading.table import Sources
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.study.menu import Menu
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.verdicts import sentences
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.grading import Grading
from tbwiv_core.verdicts.ratio import Ratio
from tbwiv_core.verdicts.readings import Readings
from tbwiv_core.verdicts.steps import KINDS, PAST_ADJUSTED, base_model_for
from tbwiv_core.wording.findings import ratio_text

COLUMNS = ["marker", "outcome", "kind", *Ratio._fields, "p", "q", "events", "why", "question"]
LEAD = 0.05  # a row whose q is under it deserves a verdict
NOTE = (
    "This is a screen, and not a verdict. It uses only the method that sees past readings, fully "
    "adjusted, which a change in the marker just before the event can fool. q is the false "
    "discovery rate over all its rows. Get the verdict on a row before you report it, and say that "
    "it came from a screen."
)
Row = dict[str, Any]

_MOST_AT_ONCE = 4  # questions, each of which may need much memory
_TABLES_LOCK = Lock()  # the questions share their tables, and the tables' caches


def screen(
    visits: Source,
    questions: Sequence[Columns],
    *,
    subjects: Source | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Find which of several markers or outcomes deserve a verdict. Nothing is saved.

    Args:
        visits: The table of readings, as a path or a data frame.
        questions: The columns of each marker and outcome to try.
        subjects: The table of outcomes, if they are not in ``visits``.
        progress: A function that is called now and then with the stage and the fraction done.

    Returns:
        A row for each question, event and kind of variability, with its ``ratio`` per SD beside all
        the rivals, ``p``, and Benjamini and Hochberg's ``q``. A row with no estimate says ``why``.
        ``question`` is its place among the questions.
    """
    if not questions:
        raise InputError("A screen needs at least one question.")
    tables: Sources = (as_table(visits, "visits", questions[0].reading_columns),)
    if subjects is not None:
        tables += (as_table(subjects, "subjects", [questions[0].outcomes_id]),)
    return screened(Menu(tables), questions, progress, with_competing=True)


def screened(
    menu: Menu, questions: Sequence[Columns], progress: Progress | None, *, with_competing: bool
) -> pd.DataFrame:
    """Return the table that ``screen`` describes, for a study that has already been read."""
    report = progress or (lambda stage, fraction: None)
    rows = []
    report("Screening", 0.0)
    with threadpool_limits(1), ThreadPoolExecutor(min(usable_cores(), _MOST_AT_ONCE)) as threads:
        try:
            results = threads.map(partial(_question_rows, menu, with_competing), questions)
            for place, question_rows in enumerate(results):
                rows += [row | {"question": place} for row in question_rows]
                report("Screening", (place + 1) / len(questions))
        finally:
            threads.shutdown(cancel_futures=True)
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"p": float, "q": float})
    is_tested = table["p"].notna()
    table.loc[is_tested, "q"] = false_discovery_control(table["p"][is_tested])
    return table


def _question_rows(menu: Menu, with_competing: bool, question: Columns) -> list[Row]:
    """Return one question's rows. If it cannot be analysed, they say why."""
    marker, outcome = question.marker, question.event_name
    try:
        with _TABLES_LOCK:
            marker, outcome = menu.marker_name(question), menu.outcome_name(question)
            cohort = menu.cohort(question)
            check_fittable(cohort)
        evidence = Evidence(Readings(cohort).on_best_scale(), base_model_for(question))
        outcomes = [outcome]
        if with_competing:
            outcomes += cohort.cause_labels[1:]
        rows = [
            _row(Grading(evidence, kind, cause)) | {"outcome": name}
            for cause, name in enumerate(outcomes)
            for kind in KINDS
        ]
    except (InputError, LinAlgError) as error:
        why = error if isinstance(error, InputError) else FitFailure(LOST_PRECISION)
        rows = [{"outcome": outcome, "kind": kind, "why": str(why)} for kind in KINDS]
    return [{"marker": marker} | row for row in rows]


def _row(grading: Grading) -> Row:
    """Return the figures of one kind of variability and one event."""
    ratio = grading.ratio(PAST_ADJUSTED)
    return ratio._asdict() | {
        "kind": grading.kind,
        "p": 2 * ndtr(-abs(ratio.z)) if ratio.exists else math.nan,
        "events": grading.detectability.events,
        "why": "" if ratio.exists else sentences.provisional(grading),
    }


def summary(table: pd.DataFrame) -> str:
    """Say how many of a screen's tests are leads, and how many rows had no estimate."""
    tests = int(table["q"].count())
    leads = int((table["q"] < LEAD).sum())
    missing = len(table) - tests
    text = f"{leads} of {counted(tests, 'test')} {agreeing(leads, 'has', 'have')} q under {LEAD}."
    if missing:
        text += f" {counted(missing, 'more row')} had no estimate, which is not the lack of a link."
    return text


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """Return a screen's table written out for a reader, with the smallest p first."""
    rows = table.sort_values("p", kind="stable")
    ratios = rows[list(Ratio._fields)].to_numpy(float)
    shown = {
        "Marker": rows["marker"],
        "Outcome": rows["outcome"],
        "Kind": rows["kind"],
        "Hazard ratio per SD": [ratio_text(*ratio) for ratio in ratios],
        "p": rows["p"].map(_probability_text),
        "q": rows["q"].map(_probability_text),
    }
    return pd.DataFrame(shown)


def gaps(table: pd.DataFrame) -> list[str]:
    """Say why rows have no estimate, giving each reason once for a marker."""
    pairs = table.loc[table["why"] != "", ["marker", "why"]].drop_duplicates()
    return [f"{capitalised(marker)}: {why}" for marker, why in pairs.to_numpy()]


def _probability_text(value: float) -> str:
    if math.isnan(value):
        return ""
    return "< 0.001" if value < 0.001 else f"{value:.3f}"
