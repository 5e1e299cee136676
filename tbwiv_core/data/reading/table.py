"""A table as the user brought it: text cells, read as numbers or labels only on request."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import pandas as pd

from tbwiv_core.common.errors import InputError, Question
from tbwiv_core.common.text import a_few
from tbwiv_core.common.unsaved import UNSAVED
from tbwiv_core.data.limits import check_bytes, check_shape
from tbwiv_core.data.reading.numbers import (
    COULD_BE_THOUSANDS,
    MARKS,
    number_in,
    parse_numbers,
    proven_marks,
)
from tbwiv_core.data.remedies import Choice, as_missing

MISSING = ("", ".", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "<NA>", "NaT")


@dataclass(frozen=True, eq=False)
class Table:
    """Text cells, indexed by their row in the file so that messages can point at them.

    Attributes:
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
        columns, codes, size = [], {}, 0
        for title, values in frame.items():
            if labels and title in labels:
                values, codes[str(title).strip()] = _labelled(values, labels[str(title)])
            if isinstance(values.dtype, pd.CategoricalDtype):
                size += sum(len(str(level)) * n for level, n in values.value_counts().items())
                check_bytes(name, size, unpacked=True)
            columns.append(_as_text(values).rename(str(title).strip()).reset_index(drop=True))
        cells = pd.concat(columns, axis=1) if columns else pd.DataFrame()
        cells.index = pd.RangeIndex(2, len(cells) + 2)
        return replace(cls.from_text(cells, name), codes=codes)

    @classmethod
    def from_text(cls, cells: pd.DataFrame, name: str, notes: tuple[str, ...] = ()) -> "Table":
        if len(repeated := cells.columns[cells.columns.duplicated()].unique()):
            cells = cells.set_axis(_numbered(list(cells.columns)), axis=1)
            notes += (
                f"{name} has more than one column called {a_few(map(repr, repeated))}, so these "
                "were numbered.",
            )
        if cells.empty:
            raise InputError(f"{name} has no rows of data.")
        return cls(name, cells.apply(_trimmed), notes)

    def with_decimal(self, mark: str | None) -> "Table":
        if mark is not None and mark not in MARKS:
            raise InputError(f"The decimal mark is '.' or ',', not {mark!r}.")
        return self if mark == self.decimal else replace(self, decimal=mark)

    def only(self, rows: pd.Series) -> "Table":
        """The rows where this is true. They keep their numbers."""
        if rows.all():
            return self
        own = {part.name: getattr(self, part.name) for part in fields(Table)}
        return replace(_Part(**own, whole=self), cells=self.cells[rows])

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def text(self, column: str) -> pd.Series:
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
        """The column as names of things. Among whole numbers, ``7.0`` is spelt ``7``."""
        return self.remembered(("labels", column), lambda: by_value(self.text(column), _as_labels))

    def remembered(self, key: tuple, compute: Callable[[], Any]) -> Any:
        """What is slow to work out from the cells, and is asked for again and again."""
        if key not in self._memory:
            self._memory[key] = compute()
        return self._memory[key]

    def values(self, column: str) -> list[str]:
        """Its different labels, sorted."""
        return self.remembered(
            ("values", column), lambda: sorted(self.labels(column).dropna().unique())
        )

    def counts(self, column: str) -> pd.Series:
        """Each label's number of rows, in the order in which they first come."""
        return self.remembered(
            ("counts", column), lambda: self.labels(column).value_counts(sort=False)
        )

    def holds(self, column: str, values: Collection[str], *, any_case: bool = False) -> pd.Series:
        """Which cells are one of these: as written, as a number, a value label's code or a day."""
        text = self.text(column)
        distinct = pd.Series(text.dropna().unique() if values else [], dtype="str")
        coded = distinct.replace(dict(self.codes.get(column, {})))
        days = distinct.str.replace(r"[ T]00:00(?::00)?$", "", regex=True)
        found = distinct.isin(values) | coded.isin(values) | days.isin(values)
        if any_case:
            found |= distinct.str.casefold().isin([value.casefold() for value in values])
        if numbers := [n for n in map(number_in, values) if n is not None and abs(n) < 1e15]:
            lenient = self.with_decimal(self.decimal or ".")
            found |= lenient.numbers_where_possible(column, coded).isin(numbers)
        return text.isin(distinct[found])

    def label_for(self, column: str, value: str) -> str:
        """How the column spells a value that the user names, who may give its code or ``7.0``."""
        present, whole = set(self.values(column)), value.removesuffix(".0")
        labelled = [label for label, code in self.codes.get(column, {}).items() if code == whole]
        return next((each for each in (value, whole, *labelled) if each in present), value)

    def is_numeric(self, column: str) -> bool:
        """Whether most cells are numbers. A stray word among them is an error, not a category."""
        counts = self.text(column).value_counts()
        text = counts.index.to_series()
        return any(counts[parse_numbers(text, m).notna()].sum() > counts.sum() / 2 for m in MARKS)

    def numbers(self, column: str) -> pd.Series:
        """The column as floats, NaN where it is empty. Any other text is refused."""
        values, text = self.numbers_where_possible(column), self.text(column)
        if len(bad := text[text.notna() & values.isna()]):
            raise Choice(
                f"Column {column!r} of {self.name} must hold numbers, but has {in_rows(bad)}. "
                "Write each as a plain number, or leave the cell empty.",
                as_missing(column, bad.unique()),
            )
        return values

    def numbers_where_possible(self, column: str, text: pd.Series | None = None) -> pd.Series:
        """NaN for what is not a number. ``text`` stands in for the column's own cells."""
        if text is None:
            return self.remembered(
                ("numbers", column),
                lambda: self.numbers_where_possible(column, self._decoded(column)),
            )
        mark = self._decimal_mark(column, text)
        return by_value(text, lambda distinct: parse_numbers(distinct, mark))

    def _decoded(self, column: str) -> pd.Series:
        """Labels as their codes, but for a few among plain numbers: 999 may stand for no answer."""
        text, codes = self.text(column), dict(self.codes.get(column, {}))
        if codes and not text.dropna().isin(codes).all():
            codes = {label: code for label, code in codes.items() if code == "0"}
        return text.replace(codes) if codes else text

    def _decimal_mark(self, column: str, text: pd.Series) -> str:
        """The mark that the column proves, or else the user's, or else the rest of the table's."""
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
                f"Column {column!r} of {self.name} has {in_rows(doubtful)}, which could be "
                "fractions or thousands. Say whether the decimal mark is a point or a comma.",
                "decimal",
            )
        return self.decimal or "."

    def _marks_elsewhere(self, column: str) -> set[str]:
        return {self.decimal} if self.decimal else self._proven_marks

    @cached_property
    def _memory(self) -> dict[tuple, Any]:
        return {}

    @cached_property
    def _proven_marks(self) -> set[str]:
        return set().union(*(proven_marks(self.cells[column]) for column in self.cells))


@dataclass(frozen=True, eq=False, kw_only=True)
class _Part(Table):
    """Some rows of a table. The others may still prove what the decimal mark is."""

    whole: Table

    def _marks_elsewhere(self, column: str) -> set[str]:
        own = proven_marks(self.whole.text(column))
        return own or ({self.decimal} if self.decimal else self.whole._marks_elsewhere(column))


Sources = tuple[Table, ...]  # the visits table, and the subjects table if there is one


def sample_of(table: Table, ids: pd.Series, rows: int) -> Table:
    """Whole subjects, so that what varies within them shows however the rows are ordered."""
    distinct = ids.drop_duplicates()
    wanted = max(50, rows * len(distinct) // max(1, len(ids)))
    return table.only(ids.isin(distinct.iloc[:: max(1, len(distinct) // wanted)]))


def by_value(text: pd.Series, convert: Callable[[pd.Series], pd.Series]) -> pd.Series:
    """Convert each different cell once: a long table repeats its ids, times and statuses."""
    places, distinct = pd.factorize(text, use_na_sentinel=False)
    return convert(pd.Series(distinct, name=text.name)).take(places).set_axis(text.index)


def words_of(name: str) -> str:
    """``isAlive_2`` as ``is alive 2``."""
    return " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def in_rows(cells: pd.Series) -> str:
    """``'<0.5' in row 4, 'inf' in row 5 and 2 more``."""
    return a_few((f"{cell[:40]!r} in row {row}" for row, cell in cells.items()), total=len(cells))


def _as_labels(text: pd.Series) -> pd.Series:
    if text.dropna().str.fullmatch(r"-?[0-9]+(?:[.,]0{1,2})?").all():
        return text.str.replace(r"[.,]0+$", "", regex=True)
    return text


def _numbered(header: list[str]) -> list[str]:
    """``y (1)`` and ``y (2)``, so that plain ``y`` cannot be taken for either."""
    uses, seen, names = Counter(header), Counter[str](), []
    for title in header:
        name = title
        while uses[title] > 1 and name in uses:
            seen[title] += 1
            name = f"{title} ({seen[title]})"
        names.append(name)
    return names


def _trimmed(text: pd.Series) -> pd.Series:
    text = text.str.strip()
    if text.str.contains(r"[^\x00-\x7f]").any():
        text = text.str.strip("\u200b\ufeff\u00a0 ").str.normalize("NFC")
    return text.mask(text.isin(MISSING))


def _as_text(values: pd.Series) -> pd.Series:
    text = values.astype("str")
    if pd.api.types.is_float_dtype(values):  # as in ``number_text``
        return text.mask(text.str.fullmatch(COULD_BE_THOUSANDS), text + "0")
    return text


def _labelled(values: pd.Series, labels: Mapping[Any, str]) -> tuple[pd.Series, dict[str, str]]:
    """Codes that share a label stay apart, and no label passes for an empty cell."""
    uses = Counter(label.strip() for label in labels.values())
    names, codes = {}, {}
    for value in values.dropna().unique():
        code, label = str(value).removesuffix(".0"), labels.get(value, "").strip()
        if label and (uses[label] > 1 or label in MISSING):
            label = f"{label} ({code})"
        names[value] = label or code
        if label:
            codes[label] = code
    return values.astype("category").map(names, na_action="ignore").astype("category"), codes
