"""The marker's cells as numbers, and what becomes of those that are not."""

import numpy as np
import pandas as pd

from tbwiv_core.common.errors import Question
from tbwiv_core.common.text import a_few
from tbwiv_core.data.reading.table import Table, cells_in_rows
from tbwiv_core.data.roles.columns import VisitColumns

_BOUND = r"^[<>≤≥]=? *"


def has_bad_readings(table: Table, columns: list[str], *, log: bool) -> bool:
    """Return whether some reading is not a number, or has no log when ``log`` is set.

    Doubt about the decimal mark is another question, and is not raised here.
    """
    for column in columns:
        values = table.with_decimal(table.decimal or ".").numbers_where_possible(column)
        if (values.isna() & table.text(column).notna()).any() or (log and (values <= 0).any()):
            return True
    return False


def read_marker(table: Table, column: str, roles: VisitColumns) -> pd.DataFrame:
    """Return a column's readings. Bad ones are refused unless the roles say what to do with them.

    The result has a row for each of the table's, and these columns:
        marker: The reading, logged if asked, or NaN if it cannot be used.
        bounds: Whether it was written like ``<0.5``, and its value comes from that limit.
        unreadable, unloggable: Whether it is other text, and whether it has no log.
        limit: Only if readings are censored: −1 below the limit, 1 above it, and else 0.
    """
    text = table.text(column)
    values = table.numbers_where_possible(column)
    bad = text.notna() & values.isna()
    bounds = pd.Series(False, index=text.index)
    if bad.any() and roles.bad_readings is None:
        raise Question(
            f"Column {column!r} of {table.name} must hold numbers, but has "
            f"{cells_in_rows(text[bad])}. Correct those cells, or choose what to do with them.",
            "bad_readings",
        )
    if roles.bad_readings in ("limit", "half-limit", "censor"):
        limits = table.numbers_where_possible(column, text.str.replace(_BOUND, "", regex=True))
        if roles.bad_readings == "half-limit":
            limits = limits.mask(text.str.match("[<≤]"), limits / 2)
        bounds = bad & limits.notna()
        values = values.mask(bounds, limits)

    unloggable = (values + roles.log_shift <= 0) & roles.log
    if unloggable.any() and roles.bad_readings is None:
        cases = (f"{value:g} in row {row}" for row, value in values[unloggable].items())
        raise Question(
            f"Cannot take the log of {column!r}: it is {a_few(cases)}. Model it without the log, "
            "add a constant first, or choose to leave those visits out.",
            "bad_readings",
        )
    if roles.log:
        values = np.log(values.mask(unloggable) + roles.log_shift)
    rows = pd.DataFrame(
        {"marker": values, "bounds": bounds, "unreadable": bad & ~bounds, "unloggable": unloggable}
    )
    if roles.bad_readings == "censor":
        rows["limit"] = np.where(text.str.match("[<≤]"), -1, 1) * bounds
    return rows
