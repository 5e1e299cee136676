"""A table as the user brought it: text cells, read as numbers or labels only on request."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import pandas as pd

from tbwiv_core.common.digests import UNSAVED
from tbwiv_core.common.errors import InputError, Question
from tbwiv_core.common.text import a_few
from tbwiv_core.data.limits import check_bytes, check_shape
from tbwiv_core.data.reading.numbers import (
    COULD_BE_THOUSANDS,
    MARKS,
    parse_number,
    parse_numbers,
    proven_marks,
)
from tbwiv_core.data.remedies import Choice, missing_code_remedies

MISSING = ("", ".", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "<NA>", "NaT")


@dataclass(frozen=True, eq=False)
class Table:
    """Text cells, indexed by their row in the file so that messages can point at them.

    Attributes:
        name: What messages call the table, which is usually its file's name.
        notes: Sentences for the user, on anything that was skipped or changed in reading it.
        codes: For a column whose cells are value labels, each label's code.
        decimal: The decimal mark, if the user has said which it is.
        point_is_usual: Whether ``1.250`` is a fraction when nothing proves it either way.
        descriptions: The label that a statistical package keeps for a column.
        options: The ``encoding`` or the ``catalog`` that it was read with, if the user gave one.
        is_encoding_guessed: Whether its file was text in an encoding that had to be guessed.
        hidden_rows: The rows that its workbook does not show, as under a filter.
        periods: Columns of numbers that count periods since 1960, each with Stata's letter for it.
    """

    name: str
    cells: pd.DataFrame = field(metadata=UNSAVED)  # a file of their own holds them
    notes: tuple[str, ...] = ()
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    decimal: str | None = None
    point_is_usual: bool = True
    descriptions: Mapping[str, str] = field(default_factory=dict)
    options: Mapping[str, str] = field(default_factory=dict)
    is_encoding_guessed: bool = False
    hidden_rows: tuple[int, ...] = ()
    periods: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, name: str, labels: Mapping[str, Mapping[Any, str]] | None = None
    ) -> "Table":
        """Take a data frame as if it had been saved with a header row and read back.

        ``labels`` gives, for some columns, the label of each code.
        """
        check_shape(name, *frame.shape)
        columns = []
        codes = {}
        size = 0
        for title, values in frame.items():
            if labels and title in labels:
                values, codes[str(title).strip()] = _with_value_labels(values, labels[str(title)])
            if isinstance(values.dtype, pd.CategoricalDtype):
                counts = values.value_counts()
                size += sum(len(str(level)) * count for level, count in counts.items())
                check_bytes(name, size, unpacked=True)
            columns.append(_as_text(values).rename(str(title).strip()).reset_index(drop=True))
        cells = pd.concat(columns, axis=1) if columns else pd.DataFrame()
        cells.index = pd.RangeIndex(2, len(cells) + 2)
        return replace(cls.from_text(cells, name), codes=codes)

    @classmethod
    def from_text(cls, cells: pd.DataFrame, name: str, notes: tuple[str, ...] = ()) -> "Table":
        """Make a table of text cells. Trim them, empty the missing, and number repeated titles."""
        repeated = cells.columns[cells.columns.duplicated()].unique()
        if len(repeated):
            cells = cells.set_axis(_numbered_repeats(list(cells.columns)), axis=1)
            notes += (
                f"{name} has more than one column called {a_few(map(repr, repeated))}, so these "
                "were numbered.",
            )
        if cells.empty:
            raise InputError(f"{name} has no rows of data.")
        return cls(name, cells.apply(_trimmed), notes)

    def with_decimal(self, mark: str | None) -> "Table":
        """Return the table with this decimal mark. None leaves it to be told from the cells."""
        if mark is not None and mark not in MARKS:
            raise InputError(f"The decimal mark is '.' or ',', not {mark!r}.")
        return self if mark == self.decimal else replace(self, decimal=mark)

    def only(self, rows: pd.Series) -> "Table":
        """Return a table of the rows where this mask is true. They keep their row numbers."""
        if rows.all():
            return self
        attributes = {part.name: getattr(self, part.name) for part in fields(Table)}
        return replace(_Subset(**attributes, whole=self), cells=self.cells[rows])

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def text(self, column: str) -> pd.Series:
        """Return a column's cells, NaN where empty. An unknown name is refused with a hint."""
        if column not in self.cells:
            if f"{column} (2)" in self.cells:
                raise InputError(
                    f"{self.name} has more than one column called {column!r}. Choose one by its "
                    f"number, such as {f'{column} (2)'!r}."
                )
            close = [name for name in self.columns if name.casefold() == column.casefold()]
            close = close or get_close_matches(column, self.columns, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise InputError(
                f"{self.name} has no column {column!r}.{hint} "
                f"Its columns are {a_few(self.columns, 30)}."
            )
        return self.cells[column]

    def labels(self, column: str) -> pd.Series:
        """Return a column's cells as names of things. Among whole numbers, ``7.0`` is ``7``."""
        return self.remembered(
            ("labels", column), lambda: convert_distinct(self.text(column), _as_labels)
        )

    def remembered(self, key: tuple, compute: Callable[[], Any]) -> Any:
        """Return ``compute()``, which is called only once for this table and key.

        Much is slow to work out from the cells, and is asked for again and again.
        """
        if key not in self._memory:
            self._memory[key] = compute()
        return self._memory[key]

    def values(self, column: str) -> list[str]:
        """Return a column's distinct labels, sorted."""
        return self.remembered(
            ("values", column), lambda: sorted(self.labels(column).dropna().unique())
        )

    def counts(self, column: str) -> pd.Series:
        """Return each label's number of rows, in the order in which the labels first come."""
        return self.remembered(
            ("counts", column), lambda: self.labels(column).value_counts(sort=False)
        )

    def holds(self, column: str, values: Collection[str], *, any_case: bool = False) -> pd.Series:
        """Return which cells equal one of the values.

        A cell may match as written, as a number, by its value label's code, or as a day.
        """
        text = self.text(column)
        distinct = pd.Series(text.dropna().unique() if values else [], dtype="str")
        coded = distinct.replace(dict(self.codes.get(column, {})))
        days = distinct.str.replace(r"[ T]00:00(?::00)?$", "", regex=True)
        matches = distinct.isin(values) | coded.isin(values) | days.isin(values)
        if any_case:
            matches |= distinct.str.casefold().isin([value.casefold() for value in values])
        parsed = map(parse_number, values)
        numbers = [number for number in parsed if number is not None and abs(number) < 1e15]
        if numbers:
            lenient = self.with_decimal(self.decimal or ".")
            matches |= lenient.numbers_where_possible(column, coded).isin(numbers)
        return text.isin(distinct[matches])

    def label_for(self, column: str, value: str) -> str:
        """Return the column's spelling of a value, which the user may give by code or as ``7.0``.

        A value that the column does not have comes back unchanged.
        """
        present = set(self.values(column))
        whole = value.removesuffix(".0")
        labelled = [label for label, code in self.codes.get(column, {}).items() if code == whole]
        spellings = (value, whole, *labelled)
        return next((spelling for spelling in spellings if spelling in present), value)

    def is_numeric(self, column: str) -> bool:
        """Return whether most cells are numbers. A stray word is then an error, not a category."""
        counts = self.text(column).value_counts()
        text = counts.index.to_series()
        return any(
            counts[parse_numbers(text, mark).notna()].sum() > counts.sum() / 2 for mark in MARKS
        )

    def numbers(self, column: str) -> pd.Series:
        """Return a column as floats, NaN where it is empty. Any other text is refused."""
        values = self.numbers_where_possible(column)
        text = self.text(column)
        bad = text[text.notna() & values.isna()]
        if len(bad):
            raise Choice(
                f"Column {column!r} of {self.name} must hold numbers, but has "
                f"{cells_in_rows(bad)}. Write each as a plain number, or leave the cell empty.",
                missing_code_remedies(column, bad.unique()),
            )
        return values

    def numbers_where_possible(self, column: str, text: pd.Series | None = None) -> pd.Series:
        """Return a column as floats, with NaN for any cell that is not a number.

        ``text``, if given, is read in place of the column's own cells.
        """
        if text is None:
            return self.remembered(
                ("numbers", column),
                lambda: self.numbers_where_possible(column, self._decoded(column)),
            )
        mark = self._decimal_mark(column, text)
        return convert_distinct(text, lambda distinct: parse_numbers(distinct, mark))

    def _decoded(self, column: str) -> pd.Series:
        """Return a column's cells with their value labels turned back into codes.

        A few labels among plain numbers stay as text, unless their code is 0, since 999 may stand
        for no answer.
        """
        text = self.text(column)
        codes = dict(self.codes.get(column, {}))
        if codes and not text.dropna().isin(codes).all():
            codes = {label: code for label, code in codes.items() if code == "0"}
        return text.replace(codes) if codes else text

    def _decimal_mark(self, column: str, text: pd.Series) -> str:
        """Return the mark that the cells prove, or else the user's, or else the other columns'.

        The user is asked if that leaves a number such as 1,250 in doubt.
        """
        if not text.str.contains("[.,]").any():
            return "."
        marks = proven_marks(text) or self._marks_elsewhere(column)
        if len(marks) == 1:
            return next(iter(marks))
        doubtful = text[text.str.fullmatch(COULD_BE_THOUSANDS)]
        if self.point_is_usual:
            doubtful = doubtful[doubtful.str.contains(",", regex=False)]
        if len(doubtful) and not self.decimal:
            raise Question(
                f"Column {column!r} of {self.name} has {cells_in_rows(doubtful)}, which could be "
                "fractions or thousands. Say whether the decimal mark is a point or a comma.",
                "decimal",
            )
        return self.decimal or "."

    def _marks_elsewhere(self, column: str) -> set[str]:
        """Return the decimal marks to go by when the cells being read prove none."""
        return {self.decimal} if self.decimal else self._proven_marks

    @cached_property
    def _memory(self) -> dict[tuple, Any]:
        return {}

    @cached_property
    def _proven_marks(self) -> set[str]:
        return set().union(*(proven_marks(self.cells[column]) for column in self.cells))


@dataclass(frozen=True, eq=False, kw_only=True)
class _Subset(Table):
    """Some rows of a table. The other rows may still prove what the decimal mark is."""

    whole: Table

    def _marks_elsewhere(self, column: str) -> set[str]:
        if in_whole_column := proven_marks(self.whole.text(column)):
            return in_whole_column
        return {self.decimal} if self.decimal else self.whole._marks_elsewhere(column)


Sources = tuple[Table, ...]  # the visits table, and the subjects table if there is one


def sample_of_subjects(table: Table, ids: pd.Series, rows: int) -> Table:
    """Return about this many rows, as all the rows of evenly spaced subjects.

    Whole subjects show what varies within them, however the rows are ordered.
    """
    distinct = ids.drop_duplicates()
    wanted = max(50, rows * len(distinct) // max(1, len(ids)))
    return table.only(ids.isin(distinct.iloc[:: max(1, len(distinct) // wanted)]))


def convert_distinct(text: pd.Series, convert: Callable[[pd.Series], pd.Series]) -> pd.Series:
    """Return ``convert(text)``, computed only once for each distinct cell.

    A long table repeats its ids, times and statuses.
    """
    places, distinct = pd.factorize(text, use_na_sentinel=False)
    return convert(pd.Series(distinct, name=text.name)).take(places).set_axis(text.index)


def words_of(name: str) -> str:
    """Return a name as lower-case words: ``isAlive_2`` becomes ``is alive 2``."""
    return " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def cells_in_rows(cells: pd.Series) -> str:
    """List cells for a message: ``'<0.5' in row 4, 'inf' in row 5 and 2 more``."""
    return a_few((f"{cell[:40]!r} in row {row}" for row, cell in cells.items()), total=len(cells))


def _as_labels(text: pd.Series) -> pd.Series:
    """Return the cells without their trailing ``.0``, if they are all whole numbers."""
    if text.dropna().str.fullmatch(r"-?[0-9]+(?:[.,]0{1,2})?").all():
        return text.str.replace(r"[.,]0+$", "", regex=True)
    return text


def _numbered_repeats(header: list[str]) -> list[str]:
    """Number repeated titles ``y (1)`` and ``y (2)``, so that ``y`` cannot be taken for either."""
    uses = Counter(header)
    seen = Counter[str]()
    names = []
    for title in header:
        name = title
        while uses[title] > 1 and name in uses:
            seen[title] += 1
            name = f"{title} ({seen[title]})"
        names.append(name)
    return names


def _trimmed(text: pd.Series) -> pd.Series:
    """Return the cells stripped and in normal Unicode form, with NaN for ``NA`` and its like."""
    text = text.str.strip()
    if text.str.contains(r"[^\x00-\x7f]").any():
        text = text.str.strip("\u200b\ufeff\u00a0 ").str.normalize("NFC")
    return text.mask(text.isin(MISSING))


def _as_text(values: pd.Series) -> pd.Series:
    """Return a data frame's column as text that reads back as the same values."""
    text = values.astype("str")
    if pd.api.types.is_float_dtype(values):  # as in ``number_text``
        return text.mask(text.str.fullmatch(COULD_BE_THOUSANDS), text + "0")
    return text


def _with_value_labels(
    values: pd.Series, labels: Mapping[Any, str]
) -> tuple[pd.Series, dict[str, str]]:
    """Return a column with its codes replaced by their labels, and each label's code.

    Codes that share a label stay apart, and no label passes for an empty cell.
    """
    uses = Counter(label.strip() for label in labels.values())
    names, codes = {}, {}
    for value in values.dropna().unique():
        code = str(value).removesuffix(".0")
        label = labels.get(value, "").strip()
        if label and (uses[label] > 1 or label in MISSING):
            label = f"{label} ({code})"
        names[value] = label or code
        if label:
            codes[label] = code
    return values.astype("category").map(names, na_action="ignore").astype("category"), codes
