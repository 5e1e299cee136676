"""One clock for visits, entry and follow-up. Dates become time since each subject's start."""

import re
from dataclasses import dataclass, replace
from datetime import date, timedelta

import pandas as pd

from tbwiv_core.common.codes import Doubt, Note
from tbwiv_core.common.errors import InputError, Question
from tbwiv_core.common.notices import Notice, Remedy
from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.cases import of_rows, of_subjects
from tbwiv_core.data.reading import dates, elapsed
from tbwiv_core.data.reading.table import Table, in_rows, words_of
from tbwiv_core.data.remedies import Choice, as_missing
from tbwiv_core.data.roles.columns import DATE_UNITS, VisitColumns

# Some hospitals shift their dates by two centuries, to hide them.
_POSSIBLE_DAYS = dates.day_in("1678-01-01") or 0, dates.day_in("2262-01-01") or 0
_FIRST_SERIAL, _SERIALS = 25_569, (32_874, 55_153)  # 1970, and the usual range: 1990 to 2050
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

    @property
    def holds_elapsed(self) -> bool:
        return elapsed.holds_elapsed(self.table, self.name)

    def cases(self, cells: pd.Series) -> tuple[str, ...]:
        """The first of each subject's ``cells``, with its row."""
        rows = pd.DataFrame({"cell": cells, "id": self.ids[cells.index]}).drop_duplicates()
        return tuple(f"{cell} in row {row} for subject {id}" for row, cell, id in rows.itertuples())


@dataclass(frozen=True, eq=False)
class Clock:
    """``starts`` is each id's start, in days. Without it, times are numbers as they stand.

    ``of_elapsed`` is the unit that the visits' times were put in, if they were like 37:12.
    """

    starts: pd.Series | None = None
    unit: str | None = None
    order: str | None = None
    notices: tuple[Notice, ...] = ()
    of_elapsed: str | None = None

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

    def days_of(self, times: pd.Series, ids: pd.Series | pd.Index) -> pd.Series:
        """Return these subjects' times as days since 1970, so that midnight is a whole number."""
        assert self.starts is not None and self.unit
        starts = self.starts.reindex(pd.Index(ids)).to_numpy()
        return (times * DATE_UNITS[self.unit] + starts).round(6)

    def times(self, column: Column) -> pd.Series:
        if column.holds_elapsed:
            return elapsed.hours(column.table, column.name) / (
                24 * DATE_UNITS[self.unit or "hours"]
            )
        if self.starts is None or self.unit is None or not column.holds_dates:
            return column.table.numbers(column.name)
        return (self.days(column) - column.ids.map(self.starts)) / DATE_UNITS[self.unit]


def clock_for(
    roles: VisitColumns, visit: Column | None, others: list[Column], start: Column | None
) -> Clock:
    """``visit`` is None in a wide table. With no ``start``, time runs from the first visit."""
    timed = [visit, *others] if visit else others
    dated = [column for column in timed if column.holds_dates]
    if dated or start:
        for column in filter(None, (*timed, start)):
            _refuse_serials(column, roles)
    unit, in_hours = roles.date_unit or "hours", [each for each in timed if each.holds_elapsed]
    if dated:
        clock = _calendar(roles, visit, timed, dated, start)
    elif start or (roles.date_unit and not in_hours):
        raise InputError("A start date or a unit for dates is set, but no time is a date.")
    else:
        clock = Clock(unit=None if unit == "hours" else unit)
    notices = (*clock.notices, *(_of_elapsed(each, unit) for each in in_hours))
    return replace(clock, notices=notices, of_elapsed=unit if visit in in_hours else None)


def _of_elapsed(column: Column, unit: str) -> Notice:
    reason = f"Column {column.name!r} was read as hours and minutes elapsed, and put in {unit}"
    if elapsed.hours(column.table, column.name).max() >= 24:
        return Notice(Note.ELAPSED_TIMES, reason)
    return Notice(
        Doubt.TIMES_OF_DAY,
        f"{reason}. None reaches 24:00, so they may be times of day",
        "If they are, add their dates.",
    )


def _refuse_serials(column: Column, roles: VisitColumns) -> None:
    """Among dates, a date that has lost its format would pass for a time of a century or more."""
    if roles.date_unit == "hours" and not column.holds_dates:
        return
    text = column.table.text(column.name).dropna().drop_duplicates()
    numbers = (
        text[text.str.fullmatch(r"-?[0-9]+(?:[.,][0-9]*)?")].str.replace(",", ".").astype(float)
    )
    if (
        len(numbers)
        and numbers.min() > _FIRST_SERIAL
        and _SERIALS[0] < numbers.median() < _SERIALS[1]
    ):
        day = date(1899, 12, 30) + timedelta(int(numbers.min()))
        first = in_rows(text[numbers.nsmallest(1).index])
        raise InputError(
            f"Column {column.name!r} of {column.table.name} seems to have Excel's serial numbers "
            f"for dates: {first} would be {day}. In Excel, format the column as "
            "dates and save it again."
        )


def _calendar(
    roles: VisitColumns,
    visit: Column | None,
    timed: list[Column],
    dated: list[Column],
    start: Column | None,
) -> Clock:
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
    converted = Notice(Note.DATES_CONVERTED, note)
    return replace(clock, starts=starts, notices=(converted, *mixed, *moved))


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
        fact = f"{reason}, which were read as they stand"
        return [Notice(Doubt.SWAPPED_DATES, fact, cases=of_rows(rows))]
    if stated:
        fact = f"{reason}, so they were swapped back"
        return [Notice(Note.DATES_SWAPPED_BACK, fact, cases=of_rows(rows))]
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
    return moved, [Notice(Note.CENTURY_MOVED, reason, cases=of_subjects(starts.index[late]))]
