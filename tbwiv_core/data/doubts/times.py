"""Stray dates, clocks that differ, and time at risk that the data cannot vouch for."""

import re
from itertools import permutations

import numpy as np
import pandas as pd

from tbwiv_core.common.codes import Doubt
from tbwiv_core.common.notices import Notice, Remedy
from tbwiv_core.common.text import counted
from tbwiv_core.data.cases import of_subjects
from tbwiv_core.data.doubts.strays import point_at, strays
from tbwiv_core.data.reading.table import words_of
from tbwiv_core.data.remedies import ENTER_AT_FIRST_VISIT, Choice
from tbwiv_core.data.roles.clock import Clock, Column
from tbwiv_core.data.roles.columns import DATE_UNITS, Columns
from tbwiv_core.data.roles.selection import Selection

_ENDINGS = r"last|contact|seen|cens|follow|death|\b(end|exit|fu)\b"
_SCALES = {
    (a, b): DATE_UNITS[a] / DATE_UNITS[b]
    for a, b in permutations(DATE_UNITS, 2)
    if "hours" not in (a, b) or "days" in (a, b)
}
_LEAST_SUBJECTS = 10
_MOST_UNSEEN = 0.4  # of all the time at risk


def stray_dates(column: Column, days: pd.Series) -> list[Notice]:
    far = strays(days, 1, least_gap=5 * DATE_UNITS["years"])
    sign = "is many years from all its other dates"
    advice = "Check for a mistyped year or a placeholder."
    return point_at(column, far, Doubt.STRAY_DATE, sign, column.cases, advice)


def different_clocks(
    visits: pd.DataFrame, subjects: pd.DataFrame, columns: Columns
) -> list[Notice]:
    """Before any visit is left out as late. On one clock, the last visits are near the exits.

    Visits may go on after a first event, so nothing is doubted if the censored look right.
    """
    censored = subjects["followup"][subjects["event"] == 0]
    if len(censored) >= _LEAST_SUBJECTS and not _clashes(visits, censored, columns):
        return []
    return _clashes(visits, subjects["followup"], columns)


def _clashes(visits: pd.DataFrame, followup: pd.Series, columns: Columns) -> list[Notice]:
    last = visits.groupby("id")["time"].max()
    ends = pd.DataFrame({"last": last, "exit": followup}).dropna()
    reach = ends.quantile(0.9)
    if len(ends) < _LEAST_SUBJECTS or not (reach > 0).all():
        return []
    ratio = reach["exit"] / reach["last"]
    in_step = (ends.nunique() > 1).all() and ends["last"].corr(ends["exit"], "spearman") > 0.5
    if 1 / 4 < ratio < (4 if in_step and columns.exposure_until is None else 25):
        return _coarser_followup(visits, followup, columns)
    reason = (
        f"The two clocks seem to differ: {columns.followup_name!r} runs to about "
        f"{reach['exit']:.4g}, but the visits' {columns.time!r} to about {reach['last']:.4g}. Both "
        "must be in one unit, from one origin"
    )
    return [
        Notice(
            Doubt.TWO_CLOCKS,
            reason,
            remedies=() if columns.followup_scale else _conversions(ratio, columns),
        )
    ]


def _coarser_followup(visits: pd.DataFrame, followup: pd.Series, columns: Columns) -> list[Notice]:
    """Readings for 48 hours and follow-up for 28 days run about as far. But most subjects then
    have visits after their exit, which the right unit takes away."""
    visits = visits.reset_index(drop=True)  # a wide table's rows each give several
    reach = (visits["time"] / visits["id"].map(followup.where(followup > 0))).dropna()
    if not ((reach > 1).groupby(visits["id"]).any().mean() > 0.5 and (reach > 1).mean() > 0.2):
        return []
    reason = (
        f"The two clocks may be in different units: {(reach > 1).mean():.0%} of the visits come "
        f"after {columns.followup_name!r}. Both must be in one unit, from one origin"
    )
    fitting = [units for units in _SCALES if (reach > _SCALES[units]).mean() < 0.001]
    remedies = tuple(
        _conversion(units, columns) for units in sorted(fitting, key=_SCALES.__getitem__)
    )
    return [
        Notice(Doubt.TWO_CLOCKS, reason, remedies=() if columns.followup_scale else remedies[:4])
    ]


def _conversions(ratio: float, columns: Columns) -> tuple[Remedy, ...]:
    misfit = {units: abs(np.log(ratio * scale)) for units, scale in _SCALES.items()}
    return tuple(
        _conversion(units, columns)
        for units in sorted(misfit, key=misfit.__getitem__)
        if misfit[units] < np.log(1.8)
    )


def _conversion(units: tuple[str, str], columns: Columns) -> Remedy:
    label = f"Convert {columns.followup_name} from {units[0]} to {units[1]}"
    return Remedy(label, "followup_scale", _SCALES[units])


def unseen_spells(subjects: pd.DataFrame, first_visit: pd.Series, columns: Columns) -> list[Notice]:
    """Only those who lived to a visit are in the data, so no event can fall before it."""
    unseen = (first_visit - subjects["entry"]).clip(lower=0)
    at_risk = subjects["followup"] - subjects["entry"]
    if len(subjects) < _LEAST_SUBJECTS or (share := unseen.sum() / at_risk.sum()) < _MOST_UNSEEN:
        return []
    reason = (
        f"Subjects count as at risk long before their first visit: {share:.0%} of the time at risk "
        "comes before it. Nobody who had the event then is in the data, so the hazard is biased"
    )
    worst = (unseen / at_risk).sort_values(ascending=False)
    cases = of_subjects(worst.index[worst >= _MOST_UNSEEN])
    remedies = () if columns.entry else (ENTER_AT_FIRST_VISIT,)
    advice = "Give the time of entry."
    return [Notice(Doubt.UNSEEN_TIME_AT_RISK, reason, advice, remedies, cases=cases)]


def one_sided_followup(
    source: Selection, outcomes: pd.DataFrame, columns: Columns, clock: Clock
) -> list[Notice]:
    """A date of death is empty for the living, and a last contact may be empty for the dead."""
    if clock.starts is not None:  # with no start, a subject has no times at all
        outcomes = outcomes[clock.starts.reindex(outcomes.index).notna()]
    lacks = outcomes["followup"].isna()
    censored, events = (lacks[outcomes["event"] == flag] for flag in (0, 1))
    if len(events) and events.all() and not censored.all():
        raise Choice(
            f"No subject with the event has a value in {columns.followup!r}. Add the column with "
            "the time of the event.",
            _other_ends(source, events.index, columns),
        )
    if censored.mean() > 0.5 and events.mean() < 0.1:
        who = "Only" if censored.all() else "Mostly"
        reason = (
            f"{who} subjects with events are left, because {columns.followup_name!r} is empty for "
            f"{counted(censored.sum(), 'censored subject')}. That biases every estimate"
        )
        advice = "Add the column with their last contact."
        remedies = _other_ends(source, censored.index[censored], columns)
        return [Notice(Doubt.CENSORED_ARE_LOST, reason, advice, remedies)]
    return []


def _other_ends(source: Selection, lacking: pd.Index, columns: Columns) -> tuple[Remedy, ...]:
    """The columns of the same kind in which these subjects have a value."""
    if columns.followup not in source.table.columns:
        return ()
    is_dated = source.column(columns.followup).holds_dates
    theirs = source.ids.isin(lacking)
    filled = source.table.cells[theirs].groupby(source.ids[theirs]).nunique()
    elsewhere = source.table.cells[~theirs].notna().mean()
    taken = {*columns.used_columns, columns.id, columns.subject_id}
    names = [
        name
        for name in elsewhere.sort_values(kind="stable").index
        if name not in taken and (filled[name] == 1).mean() > 0.9
        if elsewhere[name] < 0.5 or re.search(_ENDINGS, words_of(name))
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
