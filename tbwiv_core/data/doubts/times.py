"""Stray dates, clocks that differ, and time at risk that the data cannot vouch for."""

import re
from itertools import permutations

import numpy as np
import pandas as pd

from tbwiv_core.common.codes import Doubt
from tbwiv_core.common.notices import Notice, Remedy
from tbwiv_core.common.text import counted
from tbwiv_core.data.cases import subject_cases
from tbwiv_core.data.doubts.strays import doubts_about_cells, strays
from tbwiv_core.data.reading.table import words_of
from tbwiv_core.data.remedies import ENTER_AT_FIRST_VISIT, Choice
from tbwiv_core.data.roles.clock import Clock, Column
from tbwiv_core.data.roles.columns import DATE_UNITS, Columns
from tbwiv_core.data.roles.selection import Selection

_ENDINGS = r"last|contact|seen|cens|follow|death|\b(end|exit|fu)\b"
# The factor from one unit to another. Hours are converted only to and from days.
_SCALES = {
    (old, new): DATE_UNITS[old] / DATE_UNITS[new]
    for old, new in permutations(DATE_UNITS, 2)
    if "hours" not in (old, new) or "days" in (old, new)
}
_LEAST_SUBJECTS = 10
_MOST_UNSEEN = 0.4  # of all the time at risk


def stray_date_doubts(column: Column, days: pd.Series) -> list[Notice]:
    """Warn of dates that lie many years from all the column's others."""
    far = strays(days, 1, least_gap=5 * DATE_UNITS["years"])
    sign = "is many years from all its other dates"
    advice = "Check for a mistyped year or a placeholder."
    return doubts_about_cells(column, far, Doubt.STRAY_DATE, sign, column.cases, advice)


def different_clock_doubts(
    visits: pd.DataFrame, subjects: pd.DataFrame, columns: Columns
) -> list[Notice]:
    """Warn if visits and follow-up seem to be in different units, or from different origins.

    Call it before any visit is left out as late. On one clock, the last visits are near the exits.
    Visits may go on after a first event, so nothing is doubted if the censored look right.
    """
    censored = subjects["followup"][subjects["event"] == 0]
    if len(censored) >= _LEAST_SUBJECTS and not _clock_doubts(visits, censored, columns):
        return []
    return _clock_doubts(visits, subjects["followup"], columns)


def _clock_doubts(visits: pd.DataFrame, followup: pd.Series, columns: Columns) -> list[Notice]:
    """Warn if these subjects' exits run much further than their last visits, or much less far."""
    last = visits.groupby("id")["time"].max()
    ends = pd.DataFrame({"last": last, "exit": followup}).dropna()
    reach = ends.quantile(0.9)
    if len(ends) < _LEAST_SUBJECTS or not (reach > 0).all():
        return []
    ratio = reach["exit"] / reach["last"]
    in_step = (ends.nunique() > 1).all() and ends["last"].corr(ends["exit"], "spearman") > 0.5
    largest_ratio = 4 if in_step and columns.exposure_until is None else 25
    if 1 / 4 < ratio < largest_ratio:
        return _coarser_followup_doubts(visits, followup, columns)
    reason = (
        f"The two clocks seem to differ: {columns.followup_name!r} runs to about "
        f"{reach['exit']:.4g}, but the visits' {columns.time!r} to about {reach['last']:.4g}. Both "
        "must be in one unit, from one origin"
    )
    remedies = () if columns.followup_scale else _remedies_for_ratio(ratio, columns)
    return [Notice(Doubt.TWO_CLOCKS, reason, remedies=remedies)]


def _coarser_followup_doubts(
    visits: pd.DataFrame, followup: pd.Series, columns: Columns
) -> list[Notice]:
    """Warn if follow-up seems to be in a longer unit than the visits, though both run as far.

    Readings for 48 hours and follow-up for 28 days run about as far. But most subjects then have
    visits after their exit, which the right unit takes away.
    """
    visits = visits.reset_index(drop=True)  # a wide table's rows each give several
    time_over_exit = (visits["time"] / visits["id"].map(followup.where(followup > 0))).dropna()
    is_late = time_over_exit > 1
    if not (is_late.groupby(visits["id"]).any().mean() > 0.5 and is_late.mean() > 0.2):
        return []
    reason = (
        f"The two clocks may be in different units: {is_late.mean():.0%} of the visits come "
        f"after {columns.followup_name!r}. Both must be in one unit, from one origin"
    )
    if columns.followup_scale:
        return [Notice(Doubt.TWO_CLOCKS, reason)]
    fitting = [units for units in _SCALES if (time_over_exit > _SCALES[units]).mean() < 0.001]
    fitting.sort(key=_SCALES.__getitem__)
    remedies = tuple(_conversion_remedy(units, columns) for units in fitting[:4])
    return [Notice(Doubt.TWO_CLOCKS, reason, remedies=remedies)]


def _remedies_for_ratio(ratio: float, columns: Columns) -> tuple[Remedy, ...]:
    """Return the conversions that bring this ratio of exits to last visits near 1, best first."""
    misfit = {units: abs(np.log(ratio * scale)) for units, scale in _SCALES.items()}
    return tuple(
        _conversion_remedy(units, columns)
        for units in sorted(misfit, key=misfit.__getitem__)
        if misfit[units] < np.log(1.8)
    )


def _conversion_remedy(units: tuple[str, str], columns: Columns) -> Remedy:
    label = f"Convert {columns.followup_name} from {units[0]} to {units[1]}"
    return Remedy(label, "followup_scale", _SCALES[units])


def unseen_time_doubts(
    subjects: pd.DataFrame, first_visit: pd.Series, columns: Columns
) -> list[Notice]:
    """Warn if much of the time at risk comes before the subjects' first visits.

    Only those who lived to a visit are in the data, so no event can fall before it.
    """
    unseen = (first_visit - subjects["entry"]).clip(lower=0)
    at_risk = subjects["followup"] - subjects["entry"]
    if len(subjects) < _LEAST_SUBJECTS:
        return []
    share = unseen.sum() / at_risk.sum()
    if share < _MOST_UNSEEN:
        return []
    reason = (
        f"Subjects count as at risk long before their first visit: {share:.0%} of the time at risk "
        "comes before it. Nobody who had the event then is in the data, so the hazard is biased"
    )
    worst = (unseen / at_risk).sort_values(ascending=False)
    cases = subject_cases(worst.index[worst >= _MOST_UNSEEN])
    remedies = () if columns.entry else (ENTER_AT_FIRST_VISIT,)
    advice = "Give the time of entry."
    return [Notice(Doubt.UNSEEN_TIME_AT_RISK, reason, advice, remedies, cases=cases)]


def one_sided_followup_doubts(
    source: Selection, outcomes: pd.DataFrame, columns: Columns, clock: Clock
) -> list[Notice]:
    """Refuse a follow-up column that is empty for the events, and warn if it is for the rest.

    A date of death is empty for the living, and a last contact may be empty for the dead.
    """
    if clock.starts is not None:  # with no start, a subject has no times at all
        outcomes = outcomes[clock.starts.reindex(outcomes.index).notna()]
    lacks_followup = outcomes["followup"].isna()
    censored_lack = lacks_followup[outcomes["event"] == 0]
    events_lack = lacks_followup[outcomes["event"] == 1]
    if len(events_lack) and events_lack.all() and not censored_lack.all():
        raise Choice(
            f"No subject with the event has a value in {columns.followup!r}. Add the column with "
            "the time of the event.",
            _other_end_remedies(source, events_lack.index, columns),
        )
    if censored_lack.mean() > 0.5 and events_lack.mean() < 0.1:
        who = "Only" if censored_lack.all() else "Mostly"
        reason = (
            f"{who} subjects with events are left, because {columns.followup_name!r} is empty for "
            f"{counted(censored_lack.sum(), 'censored subject')}. That biases every estimate"
        )
        advice = "Add the column with their last contact."
        remedies = _other_end_remedies(source, censored_lack.index[censored_lack], columns)
        return [Notice(Doubt.CENSORED_ARE_LOST, reason, advice, remedies)]
    return []


def _other_end_remedies(
    source: Selection, lacking: pd.Index, columns: Columns
) -> tuple[Remedy, ...]:
    """Offer columns of the follow-up's kind in which the subjects ``lacking`` it have a value."""
    if columns.followup not in source.table.columns:
        return ()
    is_dated = source.column(columns.followup).holds_dates
    is_theirs = source.ids.isin(lacking)
    value_counts = source.table.cells[is_theirs].groupby(source.ids[is_theirs]).nunique()
    share_filled_elsewhere = source.table.cells[~is_theirs].notna().mean()
    taken = {*columns.used_columns, columns.id, columns.subject_id}
    names = [
        name
        for name in share_filled_elsewhere.sort_values(kind="stable").index
        if name not in taken and (value_counts[name] == 1).mean() > 0.9
        if share_filled_elsewhere[name] < 0.5 or re.search(_ENDINGS, words_of(name))
        if (source.column(name).holds_dates if is_dated else source.table.is_numeric(name))
    ]
    return tuple(
        Remedy(
            f"Where {columns.followup} is empty, use {name}",
            "followup",
            f"{columns.followup},{name}",
        )
        for name in names[:3]
    )
