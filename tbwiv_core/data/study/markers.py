"""A study's markers: the values of its column of tests, or else its columns of readings."""

from collections.abc import Iterator
from dataclasses import replace

from tbwiv_core.common.errors import InputError
from tbwiv_core.common.text import a_few
from tbwiv_core.data.doubts.mixtures import is_unit, ranked_as_test_columns
from tbwiv_core.data.doubts.whose_rows import is_imputation
from tbwiv_core.data.reading.dates import holds_dates
from tbwiv_core.data.reading.table import Table
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.labels import LONGEST, spoken, with_unit
from tbwiv_core.data.roles.rows import Condition, respellings
from tbwiv_core.data.study.guess import fixed_columns, is_bookkeeping

_LEAST_VALUES = 5
_MOST_TESTS = 1000


def column_of_tests(visits: Table, id: str, where: tuple[str, ...]) -> str | None:
    """Return the column that seems to name the test, of those by which rows are chosen."""
    named = {
        condition.column
        for condition in _conditions(visits, where)
        if condition.sign == "=" and condition.value
    }
    others = ranked_as_test_columns(visits, fixed_columns(visits, id))
    chosen = (name for name in others if name in named and not is_imputation(name))
    return next((name for name in chosen if not is_unit(visits, name)), None)


def tests_in(visits: Table, column: str) -> list[str]:
    """Return a column's tests in order of their first rows, without rare misspellings."""

    def find() -> list[str]:
        counts = visits.counts(column)
        common = counts.nlargest(_MOST_TESTS)
        slips = {
            slip
            for test, count in common.iloc[:50].items()
            for slip in respellings(visits, column, str(test))
            if counts[slip] < count / 20
        }
        return [test for test in counts.index if test in common.index and test not in slips]

    return visits.remembered(("tests", column), find)


def with_test(visits: Table, where: tuple[str, ...], column: str, test: str) -> tuple[str, ...]:
    """Return the conditions with this test in place of the last, and with no choice of unit."""
    others = (
        str(condition)
        for condition in _conditions(visits, where)
        if condition.column != column and not is_unit(visits, condition.column)
    )
    return (*others, f"{column}={test}")


def chosen_test(visits: Table, where: tuple[str, ...], column: str) -> str:
    """Return the test that the conditions choose, in its commonest spelling."""
    values = [
        condition.value
        for condition in _conditions(visits, where)
        if (condition.column, condition.sign) == (column, "=")
    ]
    return max(values, key=lambda value: visits.counts(column).get(value, 0))


def marker_key(visits: Table, columns: Columns) -> tuple[str, str]:
    """Return the marker's column and any test, which all the questions about it share."""
    column = column_of_tests(visits, columns.id, columns.where)
    return columns.marker, chosen_test(visits, columns.where, column) if column else ""


def marker_label(visits: Table, columns: Columns) -> str:
    """Return a label such as ``tacrolimus (ng/mL)``, or "" if the column's name will do."""
    if not (column := column_of_tests(visits, columns.id, columns.where)):
        return ""
    test = chosen_test(visits, columns.where, column)

    def unit() -> str:
        test_rows = visits.only(visits.labels(column).eq(test))
        units = (test_rows.values(name) for name in test_rows.columns if is_unit(visits, name))
        return next((values[0] for values in units if len(values) == 1), "")

    return with_unit(spoken(test), visits.remembered(("unit", column, test), unit))[:LONGEST]


def with_each_marker(visits: Table, columns: Columns) -> Iterator[Columns]:
    """Yield the same question about each marker, with no log and no rule for bad readings."""
    plain = replace(columns, log=False, log_shift=0.0, bad_readings=None)
    if column := column_of_tests(visits, columns.id, columns.where):
        for test in tests_in(visits, column):
            yield replace(plain, where=with_test(visits, columns.where, column, test))
    elif not columns.wide:
        taken = {*fixed_columns(visits, columns.id), columns.id, *columns.used_columns}
        for name in visits.columns:
            is_free = name not in taken and _has_readings(visits, name)
            if name == columns.marker or (is_free and not is_bookkeeping(visits, columns.id, name)):
                yield replace(plain, marker=name)


def with_marker_named(visits: Table, columns: Columns, name: str) -> Columns:
    """Return the question about this marker, with no log.

    ``name`` is a column, or another value of a column by which rows are chosen.
    """
    plain = replace(columns, log=False, log_shift=0.0)
    if columns.wide:
        raise InputError("A wide table has one marker. For another, give a row for each visit.")
    if name in visits.columns:
        return replace(plain, marker=name)
    chosen = [
        condition.column
        for condition in _conditions(visits, columns.where)
        if condition.sign == "="
    ]
    for column in chosen:
        tests = {spoken(test): test for test in tests_in(visits, column)}
        test = tests.get(name, visits.label_for(column, name))
        if test in visits.counts(column):
            return replace(plain, where=with_test(visits, columns.where, column, test))
    known = [test for column in chosen for test in tests_in(visits, column)]
    raise InputError(
        f"There is no marker {name!r} in {visits.name}. It has "
        f"{a_few(map(repr, known or visits.columns), 20)}."
    )


def with_marker_of(columns: Columns, other: Columns) -> Columns:
    """Return the question with the other's marker, on the other's scale and from its rows."""
    names = ("marker", "wide", "where", "log", "log_shift", "bad_readings")
    return replace(columns, **{name: getattr(other, name) for name in names})


def _has_readings(visits: Table, name: str) -> bool:
    """Return whether a column holds enough different numbers to be a marker."""

    def find() -> bool:
        is_number = visits.is_numeric(name) and not holds_dates(visits, name)
        return is_number and visits.text(name).nunique() >= _LEAST_VALUES

    return visits.remembered(("has readings", name), find)


def _conditions(visits: Table, where: tuple[str, ...]) -> list[Condition]:
    return [Condition.parse(text, visits.columns) for text in where]
