"""Rows that do not belong together: several tests, units or endpoints, derived rows, repeats."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from tbwiv_core.common.codes import Doubt
from tbwiv_core.common.notices import Notice, Remedy
from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.cases import row_cases
from tbwiv_core.data.reading.table import Table, sample_of_subjects, words_of
from tbwiv_core.data.remedies import Choice, row_choice_remedies
from tbwiv_core.data.roles.columns import Columns, VisitColumns
from tbwiv_core.data.roles.rows import Condition
from tbwiv_core.data.roles.selection import Selection

_CDISC_TEST = r"param(?:cd)?|[a-z]{2}testcd|(?:lb|vs|eg)test"
_TEST = r"test|analyte|param|marker|loinc|item|component|variable|measure|concept|assay|endpoint"
_ONLY_TEST = r"(?:lab ?)?(?:test|analyte|parameter|(?:bio)?marker|loinc)(?: ?(?:name|code|id))?"
_UNIT = r"\b(?:units?|uom|valueuom|einheit|avalu|[a-z]{2}stresu)\b"
_UNIT_VALUE = r"(?i).*/ ?[mdµμuc]?(?:l|mol|min|g|m3)\b.*|%|kg|lbs?|cm|in|mm ?hg|kpa|m?l"
_MOST_KINDS = 1000
_MOST_ENDPOINTS = 50
_SAMPLE_ROWS = 20_000


def mixed_reading_doubts(visits: Selection, roles: VisitColumns, used: list[str]) -> list[Notice]:
    """Ask which test is meant if a column surely separates several, and point out a likely one."""
    table = visits.table
    if roles.wide or not {roles.time, roles.marker} <= set(table.columns):
        return []
    others = ranked_as_test_columns(table, [roles.id, *used])
    if not others:
        return []
    table = table.only(table.text(roles.marker).notna())
    chosen = {Condition.parse(text, table.columns) for text in roles.where}
    settled = {condition.column for condition in chosen if condition.sign == "="}
    separators = dict(_separating_columns(table, visits.ids.loc[table.cells.index], others, roles))
    is_pooled = any(name in settled for name in separators)  # several were chosen on purpose
    for name, is_sure in sorted(separators.items(), key=lambda item: not item[1]):
        counts = table.labels(name).value_counts().sort_index()
        kinds = (f"{value!r} ({counted(count, 'row')})" for value, count in counts.items())
        what = "units" if is_unit(table, name) else "tests or kinds of reading"
        reason = (
            f"Column {name!r} seems to separate {len(counts):,} {what}, which {roles.marker!r} "
            f"pools: {a_few(kinds, 8)}"
        )
        remedies = row_choice_remedies("where", name, counts.index) if name not in settled else ()
        if is_sure and not is_pooled:
            raise Choice(f"{reason}. Choose which {name!r} to analyse.", remedies)
        return [Notice(Doubt.MIXED_TESTS, reason, remedies=remedies)]
    return []


def likely_test_column(table: Table, roles: VisitColumns) -> str | None:
    """Return the column that surely says which test each row is of, or None."""
    others = ranked_as_test_columns(table, roles.reading_columns)
    table = table.only(table.text(roles.marker).notna())
    separators = _separating_columns(table, table.text(roles.id), others, roles)
    return next((name for name, is_sure in separators if is_sure), None)


def refuse_several_endpoints(source: Selection, columns: Columns, *, has_visits: bool) -> None:
    """Ask which endpoint is meant, if a column of them is why a subject's rows disagree.

    ``has_visits`` says that the source is the visits table too.
    """
    table = sample_of_subjects(source.table, source.ids, _SAMPLE_ROWS)
    cells = table.cells
    ids = source.ids.loc[cells.index]
    if has_visits and (columns.wide or not cells.duplicated([columns.id, columns.time]).any()):
        return
    outcome = cells[list({*columns.followups_in(table.columns), columns.event} - {""})]
    for name in ranked_as_test_columns(table, [columns.id, *columns.used_columns]):
        if not 1 < cells[name].nunique() <= min(_MOST_ENDPOINTS, len(cells) / 2):
            continue
        is_split = (cells[name].groupby(ids).nunique() > 1).mean() > 0.5
        if is_split and outcome.groupby([ids, cells[name]]).nunique().max(axis=None) == 1:
            values = source.table.values(name)
            raise Choice(
                f"{table.name} has several outcomes for a subject. Column {name!r} seems to "
                f"separate endpoints: {a_few(map(repr, values), 8)}. Choose which one to analyse.",
                row_choice_remedies("subjects_where", name, values),
            )


def repeat_doubts(visits: pd.DataFrame, table: Table) -> list[Notice]:
    """Warn of exact repeats, and of rows that ADaM's ``DTYPE`` marks as derived. Both stay."""
    repeated = visits.index[visits.duplicated(["id", "time", "marker"])]
    dtype = next((name for name in table.columns if name.upper() == "DTYPE"), None)
    kinds = table.text(dtype).loc[visits.index] if dtype else pd.Series()
    derived = kinds.dropna() if kinds.isna().any() else kinds[:0]
    sentences = []
    remedies: list[Remedy] = []
    if len(repeated):
        sentences.append(
            f"In {counted(len(repeated), 'row')}, the id, time and reading repeat an earlier "
            "row's. All were kept, and if they are copies the noise will look smaller than it is"
        )
    if dtype and len(derived):
        sentences.append(
            f"Column {dtype!r} marks {counted(len(derived), 'row')} as derived "
            f"({a_few(sorted(derived.unique()))}), and they count as readings"
        )
        remedies += row_choice_remedies("where", dtype, [""])
    if len(repeated):
        remedies.append(Remedy("Keep one of each repeat", "drop_repeats", True))
    cases = row_cases(repeated if len(repeated) else derived.index)
    doubt = Notice(Doubt.REPEATS, ". ".join(sentences), cases=cases, remedies=tuple(remedies))
    return [doubt] if sentences else []


def ranked_as_test_columns(table: Table, taken: list[str]) -> list[str]:
    """Return the columns that are not ``taken``, with those most like a test's name first.

    A code, such as ``PARAMCD``, comes before its long name.
    """

    def rank(name: str) -> tuple[bool, ...]:
        words = words_of(name)
        return not re.fullmatch(_CDISC_TEST, words), not re.search(_TEST, words), words[-2:] != "cd"

    return sorted((name for name in table.columns if name not in taken), key=rank)


def _separating_columns(
    table: Table, ids: pd.Series, names: list[str], roles: VisitColumns
) -> Iterator[tuple[str, bool]]:
    """Yield each column that seems to separate tests or units, and whether that is sure.

    Apart from CDISC's names, that takes two of three signs: the column tells apart the rows of one
    visit, it is named like a test, or its kinds' readings lie apart.
    """
    sample = sample_of_subjects(table, ids, _SAMPLE_ROWS)
    cells = sample.cells
    ids = ids.loc[cells.index]
    values = sample.with_decimal(table.decimal or ".").numbers_where_possible(roles.marker)
    visit_numbers = cells.groupby([ids, roles.time]).ngroup()
    extra_rows = visit_numbers.duplicated().sum()
    for name in names:
        words = words_of(name)
        kinds = cells[name]
        if re.fullmatch(_CDISC_TEST, words) and len(table.values(name)) > 1:
            yield name, True
        elif is_unit(sample, name) and len({unit.casefold() for unit in table.values(name)}) > 1:
            yield name, False
        elif 1 < kinds.nunique() <= min(_MOST_KINDS, len(cells) / 5) and words != "dtype":
            visits_by_kind = len(pd.DataFrame({0: visit_numbers, 1: kinds}).drop_duplicates())
            splits_visits = visits_by_kind - visit_numbers.nunique() > max(
                extra_rows / 2, len(cells) / 10
            )
            is_named = bool(re.search(_TEST, words))
            is_text = not sample.is_numeric(name)
            is_apart = (splits_visits or is_named or is_text) and _kinds_lie_apart(values, kinds)
            is_titled = is_text and bool(re.fullmatch(_ONLY_TEST, words))
            if is_apart or is_titled or (splits_visits and _kinds_differ(values, kinds)):
                yield name, sum(map(int, (splits_visits, is_named, is_apart))) > 1
            elif splits_visits and is_text:
                yield name, False


def is_unit(table: Table, name: str) -> bool:
    """Return whether a column holds units of measurement, such as ``mg/dL``.

    The name is not enough: a hospital has units too. CDISC's original units do not count.
    """
    distinct = table.remembered(("distinct", name), table.text(name).nunique)
    if not 0 < distinct <= _MOST_ENDPOINTS or name.upper().endswith("ORRESU"):
        return False
    are_units = [bool(re.fullmatch(_UNIT_VALUE, value)) for value in table.values(name)]
    return any(are_units) if re.search(_UNIT, words_of(name)) else all(are_units)


def _quantiles(values: pd.Series, kinds: pd.Series) -> pd.DataFrame:
    """Return the quantiles of each kind that has ten readings or more, in order of median."""
    groups = values.groupby(kinds)
    table = pd.DataFrame(
        {f"q{percent}": groups.quantile(percent / 100) for percent in (5, 25, 50, 75, 95)}
    )
    return table[groups.count() >= 10].sort_values("q50")


def _kinds_lie_apart(values: pd.Series, kinds: pd.Series) -> bool:
    """Return whether there is clear space between two kinds' readings.

    Grades of one marker would not leave such a space.
    """
    table = _quantiles(values, kinds)
    spread = table["q75"] - table["q25"]
    narrower = np.minimum(spread, spread.shift())
    return bool(((table["q5"] - table["q95"].shift() > 2 * narrower) & (narrower > 0)).any())


def _kinds_differ(values: pd.Series, kinds: pd.Series) -> bool:
    """Return whether two kinds differ more than repeats would: their middle halves are apart."""
    table = _quantiles(values, kinds)
    return bool(table["q25"].max() > table["q75"].min())
