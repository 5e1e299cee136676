"""One clock for visits, entry and follow-up. Dates become time since each subject's start."""

import re
from dataclasses import dataclass, replace

import pandas as pd

from tbwiv_core.data.notices import Doubt, Notice, of_rows, of_subjects
from tbwiv_core.data.reading import dates
from tbwiv_core.data.reading.table import Table, words_of
from tbwiv_core.data.remedies import Choice, Remedy, as_missing
from tbwiv_core.data.roles.columns import DATE_UNITS, VisitColumns
from tbwiv_core.errors import InputError, Question
from tbwiv_core.text import a_few, counted

# Some hospitals shift their dates by two centuries, to hide them.
_POSSIBLE_DAYS = dates.day_in("1678-01-01") or 0, dates.day_in("2262-01-01") or 0
_SURELY_SWAPPED = 8  # different dates; so many are all early in the month once in 1,700 times


@dataclass(frozen=True, eq=False)
class Column:
    """A column with the id of each of its rows."""

    table: Table
    name: str
    ids: pd.Series

    @property
    def holds_dates(self) -> bool:
        return dates.holds_dates(self.table, self.name)

    def cases(self, cells: pd.Series) -> tuple[str, ...]:
        """The first of each subject's ``cells``, with its row."""
        rows = pd.DataFrame({"cell": cells, "id": self.ids[cells.index]}).drop_duplicates()
        return tuple(f"{cell} in row {row} for subject {id}" for row, cell, id in rows.itertuples())


@dataclass(frozen=True, eq=False)
class Clock:
    """``starts`` is each id's start, in days. Without it, times are numbers as they stand."""

    starts: pd.Series | None = None
    unit: str | None = None
    order: str | None = None
    notices: tuple[Notice, ...] = ()

    def days(self, column: Column) -> pd.Series:
        """Since 1970."""
        found = dates.days(column.table, column.name, self.order)
        text = column.table.text(column.name)
        if len(cells := text[found.notna() & ~found.between(*_POSSIBLE_DAYS)]):
            raise Choice(
                f"Column {column.name!r} of {column.table.name} has impossible dates: "
                f"{a_few(column.cases(cells))}. Correct them. If one stands for 'still followed', "
                "put the date of the last contact in its place. A visit or a subject whose date is "
                "missing is left out.",
                as_missing(column.name, cells.unique()),
            )
        if len(cells := dates.half_converted(column.table, column.name)) >= _SURELY_SWAPPED:
            return found.mask(text.isin(cells), dates.swapped(found))
        return found

    def times(self, column: Column) -> pd.Series:
        if self.starts is None or self.unit is None or not column.holds_dates:
            return column.table.numbers(column.name)
        elapsed = self.days(column) - column.ids.map(self.starts)
        return elapsed / DATE_UNITS[self.unit]


def clock_for(
    roles: VisitColumns, visit: Column | None, others: list[Column], start: Column | None
) -> Clock:
    """``visit`` is None in a wide table. With no ``start``, time runs from the first visit."""
    timed = [visit, *others] if visit else others
    dated = [column for column in timed if column.holds_dates]
    if not dated:
        if start or roles.date_unit:
            raise InputError("A start date or a unit for dates is set, but no time is a date.")
        return Clock()
    names = a_few(repr(column.name) for column in dated)
    if start is None and visit not in dated:
        raise Question(
            f"There are dates in {names}, but the visits' times are numbers. "
            "Choose the column with each subject's start date.",
            "start",
        )
    if roles.date_unit is None and (len(dated) < len(timed) or visit is None):
        raise Question(
            f"There are dates in {names}, but other times are numbers. Say which unit they are in.",
            "date_unit",
        )

    first = start or dated[0]
    read = [(column.table, column.name) for column in (*dated, first)]
    order, unit = dates.date_order(read, roles.date_order), roles.date_unit or "years"
    clock = Clock(unit=unit, order=order)
    distinct = {(id(column.table), column.name): column for column in (*dated, first)}.values()
    mixed = [note for each in distinct for note in _mixed(each, order, roles.date_order)]
    by_subject = clock.days(first).groupby(first.ids)
    if start and (varies := by_subject.nunique() > 1).any():
        raise InputError(
            f"The start date {start.name!r} varies for subject {a_few(varies.index[varies])}."
        )
    note = f"Dates in {names} were converted to {unit} since "
    note += repr(start.name) if start else "each subject's first visit"
    note += f", with the {dates.ORDERS[order]}" if order else ""
    starts, moved = by_subject.min(), list[Notice]()
    if any(dates.has_short_year(*each).any() for each in read):
        note += ", and with two-digit years taken as 1969 to 2068"
        if start:
            starts, moved = _born_in_time(start, starts, dated, clock)
    return replace(clock, starts=starts, notices=(Notice(note), *mixed, *moved))


def _mixed(column: Column, order: str | None, stated: str | None) -> list[Notice]:
    """Dates that a spreadsheet half converted are put right only once the user gives the order."""
    cells = dates.half_converted(column.table, column.name)
    if cells.empty or order is None:
        return []
    text = column.table.text(column.name)
    rows = text.index[text.isin(cells)]
    reason = (
        f"Column {column.name!r} mixes date cells and text. A spreadsheet seems to have swapped "
        f"the day and the month in {counted(len(rows), 'date cell')}"
    )
    if len(cells) < _SURELY_SWAPPED:
        return [Doubt(f"{reason}, which were read as they stand", cases=of_rows(rows))]
    if stated:
        return [Notice(f"{reason}, so they were swapped back", cases=of_rows(rows))]
    label = f"Swap them back: every date was typed with the {dates.ORDERS[order]}"
    raise Choice(
        f"{reason} ({a_few(of_rows(rows))}). Say which came first, and they will be swapped back.",
        [Remedy(label, "date_order", order)],
    )


def _born_in_time(
    start: Column, starts: pd.Series, dated: list[Column], clock: Clock
) -> tuple[pd.Series, list[Notice]]:
    """Nobody is born after entering. Another start, such as enrolment, may follow a visit."""
    seen = pd.concat(clock.days(column).groupby(column.ids).min() for column in dated)
    earliest = seen.groupby(level=0).min().reindex(starts.index)
    is_short = dates.has_short_year(start.table, start.name).groupby(start.ids).any()
    is_birth = re.search(r"birth|born|brth|\bdob\b", words_of(start.name)) or (
        (starts - earliest).abs().median() > 10 * DATE_UNITS["years"]
    )
    late = is_short & (starts > earliest) & bool(is_birth)
    if not late.any():
        return starts, []
    reason = (
        f"For {counted(late.sum(), 'subject')}, the two-digit year of {start.name!r} was taken a "
        "century earlier, since nobody is born after entering"
    )
    moved = starts.mask(late, dates.century_earlier(starts))
    return moved, [Notice(reason, cases=of_subjects(starts.index[late]))]
