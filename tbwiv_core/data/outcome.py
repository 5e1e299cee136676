"""Each subject's entry, follow-up time and event, from one row or from repeated rows."""

import pandas as pd

from tbwiv_core.data.cohort import Notice
from tbwiv_core.data.columns import Columns
from tbwiv_core.data.table import Table
from tbwiv_core.errors import InputError, a_few, counted

_PLAIN_CODINGS = (("1", "0"), ("true", "false"), ("yes", "no"))


def plain_event_values(status: pd.Series) -> tuple[str, ...] | None:
    """The values that mean the event, if the coding needs no question; otherwise None."""
    values = sorted(status.dropna().unique())
    for event, censored in _PLAIN_CODINGS:
        if {value.casefold() for value in values} <= {event, censored}:
            return tuple(value for value in values if value.casefold() == event)
    return None


def read_outcomes(
    table: Table, ids: pd.Series, times: pd.Series | None, columns: Columns
) -> tuple[pd.DataFrame, list[Notice]]:
    """One row an id, with NaN for what is missing. ``times`` are given for one long table."""
    event, notices = _events(_event_flags(table, columns), ids, times, columns.event)
    outcomes = pd.DataFrame({"followup": _constant(table, columns.followup, ids), "event": event})
    if columns.entry is not None:
        outcomes["entry"] = _constant(table, columns.entry, ids)
    return outcomes, notices


def _constant(table: Table, column: str, ids: pd.Series) -> pd.Series:
    by_subject = table.numbers(column).groupby(ids)
    varies = by_subject.nunique() > 1
    if varies.any():
        raise InputError(
            f"Column {column!r} of {table.name} must have one value for each subject, "
            f"but it varies for subject {a_few(varies.index[varies])}."
        )
    return by_subject.first()


def _event_flags(table: Table, columns: Columns) -> pd.Series:
    status = table.labels(columns.event)
    counts = status.value_counts().sort_index()
    found = a_few((f"{value!r} ({counted(n, 'row')})" for value, n in counts.items()), 10)
    chosen = tuple(
        value if value in counts else value.removesuffix(".0") for value in columns.event_values
    )
    values = chosen or plain_event_values(status)
    if values is None:
        raise InputError(
            f"Column {columns.event!r} has the values {found}. "
            "Choose the event values; the rest count as censored."
        )
    if absent := [value for value in values if value not in counts]:
        raise InputError(
            f"There are no events with the value {a_few(map(repr, absent))}: "
            f"column {columns.event!r} has {found or 'no values'}."
        )
    spellings = {value.casefold() for value in values}
    if twins := [v for v in counts.index if v.casefold() in spellings and v not in values]:
        raise InputError(
            f"Column {columns.event!r} also has {a_few(map(repr, twins))}, which differs from an "
            "event value only in its capitals. Choose it as an event value too, or rename it."
        )
    return status.isin(values).astype(float).where(status.notna())


def _events(
    flags: pd.Series, ids: pd.Series, times: pd.Series | None, column: str
) -> tuple[pd.Series, list[Notice]]:
    event = flags.groupby(ids).max()
    varies = flags.groupby(ids).nunique() > 1
    if not varies.any():
        return event, []
    unclear = varies
    if times is not None:
        flagged_early = (flags == 1) & (times < times.groupby(ids).transform("max"))
        unclear = varies & flagged_early.groupby(ids).any()
    if unclear.any():
        raise InputError(
            f"Column {column!r} gives both an event and no event for subject "
            f"{a_few(unclear.index[unclear])}. Give the same status on all of a subject's rows, "
            "or in one long table flag the event on the last visit only."
        )
    return event, [Notice(f"The event flag {column!r} was read from each subject's last row")]
