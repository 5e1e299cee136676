"""A study's outcomes: its dates of events, its statuses, or its endpoints."""

import re
from collections.abc import Iterator
from dataclasses import replace

from tbwiv_core.data.outcome.statuses import means_no_event, plain_event_values
from tbwiv_core.data.reading.table import Table, words_of
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.labels import spoken, usual_labels
from tbwiv_core.data.roles.rows import Condition
from tbwiv_core.data.study.answers import BY_DATES, BY_STATUS
from tbwiv_core.data.study.guess import event_dates, fixed_columns, is_death

_TIME_WORDS = {"time", "t", "to", "fu", "followup", "years", "months", "weeks", "days", "hours"}
_STATUS_WORDS = {"status", "event", "flag", "ind", "outcome", "state"}
_SAYS_NOTHING = r"cens|cnsr|^\w$|^(status|event|outcome|state)\d*$"


def endpoints_chosen(table: Table, columns: Columns) -> tuple[Condition, ...]:
    """Return the conditions that choose among a subject's endpoints, and not among subjects."""
    fixed = fixed_columns(table, columns.outcomes_id)
    conditions = (Condition.parse(text, table.columns) for text in columns.subjects_where)
    return tuple(condition for condition in conditions if condition.column not in fixed)


def outcome_key(table: Table, columns: Columns) -> tuple[object, ...]:
    """Return a key that is the same for all the questions about one outcome."""
    return columns.event_name, _event_values(table, columns), endpoints_chosen(table, columns)


def outcome_label(table: Table, columns: Columns) -> str:
    """Return a label such as ``graft failure``, which is empty if the table does not say."""
    if columns.dates:
        return usual_labels(columns, None)[columns.event_name]
    if endpoints := endpoints_chosen(table, columns):
        return spoken(endpoints[0].value)
    values = _event_values(table, columns)
    if values != plain_event_values(table, columns.event):
        is_worded = len(values) == 1 and re.search(r"[^\W\d]{4}", values[0])
        return status_label(values[0]) if is_worded and values[0].lower() != "false" else ""
    return "" if re.search(_SAYS_NOTHING, words_of(columns.event)) else status_label(columns.event)


def status_label(status: str) -> str:
    """Return a status in words, with ``dead`` and its like as ``death``."""
    return "death" if re.fullmatch(r"(?i)dead|died|deceased", status) else spoken(status)


def with_each_outcome(table: Table, columns: Columns) -> Iterator[Columns]:
    """Yield the same question about each outcome that the table offers.

    Those are its dates of events, or else its endpoints, or else its other statuses.
    """
    if columns.dates:
        dates = _possible_event_dates(table, columns)
        for name in dates:
            deaths = [] if is_death(name) else [other for other in dates if is_death(other)]
            yield replace(columns, event_date=(name,), competing_date=tuple(deaths))
    elif endpoints := endpoints_chosen(table, columns):
        column = endpoints[0].column
        others = [text for text in columns.subjects_where if text != str(endpoints[0])]
        for value in table.values(column):
            yield replace(columns, subjects_where=(*others, f"{column}={value}"))
    else:
        events = [*_event_values(table, columns), *columns.competing]
        for value in competitors(table, columns):
            others = [other for other in events if other != value]
            yield replace(columns, event_values=(value,), competing=tuple(others))
        for status, time in _other_statuses(table, columns):
            without_them = columns.without([status, time])
            yield replace(without_them, event=status, followup=time, event_values=(), competing=())


def with_outcome_of(table: Table, columns: Columns, other: Columns) -> Columns:
    """Return the question with the other's outcome and endpoint, but with its own subgroup."""
    endpoints = set(map(str, endpoints_chosen(table, columns)))
    subgroup = [text for text in columns.subjects_where if text not in endpoints]
    return replace(
        columns.without(other.dates or [other.followup, other.event]),
        **{name: getattr(other, name) for name in (*BY_DATES, *BY_STATUS, "followup_scale")},
        subjects_where=(*subgroup, *map(str, endpoints_chosen(table, other))),
    )


def competitors(table: Table, columns: Columns) -> list[str]:
    """Return the dates or statuses that could prevent this outcome."""
    if columns.dates:
        return [
            name for name in _possible_event_dates(table, columns) if name not in columns.event_date
        ]
    events = _event_values(table, columns)
    others = [value for value in table.values(columns.event) if value not in events]
    if not events or not any(map(means_no_event, others)):
        return list(columns.competing)
    return [value for value in others if not means_no_event(value) or value in columns.competing]


def with_competing(columns: Columns, names: tuple[str, ...]) -> Columns:
    """Return the question with these dates or statuses as its competing events."""
    if columns.dates:
        return replace(columns, competing_date=names)
    return replace(columns, competing=names)


def _possible_event_dates(table: Table, columns: Columns) -> list[str]:
    """Return the columns that may date an event, in the table's order."""
    dates = event_dates(table, columns.outcomes_id) + columns.dates
    others = {columns.start, columns.entry, columns.last_contact}
    return [name for name in table.columns if name in dates and name not in others]


def _event_values(table: Table, columns: Columns) -> tuple[str, ...]:
    """Return the statuses that mean the event. There are none for dates, or if it is in doubt."""
    if columns.dates:
        return ()
    chosen = tuple(table.label_for(columns.event, value) for value in columns.event_values)
    return chosen or plain_event_values(table, columns.event) or ()


def _other_statuses(table: Table, columns: Columns) -> Iterator[tuple[str, str]]:
    """Yield each status with the time named after it, as in ``stroke`` and ``stroke_days``."""
    names = fixed_columns(table, columns.outcomes_id)
    words_by_name = {name: frozenset(words_of(name).split()) for name in names}
    time_by_topic = {
        words - _TIME_WORDS: name for name, words in words_by_name.items() if words & _TIME_WORDS
    }
    for name, words in words_by_name.items():
        topic = words - _STATUS_WORDS
        time = time_by_topic.get(topic) if topic else None
        if time and name != time and plain_event_values(table, name):
            yield name, time
