"""A table as the user brought it: text cells, read as numbers or labels only on request."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import pandas as pd

from tbwiv_core.data.limits import check_bytes, check_shape
from tbwiv_core.data.numbers import COULD_BE_THOUSANDS, MARKS, parse_numbers, proven_marks
from tbwiv_core.errors import InputError, Question
from tbwiv_core.text import a_few

MISSING = ("", ".", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "<NA>", "NaT")


@dataclass(frozen=True, eq=False)
class Table:
    """Text cells, indexed by their row in the file so that messages can point at them.

    Attributes:
        codes: For a column whose cells are value labels, each label's code.
        decimal: The decimal mark, if the user has said which it is.
        point_is_usual: Whether ``1.250`` is a fraction when nothing proves it either way.
    """

    name: str
    cells: pd.DataFrame
    notes: tuple[str, ...] = ()
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    decimal: str | None = None
    point_is_usual: bool = True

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
        repeated = cells.columns[cells.columns.duplicated()].unique()
        if len(repeated):
            raise InputError(
                f"{name} has more than one column called {a_few(map(repr, repeated))}. "
                "Give each column its own name."
            )
        if cells.empty:
            raise InputError(f"{name} has no rows of data.")
        return cls(name, cells.apply(_trimmed), notes)

    def with_decimal(self, mark: str | None) -> "Table":
        if mark is not None and mark not in MARKS:
            raise InputError(f"The decimal mark is '.' or ',', not {mark!r}.")
        return self if mark == self.decimal else replace(self, decimal=mark)

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def text(self, column: str) -> pd.Series:
        if column not in self.cells:
            close = get_close_matches(column, self.columns, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise InputError(
                f"{self.name} has no column {column!r}.{hint} "
                f"Its columns are {a_few(self.columns, 30)}."
            )
        return self.cells[column]

    def labels(self, column: str) -> pd.Series:
        """The column as names of things. Among whole numbers, ``7.0`` is spelt ``7``."""
        text = self.text(column)
        if text.dropna().str.fullmatch(r"-?[0-9]+(?:[.,]0{1,2})?").all():
            return text.str.replace(r"[.,]0+$", "", regex=True)
        return text

    def label_for(self, column: str, value: str) -> str:
        """How the column spells a value that the user names, who may give its code or ``7.0``."""
        present, whole = set(self.labels(column).dropna().unique()), value.removesuffix(".0")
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
            raise InputError(
                f"Column {column!r} of {self.name} must hold numbers, but has {in_rows(bad)}. "
                "Write each as a plain number, or leave the cell empty."
            )
        return values

    def numbers_where_possible(self, column: str, text: pd.Series | None = None) -> pd.Series:
        """NaN for what is not a number. ``text`` stands in for the column's own cells."""
        text = self._decoded(column) if text is None else text
        return parse_numbers(text, self._decimal_mark(column, text))

    def _decoded(self, column: str) -> pd.Series:
        """Labels as their codes, but for a few among plain numbers: 999 may stand for no answer."""
        text, codes = self.text(column), dict(self.codes.get(column, {}))
        if codes and not text.dropna().isin(codes).all():
            codes = {label: code for label, code in codes.items() if code == "0"}
        return text.replace(codes) if codes else text

    def _decimal_mark(self, column: str, text: pd.Series) -> str:
        """The mark that the column proves, or else the user's, or else the rest of the table's."""
        marks = proven_marks(text) or ({self.decimal} if self.decimal else self._proven_marks)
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

    @cached_property
    def _proven_marks(self) -> set[str]:
        return set().union(*(proven_marks(self.cells[column]) for column in self.cells))


def in_rows(cells: pd.Series) -> str:
    """``'<0.5' in row 4, 'inf' in row 5 and 2 more``."""
    return a_few((f"{cell[:40]!r} in row {row}" for row, cell in cells.items()), total=len(cells))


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
