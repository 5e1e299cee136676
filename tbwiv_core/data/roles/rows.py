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
from tbwiv_core.data.reading.numbers import parse_number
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
    """One test of a row, such as ``age>=18``. Its ``sign`` is a key of ``SIGNS``."""

    column: str
    sign: str
    value: str

    @classmethod
    def parse(cls, text: str, columns: Collection[str] = ()) -> "Condition":
        """Read a condition from its text.

        A column's name may hold a sign itself, so the cut that leaves one of ``columns`` wins.
        """
        cuts = []
        for sign in re.finditer("[=!<>]=|[=<>]", text):
            if sign.start():
                column, value = text[: sign.start()].strip(), text[sign.end() :].strip()
                cuts.append(cls(column, sign[0].replace("==", "="), value))
        if not cuts:
            raise InputError(
                f"Cannot choose rows by {text!r}. Write COLUMN=VALUE, or use !=, <, <=, > or >=."
            )
        return next((cut for cut in cuts if cut.column in columns), cuts[0])

    def __str__(self) -> str:
        return f"{self.column}{self.sign}{self.value}"


def in_words(conditions: Sequence[str], columns: Collection[str] = ()) -> str:
    """Return conditions as a phrase, such as ``arm is A or B and age is at least 18``."""
    phrases = []
    for group in _grouped_conditions(conditions, columns):
        values = " or ".join(condition.value or "empty" for condition in group)
        phrases.append(f"{group[0].column} {SIGNS[group[0].sign]} {values}")
    return listed(phrases)


def chosen_rows(
    table: Table,
    conditions: Sequence[str],
    missing: Sequence[str] = (),
    order: str | None = None,
    option: str = "where",
) -> tuple[Table, list[Notice]]:
    """Return the rows that meet every condition, and notices of the choice.

    Several ``=`` on one column are alternatives. ``missing`` has the declared codes, and ``order``
    is the stated order of day and month. ``option`` is the field of Columns that has the
    conditions, for a remedy to add to.
    """
    if not conditions:
        return table, []
    groups = _grouped_conditions(conditions, table.columns)
    chosen = table
    # Comparisons come last, since the rows of another test may hold text in that column.
    for group in sorted(groups, key=lambda group: group[0].sign in _ORDERINGS):
        meets = _rows_meeting(table, chosen, group, missing, order)
        if not meets.any():
            column = group[0].column
            values = a_few(map(repr, sorted(chosen.labels(column).dropna().unique())), 20)
            among = "" if chosen is table else " in the rows that the other conditions keep"
            raise InputError(
                f"{table.name} has no row where {in_words(conditions, table.columns)}. Column "
                f"{column!r} has {values or 'no values'}{among}."
            )
        chosen = chosen.only(meets)
    count = len(chosen.cells)
    reason = (
        f"Of the {len(table.cells):,} rows of {table.name}, the {count:,} where "
        f"{in_words(conditions, table.columns)} {agreeing(count, 'was', 'were')} chosen"
    )
    notices = [Notice(Note.ROWS_CHOSEN, reason)]
    for group in groups:
        notices += _other_spelling_doubts(table, group, option)
    return chosen, notices


def _other_spelling_doubts(table: Table, group: list[Condition], option: str) -> list[Notice]:
    """Warn of values in the column that may be other spellings of those in the conditions."""
    column = group[0].column
    values = [condition.value for condition in group]
    others = [
        other
        for value in values
        for other in respellings(table, column, value)
        if other not in values
    ]
    if not others:
        return []
    rows = counted(table.labels(column).isin(others).sum(), "row")
    is_case = {other.casefold() for other in others} <= {value.casefold() for value in values}
    how = "differs only in its capitals" if is_case else "may be another spelling"
    reason = (
        f"Column {column!r} also has {a_few(map(repr, others))} ({rows}), which {how} and counts "
        "as another value"
    )
    alternatives = tuple(f"{column}={other}" for other in others)
    remedy = Remedy(f"Count {a_few(others)} too", option, alternatives)
    remedies = (remedy,) if group[0].sign == "=" else ()
    return [Notice(Doubt.OTHER_SPELLING, reason, remedies=remedies)]


def respellings(table: Table, column: str, value: str) -> list[str]:
    """Return the other values that differ from this in capitals, or are rare and spelt alike."""
    counts = table.counts(column)
    rare = counts.index[counts <= _RARE * counts.get(value, 0)][:_MOST_COMPARED]
    same = counts.index[counts.index.str.normalize("NFKC").str.casefold() == _folded(value)]
    return sorted({*same, *(other for other in rare if _is_spelt_alike(other, value))} - {value})


def _is_spelt_alike(one: str, other: str) -> bool:
    """Return whether one text may be a misspelling of the other.

    ``site 1`` and ``site 2`` are not alike, and nor are ``HDL`` and ``LDL``.
    """
    first, second = _letters_and_digits(one), _letters_and_digits(other)
    if first[:1] != second[:1] or _numbers_in(one) != _numbers_in(other):
        return False
    if not first[:1].isalpha() or min(len(first), len(second)) < 4:
        return first == second and first.isalpha() and len(first) > 1
    is_prefix = first.startswith(second) or second.startswith(first)
    return is_prefix or SequenceMatcher(None, first, second).ratio() >= 0.8


def _folded(text: str) -> str:
    """Return text in lower case, and with full-width letters as the usual ones."""
    return unicodedata.normalize("NFKC", text).casefold()


def _letters_and_digits(text: str) -> str:
    return re.sub(r"[\W_]", "", _folded(text))


def _numbers_in(text: str) -> list[str]:
    return re.findall(r"\d+", _folded(text))


def _grouped_conditions(
    conditions: Sequence[str], columns: Collection[str]
) -> list[list[Condition]]:
    """Return groups of alternatives: all the ``=`` on one column, or else a condition alone."""
    groups: dict[object, list[Condition]] = {}
    for text in conditions:
        condition = Condition.parse(text, columns)
        key = condition.column if condition.sign == "=" else condition
        groups.setdefault(key, []).append(condition)
    return list(groups.values())


def _rows_meeting(
    whole: Table, table: Table, group: list[Condition], missing: Sequence[str], order: str | None
) -> pd.Series:
    """Return which rows of ``table`` meet any condition in the group.

    ``table`` is what is left of ``whole``, whose other dates may settle the order of day and month.
    """
    column, sign = group[0].column, group[0].sign
    if sign in _ORDERINGS:
        if dates.holds_dates(table, column):
            order = dates.date_order([(whole, column)], order)
        cleared, _ = without_codes(table, [column], missing)
        return _rows_in_range(cleared, group[0], order)
    values = [condition.value for condition in group]
    equal = table.holds(column, values)
    if "" in values:
        equal |= table.text(column).isna() | is_declared(table, column, missing)
    return equal if sign == "=" else ~equal


def _rows_in_range(table: Table, condition: Condition, order: str | None) -> pd.Series:
    """Return which rows meet a condition with ``<``, ``<=``, ``>`` or ``>=``.

    An empty cell is neither above nor below anything. Dates are compared by their day.
    """
    column = condition.column
    compare = _ORDERINGS[condition.sign]
    if dates.holds_dates(table, column):
        if (day := dates.parse_day(condition.value)) is None:
            raise InputError(f"In {str(condition)!r}, write the date like 2024-01-31.")
        return compare(dates.days(table, column, order) // 1, day)
    if (bound := parse_number(condition.value)) is None:
        raise InputError(f"In {str(condition)!r}, write a plain number after {condition.sign}.")
    return compare(table.numbers(column), bound)
