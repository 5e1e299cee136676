"""Choosing rows, by conditions such as ``PARAMCD=ALB``, ``DTYPE=`` and ``age>=18``."""

import operator
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

import pandas as pd

from tbwiv_core.common.codes import Doubt, Note
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice, Remedy
from tbwiv_core.common.text import a_few, agreeing, counted, listed
from tbwiv_core.data.reading import dates
from tbwiv_core.data.reading.numbers import number_in
from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.roles.missing import is_declared, without_codes

SIGNS = {
    "=": "is",
    "!=": "is not",
    "<": "is below",
    "<=": "is at most",
    ">": "is above",
    ">=": "is at least",
}
_RARE = 0.2  # a respelling's rows, against those of the usual spelling
_MOST_COMPARED = 2000
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Condition:
    column: str
    sign: str
    value: str

    @classmethod
    def parse(cls, text: str, columns: Collection[str] = ()) -> "Condition":
        """A name may hold a sign itself, so the cut that leaves one of ``columns`` wins."""
        cuts = [
            cls(
                text[: sign.start()].strip(), sign[0].replace("==", "="), text[sign.end() :].strip()
            )
            for sign in re.finditer("[=!<>]=|[=<>]", text)
            if sign.start()
        ]
        if not cuts:
            raise InputError(
                f"Cannot choose rows by {text!r}. Write COLUMN=VALUE, or use !=, <, <=, > or >=."
            )
        return next((cut for cut in cuts if cut.column in columns), cuts[0])

    def __str__(self) -> str:
        return f"{self.column}{self.sign}{self.value}"


def in_words(conditions: Sequence[str], columns: Collection[str] = ()) -> str:
    """``arm is A or B and age is at least 18``."""
    return listed(
        f"{first.column} {SIGNS[first.sign]} "
        + " or ".join(each.value or "empty" for each in (first, *others))
        for first, *others in _alternatives(conditions, columns)
    )


def chosen_rows(
    table: Table,
    conditions: Sequence[str],
    missing: Sequence[str] = (),
    order: str | None = None,
    option: str = "where",
) -> tuple[Table, list[Notice]]:
    """The rows that meet every condition. Several ``=`` on one column are alternatives.

    ``option`` is the field of Columns that has the conditions, for a remedy to add to.
    """
    if not conditions:
        return table, []
    part, groups = table, _alternatives(conditions, table.columns)
    for group in sorted(groups, key=lambda group: group[0].sign in _ORDERINGS):
        meets = _meets(table, part, group, missing, order)
        if not meets.any():
            found = a_few(map(repr, sorted(part.labels(group[0].column).dropna().unique())), 20)
            raise InputError(
                f"{table.name} has no row where {in_words(conditions, table.columns)}. Column "
                f"{group[0].column!r} has {found or 'no values'}"
                f"{'' if part is table else ' in the rows that the other conditions keep'}."
            )
        part = part.only(meets)
    reason = (
        f"Of the {len(table.cells):,} rows of {table.name}, the {len(part.cells):,} where "
        f"{in_words(conditions, table.columns)} {agreeing(len(part.cells), 'was', 'were')} chosen"
    )
    return part, [
        Notice(Note.ROWS_CHOSEN, reason),
        *(note for group in groups for note in _near_misses(table, group, option)),
    ]


def _near_misses(table: Table, group: list[Condition], option: str) -> list[Notice]:
    column, values = group[0].column, [each.value for each in group]
    others = [v for value in values for v in respellings(table, column, value) if v not in values]
    if not others:
        return []
    rows = counted(table.labels(column).isin(others).sum(), "row")
    is_case = {v.casefold() for v in others} <= {value.casefold() for value in values}
    how = "differs only in its capitals" if is_case else "may be another spelling"
    reason = (
        f"Column {column!r} also has {a_few(map(repr, others))} ({rows}), which {how} and counts "
        "as another value"
    )
    remedy = Remedy(f"Count {a_few(others)} too", option, tuple(f"{column}={v}" for v in others))
    return [
        Notice(Doubt.OTHER_SPELLING, reason, remedies=(remedy,) if group[0].sign == "=" else ())
    ]


def respellings(table: Table, column: str, value: str) -> list[str]:
    """The column's other values that differ in capitals, or are rare and spelt nearly alike."""
    counts = table.counts(column)
    rare = counts.index[counts <= _RARE * counts.get(value, 0)][:_MOST_COMPARED]
    same = counts.index[counts.index.str.normalize("NFKC").str.casefold() == _folded(value)]
    return sorted({*same, *(other for other in rare if _is_like(other, value))} - {value})


def _is_like(one: str, other: str) -> bool:
    """Not ``site 1`` and ``site 2``, nor ``HDL`` and ``LDL``."""
    first, second = (re.sub(r"[\W_]", "", _folded(text)) for text in (one, other))
    if first[:1] != second[:1] or _numbers_in(one) != _numbers_in(other):
        return False
    if not first[:1].isalpha() or min(len(first), len(second)) < 4:
        return first == second and first.isalpha() and len(first) > 1
    is_longer = first.startswith(second) or second.startswith(first)
    return is_longer or SequenceMatcher(None, first, second).ratio() >= 0.8


def _folded(text: str) -> str:
    """Return it without capitals, and with full-width letters as the usual ones."""
    return unicodedata.normalize("NFKC", text).casefold()


def _numbers_in(text: str) -> list[str]:
    return re.findall(r"\d+", _folded(text))


def _alternatives(conditions: Sequence[str], columns: Collection[str]) -> list[list[Condition]]:
    groups: dict[object, list[Condition]] = {}
    for each in (Condition.parse(text, columns) for text in conditions):
        groups.setdefault(each.column if each.sign == "=" else each, []).append(each)
    return list(groups.values())


def _meets(
    whole: Table, table: Table, group: list[Condition], missing: Sequence[str], order: str | None
) -> pd.Series:
    """``table`` is what is left of ``whole``, whose other dates may settle their order."""
    column, sign, values = group[0].column, group[0].sign, [each.value for each in group]
    if sign in _ORDERINGS:
        if dates.holds_dates(table, column):
            order = dates.date_order([(whole, column)], order)
        return _compared(without_codes(table, [column], missing)[0], group[0], order)
    equal = table.holds(column, values)
    if "" in values:
        equal |= table.text(column).isna() | is_declared(table, column, missing)
    return equal if sign == "=" else ~equal


def _compared(table: Table, condition: Condition, order: str | None) -> pd.Series:
    """An empty cell is neither above nor below anything. Dates are compared by their day."""
    column, compare = condition.column, _ORDERINGS[condition.sign]
    if dates.holds_dates(table, column):
        if (day := dates.day_in(condition.value)) is None:
            raise InputError(f"In {str(condition)!r}, write the date like 2024-01-31.")
        return compare(dates.days(table, column, order) // 1, day)
    if (bound := number_in(condition.value)) is None:
        raise InputError(f"In {str(condition)!r}, write a plain number after {condition.sign}.")
    return compare(table.numbers(column), bound)
