"""Elapsed times such as ``37:12``, or as a spreadsheet keeps them: ``1 day, 13:12:00``."""

import pandas as pd

from tbwiv_core.data.reading.table import Table, by_value, in_rows
from tbwiv_core.data.remedies import Choice, as_missing

_ELAPSED = (
    r"(?:(?P<days>[0-9]+) days?,? )?(?P<minus>-)?(?P<hours>[0-9]+):(?P<minutes>[0-5][0-9])"
    r"(?::(?P<seconds>[0-5][0-9](?:\.[0-9]+)?))?"
)
_IN_HOURS = pd.Series({"days": 24, "hours": 1, "minutes": 1 / 60, "seconds": 1 / 3600})


def holds_elapsed(table: Table, column: str) -> bool:
    """Whether most cells are such."""
    text = table.text(column).dropna().head(1000)
    return bool(len(text) and text.str.fullmatch(_ELAPSED).mean() > 0.5)


def hours(table: Table, column: str) -> pd.Series:
    """NaN where the cell is empty."""
    text = table.text(column)
    found = by_value(text, _hours)
    if len(bad := text[text.notna() & found.isna()]):
        raise Choice(
            f"Column {column!r} of {table.name} holds hours and minutes, but has {in_rows(bad)}. "
            "Write each like 37:12, or leave the cell empty.",
            as_missing(column, bad.unique()),
        )
    return found


def _hours(text: pd.Series) -> pd.Series:
    parts = text.str.extract(f"^{_ELAPSED}$")
    total = (parts[_IN_HOURS.index].astype(float) * _IN_HOURS).sum(axis=1, min_count=1).round(12)
    return total.mask(parts["minus"].notna(), -total)
