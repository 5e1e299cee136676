"""One clock for visits, entry and follow-up. Dates become time since each subject's start."""

from dataclasses import dataclass

import pandas as pd

from tbwiv_core.data import dates
from tbwiv_core.data.cohort import Notice
from tbwiv_core.data.columns import DATE_UNITS, VisitColumns
from tbwiv_core.data.table import Table
from tbwiv_core.errors import InputError, Question
from tbwiv_core.text import a_few


@dataclass(frozen=True, eq=False)
class Column:
    """A column with the id of each of its rows."""

    table: Table
    name: str
    ids: pd.Series

    @property
    def holds_dates(self) -> bool:
        return dates.holds_dates(self.table, self.name)


@dataclass(frozen=True, eq=False)
class Clock:
    """``starts`` is each id's start, in days. Without it, times are numbers as they stand."""

    starts: pd.Series | None = None
    unit: str | None = None
    order: str | None = None
    notices: tuple[Notice, ...] = ()

    def times(self, column: Column) -> pd.Series:
        if self.starts is None or self.unit is None or not column.holds_dates:
            return column.table.numbers(column.name)
        elapsed = dates.days(column.table, column.name, self.order) - column.ids.map(self.starts)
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
    by_subject = dates.days(first.table, first.name, order).groupby(first.ids)
    if start and (varies := by_subject.nunique() > 1).any():
        raise InputError(
            f"The start date {start.name!r} varies for subject {a_few(varies.index[varies])}."
        )
    note = f"Dates in {names} were converted to {unit} since "
    note += repr(start.name) if start else "each subject's first visit"
    note += f", with the {dates.ORDERS[order]}" if order else ""
    if any(dates.has_short_years(*each) for each in read):
        note += ", and with two-digit years taken as 1969 to 2068"
    return Clock(by_subject.min(), unit, order, (Notice(note),))
