"""Each subject's entry, follow-up time and event, from one row or from repeated rows."""

import pandas as pd

from tbwiv_core.data.clock import Clock, Column
from tbwiv_core.data.cohort import Notice
from tbwiv_core.data.table import Table
from tbwiv_core.errors import InputError, Question
from tbwiv_core.text import a_few, counted

_PLAIN_CODINGS = (("1", "0"), ("true", "false"), ("yes", "no"))


def plain_event_values(table: Table, column: str) -> tuple[str, ...] | None:
    """The values that mean the event, if their labels or codes need no question; else None."""
    values, codes = sorted(table.labels(column).dropna().unique()), table.codes.get(column, {})
    if _is_adam_censoring(column):
        numbered = {value: codes.get(value, value) for value in values}
        if not all(code.isdecimal() for code in numbered.values()):
            return None
        return tuple(value for value, code in numbered.items() if int(code) == 0)
    for spelt in ([value.casefold() for value in values], [codes.get(v, v) for v in values]):
        for event, censored in _PLAIN_CODINGS:
            if set(spelt) <= {event, censored}:
                return tuple(v for v, word in zip(values, spelt, strict=True) if word == event)
    return None


def _is_adam_censoring(column: str) -> bool:
    """In CDISC ADaM's CNSR, 0 is the event and each positive number is a reason for censoring."""
    return column.casefold() == "cnsr"


def read_outcomes(
    status: Column,
    event_values: tuple[str, ...],
    timed: dict[str, Column],
    clock: Clock,
    visit_times: pd.Series | None,
) -> tuple[pd.DataFrame, list[Notice]]:
    """One row an id, with NaN for what is missing. ``visit_times`` are those of one long table."""
    values = _event_values(status.table, status.name, event_values)
    labels = status.table.labels(status.name)
    flags = labels.isin(values).astype(float).where(labels.notna())
    event, notices = _events(flags, status.ids, visit_times, status.name)
    if not event_values and _is_adam_censoring(status.name):
        notices.append(Notice(f"As in CDISC ADaM, {status.name!r} = 0 was taken as the event"))
    elif not event_values and status.name in status.table.codes:
        notices.append(Notice(f"In {status.name!r}, the event is {a_few(map(repr, values))}"))
    times = {role: _constant(column, clock) for role, column in timed.items()}
    return pd.DataFrame({"followup": times.pop("followup"), "event": event, **times}), notices


def _constant(column: Column, clock: Clock) -> pd.Series:
    by_subject = clock.times(column).groupby(column.ids)
    varies = by_subject.nunique() > 1
    if varies.any():
        raise InputError(
            f"Column {column.name!r} of {column.table.name} must have one value for each subject, "
            f"but it varies for subject {a_few(varies.index[varies])}."
        )
    return by_subject.first()


def _event_values(table: Table, column: str, chosen: tuple[str, ...]) -> tuple[str, ...]:
    counts = table.labels(column).value_counts().sort_index()
    found = a_few((f"{value!r} ({counted(n, 'row')})" for value, n in counts.items()), 10)
    values = tuple(table.label_for(column, v) for v in chosen) or plain_event_values(table, column)
    if values is None:
        raise Question(
            f"Column {column!r} has the values {found}. "
            "Choose the event values; the rest count as censored.",
            "event_values",
        )
    if absent := [value for value in values if value not in counts]:
        raise InputError(
            f"There are no events with the value {a_few(map(repr, absent))}: "
            f"column {column!r} has {found or 'no values'}."
        )
    spellings = {value.casefold() for value in values}
    if twins := [v for v in counts.index if v.casefold() in spellings and v not in values]:
        raise InputError(
            f"Column {column!r} also has {a_few(map(repr, twins))}, which differs from an "
            "event value only in its capitals. Choose it as an event value too, or rename it."
        )
    return values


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
