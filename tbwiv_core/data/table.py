"""A table as the user brought it: text cells, read as numbers or labels only on request."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

import numpy as np
import pandas as pd

from tbwiv_core.errors import InputError, a_few

MISSING = ("", ".", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "<NA>")

_SPACES = "[ \u00a0\u202f']"
_COULD_BE_THOUSANDS = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"


def _number_pattern(decimal: str, thousands: str) -> str:
    point, group = re.escape(decimal), f"(?:{re.escape(thousands)}|{_SPACES})"
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+)"
    return f"[+-]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][+-]?[0-9]+)?"


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


@dataclass(frozen=True, eq=False)
class Table:
    """Text cells, indexed by their row in the file so that messages can point at them."""

    name: str
    cells: pd.DataFrame
    notes: tuple[str, ...] = ()

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, name: str) -> "Table":
        """Take a data frame as if it had been saved with a header row and read back."""
        cells = frame.astype("str").rename(columns=str)
        cells.index = pd.RangeIndex(2, len(cells) + 2)
        return cls.from_text(cells, name)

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
        trimmed = cells.apply(lambda column: column.str.strip().str.normalize("NFC"))
        return cls(name, trimmed.mask(trimmed.isin(MISSING)), notes)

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

    def numbers(self, column: str) -> pd.Series:
        """The column as floats, NaN where it is empty. Any other text is refused."""
        values, text = self.numbers_where_possible(column), self.text(column)
        bad = text[text.notna() & values.isna()]
        if len(bad):
            examples = a_few(f"{cell!r} in row {row}" for row, cell in bad.items())
            raise InputError(
                f"Column {column!r} of {self.name} must hold numbers, but has {examples}. "
                "Write each as a plain number, or leave the cell empty."
            )
        return values

    def numbers_where_possible(self, column: str) -> pd.Series:
        text = self.text(column).str.replace("\u2212", "-")
        decimal = self._decimal_mark(text)
        thousands = "," if decimal == "." else "."
        plain = text.where(text.str.fullmatch(_NUMBER[decimal]))
        if decimal not in self._proven_marks:
            plain = plain.mask(plain.str.contains(thousands, regex=False))  # 1,234: no telling
        plain = plain.str.replace(f"{_SPACES}|[{thousands}]", "", regex=True)
        values = plain.str.replace(",", ".").astype(float)
        return values.where(np.isfinite(values))

    def _decimal_mark(self, text: pd.Series) -> str:
        """The mark that the column proves, or else the one that the rest of the table does."""
        marks = self._proven_marks
        if len(marks) > 1:
            marks = _proven_marks(text) or marks
        return "," if marks == {","} else "."

    @cached_property
    def _proven_marks(self) -> set[str]:
        return set().union(*(_proven_marks(self.cells[column]) for column in self.cells))


def _proven_marks(text: pd.Series) -> set[str]:
    """Which of point and comma is somewhere a decimal mark beyond doubt, as in 2,5 or 0.125."""
    cells = text.dropna()
    cells = cells[~cells.str.fullmatch(_COULD_BE_THOUSANDS)]
    return {
        mark
        for mark, pattern in _NUMBER.items()
        if (cells.str.contains(mark, regex=False) & cells.str.fullmatch(pattern)).any()
    }
