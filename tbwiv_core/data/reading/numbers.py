"""Numbers as people write them: with a decimal point or comma, and thousands set apart."""

import re

import pandas as pd

MARKS = {".": "point", ",": "comma"}
COULD_BE_THOUSANDS = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"

_LARGEST = 1e30  # beyond it lie other programs' codes for a missing value
_SPACES = "[ \u00a0\u202f'\u2019]"


def _pattern(decimal: str, thousands: str) -> str:
    """Return a regular expression for a number with these decimal and thousands marks."""
    point = re.escape(decimal)
    separator = f"(?:{re.escape(thousands)}|{_SPACES})"
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{separator}[0-9]{{3}})+)"
    return f"[+-]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][+-]?[0-9]+)?"


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse_numbers(text: pd.Series, decimal: str) -> pd.Series:
    """Return the cells as floats, with NaN for any that is no number under this decimal mark."""
    text = text.str.replace("\u2212", "-")
    plain = text.where(text.str.fullmatch(_NUMBER[decimal]))
    thousands = "," if decimal == "." else "."
    plain = plain.str.replace(f"{_SPACES}|[{thousands}]", "", regex=True)
    values = plain.str.replace(",", ".").astype(float)
    return values.where(values.abs() < _LARGEST)


def parse_number(text: str) -> float | None:
    """Return the number that the user typed with a decimal point, or None if it is not one."""
    value = parse_numbers(pd.Series([text], dtype="str"), ".")[0]
    return None if pd.isna(value) or "," in text else float(value)


def proven_marks(text: pd.Series) -> set[str]:
    """Return the marks that some cell proves to be decimal, as 2,5 and 0.125 do."""
    text = text.drop_duplicates()
    cells = text[text.str.contains("[.,]")].str.lstrip("<>=≤≥ \u2212")
    cells = cells[~cells.str.fullmatch(COULD_BE_THOUSANDS)]
    return {
        mark
        for mark, pattern in _NUMBER.items()
        if cells[cells.str.contains(mark, regex=False)].str.fullmatch(pattern).any()
    }


def number_text(value: float) -> str:
    """Return a float as text that reads back as itself. 1.234 could pass for thousands."""
    text = repr(value)
    return text + "0" if re.fullmatch(COULD_BE_THOUSANDS, text) else text
