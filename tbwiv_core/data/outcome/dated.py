"""An outcome from a column of dates for each thing that can happen."""

import pandas as pd

from tbwiv_core.common.codes import Doubt, Note
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import counted
from tbwiv_core.data.cases import subject_cases
from tbwiv_core.data.roles.clock import Clock
from tbwiv_core.data.roles.columns import Columns


def with_same_day_ties(dates: pd.DataFrame, clock: Clock) -> pd.DataFrame:
    """Move a date with no time of day to the subject's last moment on that day that has one.

    Otherwise a death would come before that afternoon's admission. They are then tied.
    """
    if clock.starts is None:
        return dates
    days = dates.apply(lambda times: clock.days_of(times, dates.index))
    moved = dates.copy()
    for name in dates.columns:
        on_that_day = (days // 1).eq(days[name], axis=0)  # never true if it has a time of day
        moved[name] = dates.where(on_that_day).max(axis=1).fillna(dates[name])
    return moved


def earliest_exits(dates: pd.DataFrame, columns: Columns) -> tuple[pd.DataFrame, list[Notice]]:
    """Return each subject's ``followup`` and ``cause``, as in a Cohort, and notices of odd cases.

    The first date to come ends follow-up, and on a tie the main event counts. An event after the
    last contact still counts: a last contact is often the last visit, and every death comes after
    that.
    """
    last_contact = dates[str(columns.last_contact)]
    event = dates[list(columns.event_date)].min(axis=1)
    competing = [dates[name] for name in columns.competing_date]
    causes = pd.DataFrame(dict(enumerate([event, *competing], 1)))
    first = causes.min(axis=1)
    cause = causes.dropna(how="all").idxmin(axis=1).reindex(dates.index, fill_value=0)

    notices: list[Notice] = []
    tied = dates.index[causes.eq(first, axis=0).sum(axis=1) > 1]
    if len(tied):
        reason = (
            f"For {counted(len(tied), 'subject')}, two events came at once. The one that was named "
            "first counts, and the main event before any other"
        )
        notices.append(Notice(Note.TIED_EVENTS, reason, cases=subject_cases(tied)))
    late = dates.index[first > last_contact]
    if len(late):
        reason = (
            f"For {counted(len(late), 'subject')}, an event came after {columns.last_contact!r}, "
            "and was counted. If the others are known to have had none until a later date, the "
            "risk is overstated"
        )
        advice = "In that case, use that date as their last contact."
        notices.append(
            Notice(Doubt.EVENT_AFTER_LAST_CONTACT, reason, advice, cases=subject_cases(late))
        )
    return pd.DataFrame(
        {"followup": first.fillna(last_contact), "cause": cause.astype(int)}
    ), notices


def meaning_of(columns: Columns) -> tuple[str, str]:
    """Return what counts as the event and what as censoring, in words."""
    return columns.event_name, f"at {columns.last_contact}"
