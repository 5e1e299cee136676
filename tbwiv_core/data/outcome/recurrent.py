"""Events that a subject can have several times. The models take only the first."""

import pandas as pd

from tbwiv_core.common.codes import Note
from tbwiv_core.common.notices import Notice, Remedy
from tbwiv_core.common.text import counted
from tbwiv_core.data.outcome import statuses
from tbwiv_core.data.remedies import Choice
from tbwiv_core.data.roles.clock import Clock
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.selection import Selection


def event_times(
    source: Selection, columns: Columns, clock: Clock, visit_times: pd.Series | None
) -> tuple[pd.Series, pd.Series]:
    """Return the time of each row's event and of its competing event, which are NaN with none.

    A row's time is its follow-up if that changes from row to row, and else that of its visit.
    """
    if columns.dates:
        events = _earliest(source, columns.event_date, clock)
        return events, _earliest(source, columns.competing_date, clock)
    times = row_times(source, columns, clock, visit_times)
    status = source.column(columns.event)
    if status.holds_dates and not columns.event_values:
        return clock.times(status), pd.Series(index=times.index, dtype=float)
    values = statuses.event_values(status, columns.event_values)
    competing = statuses.competing_values(status, columns.competing, values)
    labels = source.table.labels(columns.event)
    return times.where(labels.isin(values)), times.where(labels.isin(competing))


def row_times(
    source: Selection, columns: Columns, clock: Clock, visit_times: pd.Series | None
) -> pd.Series:
    """Return the time at which each row's status applies.

    That is the row's follow-up time. But where only the status changes from row to row, as with a
    flag on each visit, it is the visit's time.
    """
    names = columns.followups_in(source.table.columns)
    ends = pd.DataFrame({name: clock.times(source.column(name)) for name in names})
    times = ends.bfill(axis=1).iloc[:, 0]
    if visit_times is None or columns.dates or (times.groupby(source.ids).nunique() > 1).any():
        return times
    labels = source.table.labels(columns.event)
    if not (labels.groupby(source.ids).nunique() > 1).any():  # the status is the subject's
        return times
    return visit_times


def _earliest(source: Selection, names: tuple[str, ...], clock: Clock) -> pd.Series:
    """Return each row's earliest time in these columns, or NaN if it has none."""
    dates = {name: clock.times(source.column(name)) for name in names}
    return pd.DataFrame(dates, source.ids.index, dtype=float).min(axis=1)


def refuse_recurrent(
    source: Selection, columns: Columns, clock: Clock, visit_times: pd.Series | None
) -> None:
    """Offer to take the first event, if recurrence is why a subject's rows disagree."""
    events, _ = event_times(source, columns, clock, visit_times)
    counts = events.groupby(source.ids).nunique()
    times = row_times(source, columns, clock, visit_times)
    first_event = events.groupby(source.ids).min()
    last_without_event = times.where(events.isna()).groupby(source.ids).max()
    goes_on = first_event < last_without_event
    # A status that is copied onto all of a subject's rows gives those without an event several too.
    has_one_row_each = bool((times.groupby(source.ids).nunique()[counts == 0] <= 1).all())
    recurs = goes_on | ((counts > 1) & has_one_row_each)
    if columns.first_event or recurs.sum() < 2:
        return
    who = f"{(counts > 0).sum():,} of {counted(len(counts), 'subject')}"
    raise Choice(
        f"Column {columns.event_name!r} seems to hold recurrent events: rows go on after an "
        f"event, and {counted((counts > 1).sum(), 'subject')} had more than one. These models "
        f"are for one event a subject. They can take the first, which {who} had.",
        [Remedy(f"Take each subject's first event ({who})", "first_event", True)],
    )


def first_events(
    source: Selection, columns: Columns, clock: Clock, visit_times: pd.Series | None
) -> tuple[pd.DataFrame, Notice]:
    """Return each subject's ``followup``, ``event`` and ``status`` at their first event.

    A competing event counts as one, and a subject with neither is followed to their last row. The
    notice counts the later events.
    """
    events, competing = event_times(source, columns, clock, visit_times)
    times = row_times(source, columns, clock, visit_times)
    labels = source.table.labels(columns.event)
    rows = pd.DataFrame({"id": source.ids, "time": events.fillna(times), "status": labels})
    rows = rows.assign(event=events.notna(), ends=events.notna() | competing.notna())
    rows = rows.dropna(subset=["id", "time"])
    rows = rows.sort_values(["time", "event"], ascending=[True, False])
    firsts = rows[rows["ends"]].drop_duplicates("id").set_index("id")
    lasts = rows.drop_duplicates("id", keep="last").set_index("id")
    ends = row_times(source, columns, clock, None).groupby(source.ids).max()
    censored = lasts.assign(time=ends).drop(firsts.index)
    exits = pd.concat([firsts, censored]).reindex(ends.index)
    exits = exits.rename(columns={"time": "followup"}).astype({"event": float})
    return exits[["followup", "event", "status"]], later_events_notice(events, source)


def later_events_notice(events: pd.Series, source: Selection) -> Notice:
    """Say how many events go unused. ``events`` has the time of each row's event."""
    later = (events.groupby(source.ids).nunique() - 1).clip(lower=0).sum()
    fact = (
        f"Follow-up ends at each subject's first event. That leaves "
        f"{counted(later, 'later event')} unused, so the results say nothing of how often it recurs"
    )
    return Notice(Note.FIRST_EVENTS, fact)
