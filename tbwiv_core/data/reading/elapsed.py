"""Elapsed times such as ``37:12``, or as a spreadsheet keeps them: ``1 day, 13:12:00``."""

import pandas as pd

from tbwiv_core.data.reading.table import Table, cells_in_rows, convert_distinct
from tbwiv_core.data.remedies import Choice, missing_code_remedies

_ELAPSED = (
    r"(?:(?P<days>[0-9]+) days?,? )?(?P<minus>-)?(?P<hours>[0-9]+):(?P<minutes>[0-5][0-9])"
    r"(?::(?P<seconds>[0-5][0-9](?:\.[0-9]+)?))?"
)
_IN_HOURS = pd.Series({"days": 24, "hours": 1, "minutes": 1 / 60, "seconds": 1 / 3600})


def holds_elapsed(table: Table, column: str) -> bool:
    """Return whether most of a column's cells are elapsed times."""
    text = table.text(column).dropna().head(1000)
    return bool(len(text) and text.str.fullmatch(_ELAPSED).mean() > 0.5)


def hours(table: Table, column: str) -> pd.Series:
    """Return a column's elapsed times in hours, NaN where empty. Any other text is refused."""
    text = table.text(column)
    parsed = convert_distinct(text, _parse_hours)
    bad = text[text.notna() & parsed.isna()]
    if len(bad):
        raise Choice(
            f"Column {column!r} of {table.name} holds hours and minutes, but has "
            f"{cells_in_rows(bad)}. Write each like 37:12, or leave the cell empty.",
            missing_code_remedies(column, bad.unique()),
        )
    return parsed


def _parse_hours(text: pd.Series) -> pd.Series:
    """Return the cells in hours, with NaN for any that is no elapsed time."""
    parts = text.str.extract(f"^{_ELAPSED}$")
    total = (parts[_IN_HOURS.index].astype(float) * _IN_HOURS).sum(axis=1, min_count=1).round(12)
    return total.mask(parts["minus"].notna(), -total)
