"""Which values of a status column are the event. Where that is in doubt, the user is asked."""

import re

import pandas as pd

from tbwiv_core.common.codes import Note
from tbwiv_core.common.errors import InputError, NoEvents, Question
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.reading.table import Table, words_of
from tbwiv_core.data.roles.clock import Column

_PLAIN_CODINGS = (("1", "0"), ("true", "false"), ("yes", "no"))
_SURVIVAL = (
    r"alive|\bliv(?:ing|ed|es)\b|surviv(?!al)|censor|censur|zensiert|cnsr|\bviv[oa]|\bleb(?:t|end)"
    r"|free$|\blost\b|\bltfu\b|^(?:is )?surv(?:ival)?(?: \d+ ?[a-z]*| flag| yn)?$"
)
_EVENT = r"dead|death|died|deceased|expired|event|fail|relapse|progress|recurr"
_NEGATED = r"\b(?:no|not|non|un|without|never) ?"
_MAY_MISLEAD = r"cens|surv|vital|alive"  # `cens` is as often 1 at the event as at censoring


def plain_event_values(table: Table, column: str) -> tuple[str, ...] | None:
    """Return the values that mean the event, or None if the user must be asked."""
    values = _usual_event_values(table, column)
    return None if values is None or why_in_doubt(table, column) else values


def why_in_doubt(table: Table, column: str) -> str | None:
    """Return a sentence on why taking 1 or yes as the event may be backwards, or else None.

    The value labels are heeded first, then a coding in the column's own label, and then its name.
    """
    if (usual := _usual_event_values(table, column)) is None:
        return None
    values = table.values(column)
    event_leaning = sum(_leaning(value) for value in usual)
    rest_leaning = sum(_leaning(value) for value in values if value not in usual)
    if event_leaning < rest_leaning:
        return "Its labels suggest that the codes run the other way"
    if event_leaning > rest_leaning or _is_adam_censoring(column):
        return None
    description = table.descriptions.get(column, "")
    coding = {
        code: _leaning(text) for code, text in re.findall(r"\b([01]) ?[=:] ?(\D+)", description)
    }
    if stated := coding.get("1", 0) - coding.get("0", 0):
        return None if stated > 0 else f"Its label is {description!r}"
    is_worded = not all(value.isdecimal() for value in values)
    if _suggests_survival(column) or (is_worded and "cens" in words_of(column).split()):
        return "Its name suggests that it marks survival or censoring, and not the event"
    return f"Its label is {description!r}" if _leaning(description) < 0 else None


def event_values(status: Column, chosen: tuple[str, ...]) -> tuple[str, ...]:
    """Return the values that mean the event, as the column spells them.

    They are the ``chosen`` ones, or else those that need no question. Failing both, the user is
    asked. A value that nobody has is refused, and so is one that also comes in other capitals.
    """
    table, column = status.table, status.name
    counts = subjects_by_value(status)
    tallies = (f"{value!r} ({counted(count, 'subject')})" for value, count in counts.items())
    listing = a_few(tallies, 10)
    spelt = tuple(table.label_for(column, value) for value in chosen)
    values = spelt or plain_event_values(table, column)
    if values is None:
        doubt = why_in_doubt(table, column)
        warning = f"{doubt}. " if doubt else ""
        raise Question(
            f"Column {column!r} has the values {listing}. {warning}"
            "Choose the event values; the rest count as censored.",
            "event_values",
        )
    if absent := [value for value in values if value not in counts]:
        raise NoEvents(
            f"There are no events with the value {a_few(map(repr, absent))}: "
            f"column {column!r} has {listing or 'no values'}."
        )
    folded = {value.casefold() for value in values}
    twins = [value for value in counts.index if value.casefold() in folded and value not in values]
    if twins:
        raise InputError(
            f"Column {column!r} also has {a_few(map(repr, twins))}, which differs from an "
            "event value only in its capitals. Choose it as an event value too, or rename it."
        )
    return values


def competing_values(
    status: Column, chosen: tuple[str, ...], main_values: tuple[str, ...]
) -> tuple[str, ...]:
    """Return the chosen competing values as the column spells them. Refuse any given twice."""
    values = event_values(status, chosen) if chosen else ()
    if twice := [value for value in values if value in main_values or values.count(value) > 1]:
        raise InputError(
            f"The value {twice[0]!r} of column {status.name!r} is given twice. It is either the "
            "event or one competing event."
        )
    return values


def subjects_by_value(status: Column) -> pd.Series:
    """Count the subjects who have each value, on any of their rows."""
    return status.ids.groupby(status.table.labels(status.name)).nunique()


def assumption_notices(status: Column, values: tuple[str, ...], events: int) -> list[Notice]:
    """Say what was taken as the event without a question, unless that goes without saying."""
    column = status.name
    who = counted(events, "subject")
    if _is_adam_censoring(column):
        fact = f"As in CDISC ADaM, {column!r} = 0 was taken as the event ({who})"
        return [Notice(Note.EVENT_VALUES, fact)]
    about = f"{column} {status.table.descriptions.get(column, '')}".casefold()
    if column in status.table.codes or re.search(_MAY_MISLEAD, about):
        fact = f"In {column!r}, the event is {a_few(map(repr, values))} ({who})"
        return [Notice(Note.EVENT_VALUES, fact)]
    return []


def means_no_event(value: str) -> bool:
    return value == "0" or _leaning(value) < 0


def _usual_event_values(table: Table, column: str) -> tuple[str, ...] | None:
    """Return the event's values under a usual coding, or None if the column follows none.

    The event is 1, true or yes, either as written or as a label's code. In ``CNSR`` it is 0.
    """
    values = table.values(column)
    code_of = table.codes.get(column, {})
    codes = [code_of.get(value, value) for value in values]
    if _is_adam_censoring(column):
        if not all(re.fullmatch("[0-9]{1,9}", code) for code in codes):
            return None
        return tuple(value for value, code in zip(values, codes, strict=True) if int(code) == 0)
    for words in ([value.casefold() for value in values], codes):
        for event, censored in _PLAIN_CODINGS:
            if set(words) <= {event, censored}:
                pairs = zip(values, words, strict=True)
                return tuple(value for value, word in pairs if word == event)
    return None


def _is_adam_censoring(column: str) -> bool:
    """Return whether this is CDISC ADaM's CNSR, where 0 is the event and the rest censor."""
    return column.casefold() == "cnsr"


def _suggests_survival(name: str) -> bool:
    words = re.sub("death censored (?=.)", "", words_of(name))  # as in graft failure
    return _leaning(words) < 0 or (_leaning(words) == 0 and bool(re.search(_SURVIVAL, words)))


def _leaning(label: str) -> int:
    """Return 1 if a label speaks of the event, -1 if of survival or censoring, and else 0.

    A label that speaks of both gives 0.
    """
    words = words_of(label)
    if re.search(f"{_NEGATED}(?:{_SURVIVAL})", words):
        return 1
    if re.search(f"{_NEGATED}(?:{_EVENT})|free$", words):
        return -1
    return bool(re.search(_EVENT, words)) - bool(re.search(_SURVIVAL, words))
