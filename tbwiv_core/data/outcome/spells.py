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
from tbwiv_core.data.cases import of_subjects
from tbwiv_core.data.reading.table import words_of
from tbwiv_core.data.remedies import ENTER_AT_FIRST_VISIT
from tbwiv_core.data.roles.clock import Clock
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.selection import Selection


@dataclass(frozen=True, eq=False)
class Spells:
    """``subjects`` has ``followup``, and ``entry`` if the rows start at the entry column."""

    subjects: pd.DataFrame
    notices: list[Notice]


def read_spells(
    source: Selection,
    timed: dict[str, pd.Series | None],
    ends: dict[str, pd.Series],
    columns: Columns,
    clock: Clock,
) -> Spells | None:
    """None unless the rows are such. ``timed`` has the times of ``entry`` and of each ``visit``."""
    (name, stops), *others = ends.items()
    if others or not (stops.groupby(source.ids).nunique() > 1).any():
        return None
    for start in _possible_starts(source, timed.values(), clock):
        rows = pd.DataFrame({"id": source.ids, "start": start, "stop": stops}).dropna(subset="id")
        known = rows.dropna().drop_duplicates().sort_values(["id", "start", "stop"])
        gaps = (known["start"] - known.groupby("id")["stop"].shift()).dropna()
        if not _follow_on(known, gaps):
            continue
        by_subject = rows.groupby("id")
        first, last = by_subject["start"].min(), by_subject["stop"].max()
        subjects = last.mask(by_subject["start"].max() > last).to_frame("followup")  # left open
        if start is timed["entry"]:
            subjects["entry"] = first
        fact = f"The rows are start and stop rows, so follow-up ends at the last {name!r}"
        said = Notice(Note.START_STOP_ROWS, fact)
        broken = known["id"][gaps.index[gaps > _usual(gaps) + 1e-9]].unique()
        return Spells(subjects, [said, *_gaps(pd.Index(broken)), *_late_starts(first, columns)])
    return None


def _possible_starts(
    source: Selection, given: Iterable[pd.Series | None], clock: Clock
) -> Iterator[pd.Series]:
    yield from (times for times in given if times is not None)
    for name in source.table.columns:
        if re.search(r"\b(t?start|begin|from)", words_of(name)):
            with suppress(InputError):  # it holds no times
                yield clock.times(source.column(name))


def _usual(gaps: pd.Series) -> float:
    """0, or one day if each row starts on the day after the last one's stop."""
    return float(gaps.median())


def _follow_on(rows: pd.DataFrame, gaps: pd.Series) -> bool:
    lengths = rows["stop"] - rows["start"]
    if gaps.empty or (lengths < 0).any() or (gaps < -1e-9).any():
        return False
    return bool(np.isclose(gaps, _usual(gaps)).mean() > 0.5 and _usual(gaps) < lengths.median() / 5)


def _gaps(ids: pd.Index) -> list[Notice]:
    reason = (
        f"For {counted(len(ids), 'subject')}, a row starts later than the one before it stops. "
        "They count as at risk in between"
    )
    return [Notice(Doubt.GAPS_BETWEEN_ROWS, reason, cases=of_subjects(ids))] if len(ids) else []


def _late_starts(first: pd.Series, columns: Columns) -> list[Notice]:
    late = first.index[first > max(first.min(), columns.origin or 0)]
    if columns.has_entry or late.empty:
        return []
    reason = (
        f"For {counted(len(late), 'subject')}, the first row starts after time zero, yet they "
        "count as at risk from then"
    )
    return [
        Notice(
            Doubt.LATE_FIRST_ROW, reason, cases=of_subjects(late), remedies=(ENTER_AT_FIRST_VISIT,)
        )
    ]
