"""Each subject's entry, follow-up time and event, from one row or from repeated rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tbwiv_core.common.codes import Doubt, Note
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice, Remedy
from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.cases import subject_cases
from tbwiv_core.data.outcome import dated, recurrent, statuses
from tbwiv_core.data.outcome.spells import read_start_stop_rows
from tbwiv_core.data.remedies import Choice
from tbwiv_core.data.roles.clock import Clock, Column
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.selection import Selection


class Conflict(InputError):
    """A subject's rows give different outcomes."""


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Each subject's outcome, indexed by id.

    Attributes:
        subjects: ``followup``, ``event`` as 0 or 1, and any ``entry``. NaN is missing.
        competing: The number of the subject's competing event, counted from 1, or 0 for none.
        meaning: What was taken as the event and what as censoring, in words.
        statuses: The subject's last status. It is empty if the event is having a date or a time.
        notices: What was assumed or doubted in reading the outcome.
    """

    subjects: pd.DataFrame
    competing: pd.Series
    meaning: tuple[str, str]
    statuses: pd.Series
    notices: list[Notice]


def is_event_time(status: Column, followups: list[str]) -> bool:
    """Return whether the column says when the event came, so that having a value is the event.

    That is so if it is the first of several follow-up columns, or if it holds dates.
    """
    is_first_of_several = len(followups) > 1 and status.name == followups[0]
    return is_first_of_several or status.holds_dates


def read_outcomes(
    source: Selection, columns: Columns, clock: Clock, visit_times: pd.Series | None
) -> Outcomes:
    """Return each subject's outcome, or raise Conflict if their rows disagree about it.

    ``visit_times`` has each row's time if the source is the visits table, and is otherwise None.
    """
    names = columns.followups_in(source.table.columns)
    ends = {name: clock.times(source.column(name)) for name in names}
    entries = clock.times(source.column(columns.entry)) if columns.entry else None
    if columns.dates:
        return _from_dates(source, columns, clock, ends, entries)
    if columns.first_event:
        return _first_events(source, columns, clock, visit_times, entries)
    return _from_followup(source, columns, clock, ends, entries, visit_times)


def _from_followup(
    source: Selection,
    columns: Columns,
    clock: Clock,
    ends: dict[str, pd.Series],
    entries: pd.Series | None,
    visit_times: pd.Series | None,
) -> Outcomes:
    """Read a follow-up time and a status. ``ends`` has the times in each follow-up column."""
    names = columns.followups_in(source.table.columns)
    if start_stop := read_start_stop_rows(source, ends, entries, visit_times, columns, clock):
        times, notices = start_stop.subjects, start_stop.notices
        visit_times = ends[names[0]]  # a row's status is the one at its stop
    else:
        subject_ends = _ends_per_subject(source, ends)
        times = subject_ends.bfill(axis=1).iloc[:, 0].to_frame("followup")
        notices = _followup_source_notices(subject_ends)
    if entries is not None and "entry" not in times:
        times["entry"] = _one_per_subject(source.column(str(columns.entry)), entries)

    status = source.column(columns.event)
    if not columns.event_values and is_event_time(status, names):
        undated = source.undated.get(status.name, pd.Index([]))
        event, meaning, event_notices = _event_from_time(
            status, undated, times["followup"], columns, clock
        )
        last_statuses = pd.Series(dtype=str)
    else:
        event, meaning, event_notices = _event_from_status(status, columns, visit_times)
        last_statuses = _last_statuses(status, visit_times)
        if len(ends) > 1:
            event_notices += _disagreement_doubts(event, subject_ends, columns.event)
    scale_notices = _rescale_followup(times, columns)
    times.insert(1, "event", event)
    competing = _competing_numbers(status, columns, event, visit_times)
    return Outcomes(
        times, competing, meaning, last_statuses, notices + event_notices + scale_notices
    )


def _from_dates(
    source: Selection,
    columns: Columns,
    clock: Clock,
    ends: dict[str, pd.Series],
    entries: pd.Series | None,
) -> Outcomes:
    """Read an outcome from dates. ``ends`` has the times in each of its columns."""
    notices = []
    if columns.first_event:
        events, _ = recurrent.event_times(source, columns, clock, None)
        notices.append(recurrent.later_events_notice(events, source))
        for name, row_times in ends.items():
            by_subject = row_times.groupby(source.ids)
            ends[name] = by_subject.transform("max" if name == columns.last_contact else "min")
    dates = dated.with_same_day_ties(_ends_per_subject(source, ends), clock)
    ends_of_followup = dates[[*columns.competing_date, str(columns.last_contact)]].min(axis=1)
    for name, ids in source.undated.items():
        dates[name] = dates[name].mask(dates.index.isin(ids), ends_of_followup)
    exits, exit_notices = dated.earliest_exits(dates, columns)
    times = exits[["followup"]].assign(event=1.0 * (exits["cause"] == 1))
    if entries is not None:
        times["entry"] = _one_per_subject(source.column(str(columns.entry)), entries)
    notices += exit_notices + _rescale_followup(times, columns)
    competing = (exits["cause"] - 1).clip(lower=0)
    return Outcomes(times, competing, dated.meaning_of(columns), pd.Series(dtype=str), notices)


def _first_events(
    source: Selection,
    columns: Columns,
    clock: Clock,
    visit_times: pd.Series | None,
    entries: pd.Series | None,
) -> Outcomes:
    """Read an outcome whose status may recur, and end follow-up at its first event."""
    exits, notice = recurrent.first_events(source, columns, clock, visit_times)
    times = exits[["followup", "event"]].copy()
    status = source.column(columns.event)
    if entries is not None:
        times["entry"] = entries.groupby(source.ids).min()
    labels = [status.table.label_for(status.name, value) for value in columns.competing]
    competing = pd.Series(pd.Index(labels).get_indexer(pd.Index(exits["status"])) + 1, exits.index)
    if status.holds_dates and not columns.event_values:
        meaning = f"the first {status.name}", f"{status.name} is empty"
        last_statuses = pd.Series(dtype=str)
    else:
        event, censoring = _meaning(status, columns)
        meaning = f"the first {event}", censoring
        last_statuses = exits["status"]
    return Outcomes(
        times, competing, meaning, last_statuses, [notice, *_rescale_followup(times, columns)]
    )


def _rescale_followup(times: pd.DataFrame, columns: Columns) -> list[Notice]:
    """Multiply ``times["followup"]`` in place by any scale, and return a notice of that."""
    if not (scale := columns.followup_scale):
        return []
    times["followup"] *= scale
    what = "The follow-up time" if columns.dates else repr(columns.followup)
    return [Notice(Note.FOLLOWUP_SCALED, f"{what} was multiplied by {scale:g}")]


def _last_statuses(status: Column, times: pd.Series | None) -> pd.Series:
    """Return each subject's last status, by the rows' times or else by their order."""
    labels = status.table.labels(status.name)
    if times is not None:
        labels = labels.loc[times.sort_values(kind="stable", na_position="first").index]
    return labels.groupby(status.ids).last()


def _ends_per_subject(source: Selection, ends: dict[str, pd.Series]) -> pd.DataFrame:
    """Return a row for each subject, with their one time in each of these columns."""
    return pd.DataFrame(
        {name: _one_per_subject(source.column(name), times) for name, times in ends.items()}
    )


def _one_per_subject(column: Column, times: pd.Series) -> pd.Series:
    """Return each subject's one time in a column, or raise Conflict if their rows differ."""
    by_subject = times.groupby(column.ids)
    varies = by_subject.nunique() > 1
    if varies.any():
        raise Conflict(
            f"Column {column.name!r} of {column.table.name} must have one value for each subject, "
            f"but it varies for subject {a_few(varies.index[varies])}."
        )
    return by_subject.first()


def _followup_source_notices(ends: pd.DataFrame) -> list[Notice]:
    """Say how many subjects' follow-up ends at each column, if there are several columns."""
    if ends.shape[1] == 1:
        return []
    used = (ends.notna() & (ends.notna().cumsum(axis=1) == 1)).sum()
    sources = (f"{name!r} ({counted(count, 'subject')})" for name, count in used.items())
    return [
        Notice(Note.FOLLOWUP_FROM_SEVERAL, f"Follow-up ends at {', or else at '.join(sources)}")
    ]


def _disagreement_doubts(event: pd.Series, ends: pd.DataFrame, status: str) -> list[Notice]:
    """Warn of the few whose status and first follow-up column disagree, where most agree.

    That column is often a date of death, which should be filled for just those with the event.
    """
    known = event.notna() & ends.notna().any(axis=1)
    agrees = (ends.iloc[:, 0].notna() == (event == 1))[known]
    odd = agrees.index[agrees != (agrees.mean() > 0.5)]
    if not 0 < len(odd) <= len(agrees) / 5:
        return []
    reason = (
        f"For {counted(len(odd), 'subject')}, {status!r} disagrees with whether "
        f"{ends.columns[0]!r} has a value. The event was read from {status!r}"
    )
    return [Notice(Doubt.STATUS_DISAGREES, reason, cases=subject_cases(odd))]


def _event_from_time(
    status: Column, undated: pd.Index, followup: pd.Series, columns: Columns, clock: Clock
) -> tuple[pd.Series, tuple[str, str], list[Notice]]:
    """Return who had the event, its meaning and a notice, where having a time is the event.

    The ``undated`` subjects had it too. Follow-up must end at that time, and nothing can compete.
    """
    if columns.competing:
        raise InputError(
            f"Competing events are values of a status, but column {status.name!r} says only "
            "when the event came. Give the outcome by dates: the event's, each competing "
            "event's and the last contact."
        )
    name = status.name
    what = "a date" if status.holds_dates else "a value"
    event = status.table.text(name).notna().groupby(status.ids).any()
    first, *later = columns.followups_in(status.table.columns)
    if name != first:
        others = ",".join(other for other in (first, *later) if other != name)
        times = _one_per_subject(status, clock.times(status)) if clock.unit else np.nan
        differs = event & (times != followup)
        if differs.any():
            label = f"End follow-up at {name}, or else at {others}"
            raise Choice(
                f"Column {name!r} holds dates. If the event is having a date there, follow-up "
                f"must end on that date, but {first!r} differs from it for "
                f"{counted(differs.sum(), 'subject')}.",
                [Remedy(label, "followup", f"{name},{others}")],
            )
    event |= event.index.isin(undated)
    reason = f"The event is having {what} in {name!r} ({counted(event.sum(), 'subject')})"
    meaning = f"{name} has {what}", f"{name} is empty"
    return event.astype(float), meaning, [Notice(Note.EVENT_IS_A_DATE, reason)]


def _event_from_status(
    status: Column, columns: Columns, times: pd.Series | None
) -> tuple[pd.Series, tuple[str, str], list[Notice]]:
    """Return who had the event, its meaning and any notices, from the values of a status."""
    values = statuses.event_values(status, columns.event_values)
    event, notices = _flag_per_subject(_flags(status, values), status.ids, times, status.name)
    if not columns.event_values:
        notices += statuses.assumption_notices(status, values, int(event.sum()))
    return event, _meaning(status, columns), notices


def _meaning(status: Column, columns: Columns) -> tuple[str, str]:
    """Return the statuses of the event and those of censoring, in words."""
    values = statuses.event_values(status, columns.event_values)
    taken = values + statuses.competing_values(status, columns.competing, values)
    others = [value for value in status.table.values(status.name) if value not in taken]
    event = _as_alternatives(values)
    censoring = _as_alternatives(others) or "anything else"
    return f"{status.name} = {event}", f"{status.name} = {censoring}"


def _as_alternatives(values: Sequence[str]) -> str:
    return " or ".join(values) if len(values) < 9 else a_few(values)


def _competing_numbers(
    status: Column, columns: Columns, event: pd.Series, times: pd.Series | None
) -> pd.Series:
    """Return the number of each subject's competing event, counted from 1, or 0 for none."""
    numbers = pd.Series(0, event.index)
    for number, value in enumerate(columns.competing, 1):
        flags = _flags(status, (status.table.label_for(status.name, value),))
        subject_flags, _ = _flag_per_subject(flags, status.ids, times, status.name)
        has_it = subject_flags == 1
        twice = has_it & ((event == 1) | (numbers > 0))
        if twice.any():
            raise Conflict(
                f"Column {status.name!r} gives {value!r} and another event for subject "
                f"{a_few(twice.index[twice])}. Give each subject only the one that came first."
            )
        numbers[has_it] = number
    return numbers


def _flags(status: Column, values: tuple[str, ...]) -> pd.Series:
    """Return 1 for each row with one of these values, 0 for another, and NaN for an empty cell."""
    labels = status.table.labels(status.name)
    return labels.isin(values).astype(float).where(labels.notna())


def _flag_per_subject(
    flags: pd.Series, ids: pd.Series, times: pd.Series | None, column: str
) -> tuple[pd.Series, list[Notice]]:
    """Return each subject's flag from those of their rows, and a notice if the rows differ.

    They may differ only by having the event on the last of the ``times``. Anything else conflicts.
    """
    event = flags.groupby(ids).max()
    varies = flags.groupby(ids).nunique() > 1
    if not varies.any():
        return event, []
    unclear = varies
    if times is not None:
        flagged_early = (flags == 1) & (times < times.groupby(ids).transform("max"))
        unclear = varies & flagged_early.groupby(ids).any()
    if unclear.any():
        raise Conflict(
            f"Column {column!r} gives both an event and no event for subject "
            f"{a_few(unclear.index[unclear])}. Give the same status on all of a subject's rows, "
            "or in one long table flag the event on the last visit only."
        )
    fact = f"The event flag {column!r} was read from each subject's last row"
    return event, [Notice(Note.EVENT_FROM_LAST_ROW, fact)]
