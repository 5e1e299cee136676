"""Outcomes as start and stop rows, where each row takes up from the one before."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tbwiv_core.common.codes import Doubt, Note
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import counted
from tbwiv_core.data.cases import subject_cases
from tbwiv_core.data.reading.table import words_of
from tbwiv_core.data.remedies import ENTER_AT_FIRST_VISIT
from tbwiv_core.data.roles.clock import Clock
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.selection import Selection


@dataclass(frozen=True, eq=False)
class StartStopRows:
    """What a table of start and stop rows says about each subject's time at risk.

    ``subjects`` is indexed by id. It has ``followup``, and ``entry`` if the rows start at the entry
    column.
    """

    subjects: pd.DataFrame
    notices: list[Notice]


def read_start_stop_rows(
    source: Selection,
    ends: dict[str, pd.Series],
    entries: pd.Series | None,
    visit_times: pd.Series | None,
    columns: Columns,
    clock: Clock,
) -> StartStopRows | None:
    """Return each subject's time at risk if the table has start and stop rows, and else None.

    ``ends`` has each row's time in each follow-up column, of which there must be only one.
    """
    (name, stops), *others = ends.items()
    if others or not (stops.groupby(source.ids).nunique() > 1).any():
        return None
    for start in _possible_starts(source, (entries, visit_times), clock):
        rows = pd.DataFrame({"id": source.ids, "start": start, "stop": stops}).dropna(subset="id")
        known = rows.dropna().drop_duplicates().sort_values(["id", "start", "stop"])
        gaps = (known["start"] - known.groupby("id")["stop"].shift()).dropna()
        if not _are_consecutive(known, gaps):
            continue
        by_subject = rows.groupby("id")
        first_start, last_stop = by_subject["start"].min(), by_subject["stop"].max()
        is_left_open = by_subject["start"].max() > last_stop
        subjects = last_stop.mask(is_left_open).to_frame("followup")
        if start is entries:
            subjects["entry"] = first_start
        fact = f"The rows are start and stop rows, so follow-up ends at the last {name!r}"
        with_gaps = known["id"][gaps.index[gaps > _usual_gap(gaps) + 1e-9]].unique()
        notices = [
            Notice(Note.START_STOP_ROWS, fact),
            *_gap_doubts(pd.Index(with_gaps)),
            *_late_start_doubts(first_start, columns),
        ]
        return StartStopRows(subjects, notices)
    return None


def _possible_starts(
    source: Selection, given: Iterable[pd.Series | None], clock: Clock
) -> Iterator[pd.Series]:
    """Yield the ``given`` times, and then those of each column that is named like a start."""
    yield from (times for times in given if times is not None)
    for name in source.table.columns:
        if re.search(r"\b(t?start|begin|from)", words_of(name)):
            with suppress(InputError):  # it holds no times
                yield clock.times(source.column(name))


def _usual_gap(gaps: pd.Series) -> float:
    """Return the median gap: 0, or one day if each row starts the day after the last stops."""
    return float(gaps.median())


def _are_consecutive(rows: pd.DataFrame, gaps: pd.Series) -> bool:
    """Return whether no rows overlap, and most start one short gap after the one before stops."""
    lengths = rows["stop"] - rows["start"]
    if gaps.empty or (lengths < 0).any() or (gaps < -1e-9).any():
        return False
    usual_gap = _usual_gap(gaps)
    return bool(np.isclose(gaps, usual_gap).mean() > 0.5 and usual_gap < lengths.median() / 5)


def _gap_doubts(ids: pd.Index) -> list[Notice]:
    """Warn that these subjects, if there are any, count as at risk between their rows."""
    reason = (
        f"For {counted(len(ids), 'subject')}, a row starts later than the one before it stops. "
        "They count as at risk in between"
    )
    return [Notice(Doubt.GAPS_BETWEEN_ROWS, reason, cases=subject_cases(ids))] if len(ids) else []


def _late_start_doubts(first_start: pd.Series, columns: Columns) -> list[Notice]:
    """Warn of subjects whose first row starts late, if the study has no delayed entry."""
    late = first_start.index[first_start > max(first_start.min(), columns.origin or 0)]
    if columns.has_entry or late.empty:
        return []
    reason = (
        f"For {counted(len(late), 'subject')}, the first row starts after time zero, yet they "
        "count as at risk from then"
    )
    remedies = (ENTER_AT_FIRST_VISIT,)
    return [Notice(Doubt.LATE_FIRST_ROW, reason, remedies=remedies, cases=subject_cases(late))]
