"""Each subject's entry, follow-up time and event, from one row or from repeated rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tbwiv_core.common.codes import Doubt, Note
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice, Remedy
from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.cases import of_subjects
from tbwiv_core.data.outcome import dated, recurrent, statuses
from tbwiv_core.data.outcome.spells import read_spells
from tbwiv_core.data.remedies import Choice
from tbwiv_core.data.roles.clock import Clock, Column
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.selection import Selection


class Conflict(InputError):
    """A subject's rows give different outcomes."""


@dataclass(frozen=True, eq=False)
class Outcomes:
    """One row an id, with NaN for what is missing. The next two are as in a Cohort.

    ``statuses`` has each id's last status, unless the event is having a time.
    """

    subjects: pd.DataFrame
    competing: pd.Series
    meaning: tuple[str, str]
    statuses: pd.Series
    notices: list[Notice]


def is_event_time(status: Column, followups: list[str]) -> bool:
    """Whether the column says when the event came, so that the event is having a value there."""
    return status.name in followups[:-1][:1] or status.holds_dates


def read_outcomes(
    source: Selection, columns: Columns, clock: Clock, visit_times: pd.Series | None
) -> Outcomes:
    """``visit_times`` are those of one long table."""
    names = columns.followups_in(source.table.columns)
    ends = {name: clock.times(source.column(name)) for name in names}
    entries = clock.times(source.column(columns.entry)) if columns.entry else None
    if columns.dates:
        return _from_dates(source, columns, clock, ends, entries)
    if columns.first_event:
        return _first_events(source, columns, clock, visit_times, entries)
    spells = read_spells(source, {"entry": entries, "visit": visit_times}, ends, columns, clock)
    if spells:
        times, notices, visit_times = spells.subjects, spells.notices, ends[names[0]]
    else:
        each = pd.DataFrame({name: _constant(source.column(name), ends[name]) for name in names})
        times, notices = each.bfill(axis=1).iloc[:, 0].to_frame("followup"), _first_of(each)
    if entries is not None and "entry" not in times:
        times["entry"] = _constant(source.column(str(columns.entry)), entries)

    status, last = source.column(columns.event), pd.Series(dtype=str)
    if not columns.event_values and is_event_time(status, names):
        if columns.competing:
            raise InputError(
                f"Competing events are values of a status, but column {status.name!r} says only "
                "when the event came. Give the outcome by dates: the event's, each competing "
                "event's and the last contact."
            )
        undated = source.undated.get(status.name, pd.Index([]))
        event, meaning, more = _having_a_time(status, undated, times["followup"], columns, clock)
    else:
        event, meaning, more = _flagged(status, columns, visit_times)
        last = _last_statuses(status, visit_times)
        if len(names) > 1:
            more += _unmatched(event, each, columns.event)
    more += _rescale(times, columns)
    times.insert(1, "event", event)
    competing = _competing(status, columns, event, visit_times)
    return Outcomes(times, competing, meaning, last, notices + more)


def _from_dates(
    source: Selection,
    columns: Columns,
    clock: Clock,
    ends: dict[str, pd.Series],
    entries: pd.Series | None,
) -> Outcomes:
    notices = []
    if columns.first_event:
        notices.append(
            recurrent.later_events(recurrent.event_times(source, columns, clock, None)[0], source)
        )
        for name, own in ends.items():
            ends[name] = own.groupby(source.ids).transform(
                "max" if name == columns.last_contact else "min"
            )
    dates = pd.DataFrame({name: _constant(source.column(name), own) for name, own in ends.items()})
    dates = dated.on_one_day(dates, clock)
    ends_of_followup = dates[[*columns.competing_date, str(columns.last_contact)]].min(axis=1)
    for name, ids in source.undated.items():
        dates[name] = dates[name].mask(dates.index.isin(ids), ends_of_followup)
    exits, of_exits = dated.first_to_come(dates, columns)
    times = exits[["followup"]].assign(event=1.0 * (exits["cause"] == 1))
    if entries is not None:
        times["entry"] = _constant(source.column(str(columns.entry)), entries)
    notices += of_exits + _rescale(times, columns)
    competing = (exits["cause"] - 1).clip(lower=0)
    return Outcomes(times, competing, dated.meaning_of(columns), pd.Series(dtype=str), notices)


def _first_events(
    source: Selection,
    columns: Columns,
    clock: Clock,
    visit_times: pd.Series | None,
    entries: pd.Series | None,
) -> Outcomes:
    exits, notice = recurrent.first_events(source, columns, clock, visit_times)
    times, status = exits[["followup", "event"]].copy(), source.column(columns.event)
    if entries is not None:
        times["entry"] = entries.groupby(source.ids).min()
    labels = [status.table.label_for(status.name, value) for value in columns.competing]
    competing = pd.Series(pd.Index(labels).get_indexer(pd.Index(exits["status"])) + 1, exits.index)
    if status.holds_dates and not columns.event_values:
        meaning, last = (
            (f"the first {status.name}", f"{status.name} is empty"),
            pd.Series(dtype=str),
        )
    else:
        event, censoring = _meaning(status, columns)
        meaning, last = (f"the first {event}", censoring), exits["status"]
    return Outcomes(times, competing, meaning, last, [notice, *_rescale(times, columns)])


def _rescale(times: pd.DataFrame, columns: Columns) -> list[Notice]:
    if not (scale := columns.followup_scale):
        return []
    times["followup"] *= scale
    what = "The follow-up time" if columns.dates else repr(columns.followup)
    return [Notice(Note.FOLLOWUP_SCALED, f"{what} was multiplied by {scale:g}")]


def _last_statuses(status: Column, times: pd.Series | None) -> pd.Series:
    labels = status.table.labels(status.name)
    if times is not None:
        labels = labels.loc[times.sort_values(kind="stable", na_position="first").index]
    return labels.groupby(status.ids).last()


def _constant(column: Column, times: pd.Series) -> pd.Series:
    by_subject = times.groupby(column.ids)
    varies = by_subject.nunique() > 1
    if varies.any():
        raise Conflict(
            f"Column {column.name!r} of {column.table.name} must have one value for each subject, "
            f"but it varies for subject {a_few(varies.index[varies])}."
        )
    return by_subject.first()


def _first_of(ends: pd.DataFrame) -> list[Notice]:
    if ends.shape[1] == 1:
        return []
    used = (ends.notna() & (ends.notna().cumsum(axis=1) == 1)).sum()
    sources = (f"{name!r} ({counted(count, 'subject')})" for name, count in used.items())
    return [
        Notice(Note.FOLLOWUP_FROM_SEVERAL, f"Follow-up ends at {', or else at '.join(sources)}")
    ]


def _unmatched(event: pd.Series, ends: pd.DataFrame, status: str) -> list[Notice]:
    """Where the first of the follow-up columns goes with the status, those for whom it does not."""
    known = event.notna() & ends.notna().any(axis=1)
    agrees = (ends.iloc[:, 0].notna() == (event == 1))[known]
    odd = agrees.index[agrees != (agrees.mean() > 0.5)]
    if not 0 < len(odd) <= len(agrees) / 5:
        return []
    reason = (
        f"For {counted(len(odd), 'subject')}, {status!r} disagrees with whether "
        f"{ends.columns[0]!r} has a value. The event was read from {status!r}"
    )
    return [Notice(Doubt.STATUS_DISAGREES, reason, cases=of_subjects(odd))]


def _having_a_time(
    status: Column, undated: pd.Index, followup: pd.Series, columns: Columns, clock: Clock
) -> tuple[pd.Series, tuple[str, str], list[Notice]]:
    name, what = status.name, "a date" if status.holds_dates else "a value"
    event = status.table.text(name).notna().groupby(status.ids).any()
    first, *later = columns.followups_in(status.table.columns)
    if name != first:
        others = ",".join(each for each in (first, *later) if each != name)
        times = _constant(status, clock.times(status)) if clock.unit else np.nan
        if (differs := event & (times != followup)).any():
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


def _flagged(
    status: Column, columns: Columns, times: pd.Series | None
) -> tuple[pd.Series, tuple[str, str], list[Notice]]:
    values = statuses.event_values(status, columns.event_values)
    event, notices = _events(_flags(status, values), status.ids, times, status.name)
    if not columns.event_values:
        notices += statuses.assumed(status, values, int(event.sum()))
    return event, _meaning(status, columns), notices


def _meaning(status: Column, columns: Columns) -> tuple[str, str]:
    """Return the statuses of the event and those of censoring, in words."""
    values = statuses.event_values(status, columns.event_values)
    taken = values + statuses.competing_values(status, columns.competing, values)
    others = [value for value in status.table.values(status.name) if value not in taken]
    words = [" or ".join(own) if len(own) < 9 else a_few(own) for own in (values, others)]
    return f"{status.name} = {words[0]}", f"{status.name} = {words[1] or 'anything else'}"


def _competing(
    status: Column, columns: Columns, event: pd.Series, times: pd.Series | None
) -> pd.Series:
    numbers = pd.Series(0, event.index)
    for number, value in enumerate(columns.competing, 1):
        flags = _flags(status, (status.table.label_for(status.name, value),))
        has_it = _events(flags, status.ids, times, status.name)[0] == 1
        if (twice := has_it & ((event == 1) | (numbers > 0))).any():
            raise Conflict(
                f"Column {status.name!r} gives {value!r} and another event for subject "
                f"{a_few(twice.index[twice])}. Give each subject only the one that came first."
            )
        numbers[has_it] = number
    return numbers


def _flags(status: Column, values: tuple[str, ...]) -> pd.Series:
    labels = status.table.labels(status.name)
    return labels.isin(values).astype(float).where(labels.notna())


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
        raise Conflict(
            f"Column {column!r} gives both an event and no event for subject "
            f"{a_few(unclear.index[unclear])}. Give the same status on all of a subject's rows, "
            "or in one long table flag the event on the last visit only."
        )
    fact = f"The event flag {column!r} was read from each subject's last row"
    return event, [Notice(Note.EVENT_FROM_LAST_ROW, fact)]
