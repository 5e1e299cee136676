"""One clock for visits, entry and follow-up. Dates become time since each subject's start."""

import re
from dataclasses import dataclass, replace
from datetime import date, timedelta

import pandas as pd

from tbwiv_core.common.codes import Doubt, Note
from tbwiv_core.common.errors import InputError, Question
from tbwiv_core.common.notices import Notice, Remedy
from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.cases import row_cases, subject_cases
from tbwiv_core.data.reading import dates, elapsed
from tbwiv_core.data.reading.table import Table, cells_in_rows, words_of
from tbwiv_core.data.remedies import Choice, missing_code_remedies
from tbwiv_core.data.roles.columns import DATE_UNITS, VisitColumns

# Some hospitals shift their dates by two centuries, to hide them.
_POSSIBLE_DAYS = dates.parse_day("1678-01-01") or 0, dates.parse_day("2262-01-01") or 0
_FIRST_SERIAL = 25_569  # Excel's number for the start of 1970
_SERIALS = 32_874, 55_153  # and for the usual range of dates, 1990 to 2050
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
        """Return these cells as a notice's cases: each subject's distinct ones, with their rows."""
        rows = pd.DataFrame({"cell": cells, "id": self.ids[cells.index]}).drop_duplicates()
        return tuple(f"{cell} in row {row} for subject {id}" for row, cell, id in rows.itertuples())


@dataclass(frozen=True, eq=False)
class Clock:
    """How a study's columns of dates, elapsed times or numbers become times on one scale.

    Attributes:
        starts: Each id's time zero, in days since 1970. Without it, numbers are times already.
        unit: The key of ``DATE_UNITS`` that dates and elapsed times are converted to.
        order: ``dmy`` or ``mdy``, if any date depends on it.
        notices: What the user is told about the conversion.
        elapsed_unit: The unit that the visits' times were put in, if they were like 37:12.
    """

    starts: pd.Series | None = None
    unit: str | None = None
    order: str | None = None
    notices: tuple[Notice, ...] = ()
    elapsed_unit: str | None = None

    def days(self, column: Column) -> pd.Series:
        """Return a column's dates as days since 1970, and refuse impossible ones.

        Dates whose day and month a spreadsheet has surely swapped are swapped back.
        """
        days = dates.days(column.table, column.name, self.order)
        text = column.table.text(column.name)
        impossible = text[days.notna() & ~days.between(*_POSSIBLE_DAYS)]
        if len(impossible):
            raise Choice(
                f"Column {column.name!r} of {column.table.name} has impossible dates: "
                f"{a_few(column.cases(impossible))}. Correct them. If one stands for "
                "'still followed', put the date of the last contact in its place. A visit or a "
                "subject whose date is missing is left out.",
                missing_code_remedies(column.name, impossible.unique()),
            )
        swapped = dates.half_converted(column.table, column.name)
        if len(swapped) >= _SURELY_SWAPPED:
            return days.mask(text.isin(swapped), dates.with_day_and_month_swapped(days))
        return days

    def days_of(self, times: pd.Series, ids: pd.Series | pd.Index) -> pd.Series:
        """Return these subjects' times as days since 1970, so that midnight is a whole number."""
        assert self.starts is not None and self.unit
        starts = self.starts.reindex(pd.Index(ids)).to_numpy()
        return (times * DATE_UNITS[self.unit] + starts).round(6)

    def times(self, column: Column) -> pd.Series:
        """Return a column of elapsed times, numbers or dates as times on this clock."""
        if column.holds_elapsed:
            hours_in_unit = 24 * DATE_UNITS[self.unit or "hours"]
            return elapsed.hours(column.table, column.name) / hours_in_unit
        if self.starts is None or self.unit is None or not column.holds_dates:
            return column.table.numbers(column.name)
        return (self.days(column) - column.ids.map(self.starts)) / DATE_UNITS[self.unit]


def clock_for(
    roles: VisitColumns, visit: Column | None, others: list[Column], start: Column | None
) -> Clock:
    """Return the clock that the visits' times and the ``others``, such as follow-up, share.

    ``visit`` is None in a wide table. With no ``start``, dates count from the first visit.
    """
    timed = [visit, *others] if visit else others
    dated = [column for column in timed if column.holds_dates]
    if dated or start:
        for column in filter(None, (*timed, start)):
            _refuse_serials(column, roles)
    unit = roles.date_unit or "hours"
    in_hours = [column for column in timed if column.holds_elapsed]
    if dated:
        clock = _calendar_clock(roles, visit, timed, dated, start)
    elif start or (roles.date_unit and not in_hours):
        raise InputError("A start date or a unit for dates is set, but no time is a date.")
    else:
        clock = Clock(unit=None if unit == "hours" else unit)
    notices = (*clock.notices, *(_elapsed_notice(column, unit) for column in in_hours))
    return replace(clock, notices=notices, elapsed_unit=unit if visit in in_hours else None)


def _elapsed_notice(column: Column, unit: str) -> Notice:
    """Say that a column was read as elapsed times, and doubt it if they may be times of day."""
    reason = f"Column {column.name!r} was read as hours and minutes elapsed, and put in {unit}"
    if elapsed.hours(column.table, column.name).max() >= 24:
        return Notice(Note.ELAPSED_TIMES, reason)
    return Notice(
        Doubt.TIMES_OF_DAY,
        f"{reason}. None reaches 24:00, so they may be times of day",
        "If they are, add their dates.",
    )


def _refuse_serials(column: Column, roles: VisitColumns) -> None:
    """Refuse a column that seems to hold Excel's serial numbers for dates.

    Among dates, a date that has lost its format would pass for a time of a century or more.
    """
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
        first = cells_in_rows(text[numbers.nsmallest(1).index])
        raise InputError(
            f"Column {column.name!r} of {column.table.name} seems to have Excel's serial numbers "
            f"for dates: {first} would be {day}. In Excel, format the column as "
            "dates and save it again."
        )


def _calendar_clock(
    roles: VisitColumns,
    visit: Column | None,
    timed: list[Column],
    dated: list[Column],
    start: Column | None,
) -> Clock:
    """Return the clock of a study with dates, or ask for the start or the unit that it lacks.

    ``timed`` has every column of times, with the visits' first. ``dated`` has those with dates.
    """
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

    time_zero = start or dated[0]
    date_columns = (*dated, time_zero)
    order = dates.date_order(
        [(column.table, column.name) for column in date_columns], roles.date_order
    )
    unit = roles.date_unit or "years"
    clock = Clock(unit=unit, order=order)
    distinct = {(id(column.table), column.name): column for column in date_columns}
    notices = []
    for column in distinct.values():
        notices += _half_converted_notices(column, order, roles.date_order)

    by_subject = clock.days(time_zero).groupby(time_zero.ids)
    if start:
        varies = by_subject.nunique() > 1
        if varies.any():
            raise InputError(
                f"The start date {start.name!r} varies for subject {a_few(varies.index[varies])}."
            )
    starts = by_subject.min()

    note = f"Dates in {names} were converted to {unit} since "
    note += repr(start.name) if start else "each subject's first visit"
    if order:
        note += f", with the {dates.ORDERS[order]}"
    if any(dates.has_short_year(column.table, column.name).any() for column in date_columns):
        note += ", and with two-digit years taken as 1969 to 2068"
        if start:
            starts, century_notices = _births_before_entry(start, starts, dated, clock)
            notices += century_notices
    return replace(clock, starts=starts, notices=(Notice(Note.DATES_CONVERTED, note), *notices))


def _half_converted_notices(column: Column, order: str | None, stated: str | None) -> list[Notice]:
    """Point out the dates whose day and month a spreadsheet seems to have swapped.

    If that is sure, they are refused until the user has ``stated`` the order, and then put right.
    """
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
        return [Notice(Doubt.SWAPPED_DATES, fact, cases=row_cases(rows))]
    if stated:
        fact = f"{reason}, so they were swapped back"
        return [Notice(Note.DATES_SWAPPED_BACK, fact, cases=row_cases(rows))]
    label = f"Swap them back: every date was typed with the {dates.ORDERS[order]}"
    raise Choice(
        f"{reason} ({a_few(row_cases(rows))}). Say which came first, and they will be swapped "
        "back.",
        [Remedy(label, "date_order", order)],
    )


def _births_before_entry(
    start: Column, starts: pd.Series, dated: list[Column], clock: Clock
) -> tuple[pd.Series, list[Notice]]:
    """Return the starts, with late two-digit years of birth a century earlier, and a notice.

    Nobody is born after entering. Another start, such as enrolment, may follow a visit, and so
    stays.
    """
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
    return moved, [Notice(Note.CENTURY_MOVED, reason, cases=subject_cases(starts.index[late]))]
