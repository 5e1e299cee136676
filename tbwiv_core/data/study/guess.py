"""A first guess at a workbook's sheets and at the columns' roles, for the user to confirm."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from tbwiv_core.common.errors import InputError
from tbwiv_core.data.doubts.mixtures import likely_test_column
from tbwiv_core.data.doubts.whose_rows import blank_id_doubt, is_imputation
from tbwiv_core.data.limits import MOST_LEVELS
from tbwiv_core.data.reading.dates import date_order, days, holds_dates
from tbwiv_core.data.reading.elapsed import holds_elapsed
from tbwiv_core.data.reading.table import Table, sample_of_subjects, words_of
from tbwiv_core.data.roles.columns import VisitColumns
from tbwiv_core.data.roles.layout import table_laid_out
from tbwiv_core.data.roles.wide import likely_visit_columns, marker_name, times_in

_SAMPLE_ROWS = 5000

# Usual names for each role, likeliest first, in lower case and without punctuation.
_NAMES = {
    "id": "id usubjid subject subjectid patient patientid pid participant person recordid",
    "time": (
        "ady time obstime visittime visitdate year day month week t years days months weeks date "
        "lbdy vsdy adt tstart start age visit"
    ),
    "followup": (
        "followup futime survtime eventtime eventdate exit exitdate end enddate lastseen time "
        "years days months stop tstop"
    ),
    "event": "cnsr event death died dead status state outcome censored alive",
    "entry": "entry entrytime entryage ageentry ageinit",
    "start": (
        "start startdate baselinedate indexdate enrolled enrolmentdate enrollmentdate consent "
        "consentdate"
    ),
    "age": "age",
    "marker": (
        "aval lbstresn vsstresn marker biomarker value result y bili serbilir bilirubin cd4 fev1 "
        "fev"
    ),
}
# Words within a name, for when no whole name is usual.
_WORDS = {
    "time": "date|dt",
    "followup": "end|exit|fu|follow ?up|last|seen|contact|censor(ing)?",
    "duration": r"(fu|follow ?up|surv(ival)?) ?(time|years|yrs|months|days|hours)?",
    "event": r"(death|died|dead|status)\d*",
    "death": r"(death|died|dead|deceased|dod|dthdt)\d*",
    "birth": "birth|born|dob|brthdt",
    "age": "age at .*|(baseline|recipient|patient) age|age (years|yrs|baseline)",
    "late": "death|event|exit|end|last|failure|censor(ing)?|donor",
    "sex": "sex|gender",
    "counter": "a?visit(n|no|num)?|seq(uence)?|wave|occasion|cycle|encounter|row",
    "start": "consent|enrol+(ment)?|randomi[sz]ation",
}
_STOPS = ("stop", "tstop", "t stop", "stop time", "stop date")
_REDCAP_NAMES = r"redcap .*|event name|repeat (instrument|instance)"
_BOOKKEEPING = rf"{_REDCAP_NAMES}|(.* )?complete( \d+)?|.* timestamp|data access group"


def export_kind(visits: Table) -> str | None:
    """Return ``CDISC ADaM`` or ``REDCap`` if the columns' names point to one, or else None."""
    names = [words_of(name) for name in visits.columns]
    if {"usubjid", "aval"} <= set(names):
        return "CDISC ADaM"
    is_redcap = names[0] == "record id" or any(re.fullmatch(_REDCAP_NAMES, name) for name in names)
    return "REDCap" if is_redcap else None


def id_column(table: Table, like: str | None = None) -> str:
    """Return the likely column of ids. ``like`` is its name in the study's other table."""
    if like in table.columns:
        return str(like)
    if export_kind(table) == "REDCap":  # which always puts it first
        return table.columns[0]
    return _by_name("id", table.columns) or table.columns[0]


def guess_roles(visits: Table, subjects: Table | None = None) -> dict[str, Any]:
    """Return a guess at the fields of Columns, with None where there is no guess.

    The signs are a column's name, and whether it varies within subjects.
    """
    id = id_column(visits)
    # Blank ids hide what varies within subjects. Whether to fill them is still the user's choice.
    whole = visits = table_laid_out(visits, id, {"fill_ids": blank_id_doubt(visits, id)})
    subject_id = id_column(subjects, id) if subjects else id
    visits = _sample(visits, id)
    outcomes = _sample(subjects, subject_id) if subjects else visits

    varies = _varies_within_subjects(visits, id)
    changing = [name for name in varies.index[varies] if _could_be_time(visits, name)]
    dated = [name for name in changing if holds_dates(visits, name)]
    time = _by_name("time", changing) or _by_word("time", dated) or next(iter(changing), None)
    outcome = _guess_outcome(outcomes, subject_id, has_visits=not subjects)
    taken = (time, outcome["event"], None if subjects else outcome["followup"])
    markers = [name for name in changing if name not in taken and visits.is_numeric(name)]
    markers = [name for name in markers if not is_bookkeeping(visits, id, name)] or markers
    marker = _by_name("marker", markers) or next(iter(markers), None)
    roles = {"id": id, "subject_id": subject_id, "time": time, "marker": marker} | outcome
    covariates = _usual_covariates(subjects or whole, subject_id)
    roles["covariates"] = tuple(name for name in covariates if name not in roles.values())
    if not changing and (family := likely_visit_columns(visits)):
        return roles | {"wide": times_in(family), "time": "time", "marker": marker_name(family)}
    if time and marker:
        roles["where"] = _commonest_test(whole, VisitColumns(id=id, time=time, marker=marker))
    return roles


def fixed_columns(table: Table, id: str) -> list[str]:
    """Return the columns that have one value a subject, judged from a sample of subjects."""

    def find() -> list[str]:
        varies = _varies_within_subjects(_sample(table, id), id)
        return list(varies.index[~varies])

    return table.remembered(("fixed", id), find)


def event_dates(table: Table, id: str) -> list[str]:
    """Return the columns of dates that only some subjects have, but for starts and ends."""
    return [
        name
        for name in fixed_columns(table, id)
        if holds_dates(table, name) and table.text(name).groupby(table.text(id)).count().min() == 0
        if is_death(name)
        or not any(_by_word(role, [name]) for role in ("followup", "start", "birth"))
    ]


def is_bookkeeping(table: Table, id: str, column: str) -> bool:
    """Return whether a column numbers the visits, rows or imputations, and so is no marker."""

    def find() -> bool:
        words = words_of(column)
        sample = _sample(table, id)
        is_named = bool(_by_word("counter", [column]))
        if is_imputation(column) or (is_named and re.search(r"\b(no|nr|num|number)\b", words)):
            return True
        values = sample.with_decimal(table.decimal or ".").numbers_where_possible(column)
        steps = values.groupby(sample.text(id)).diff().abs().dropna()
        if is_named:  # which may skip a visit, or repeat for each of its tests
            return bool(steps.isin([0, 1]).mean() > 0.6)
        return bool(steps.eq(1).mean() > 0.95)

    return table.remembered(("bookkeeping", id, column), find)


def is_death(name: str) -> bool:
    return bool(_by_word("death", [name]))


def _guess_outcome(table: Table, id: str, *, has_visits: bool) -> dict[str, Any]:
    """Return a guess at the outcome's roles, the entry and the start.

    ``has_visits`` says that the table holds the visits too. The outcome is by dates if there is a
    last contact, and either no status or both deaths and other dated events.
    """
    varies = _varies_within_subjects(table, id)
    fixed = list(varies.index[~varies])
    times = [name for name in fixed if _could_be_time(table, name)]
    dated = [name for name in times if holds_dates(table, name)]
    few = [name for name in varies.index if table.text(name).nunique() <= MOST_LEVELS]
    statuses = [name for name in few if name not in dated and table.text(name).notna().any()]
    event = _by_name("event", set(statuses) & set(fixed)) or _by_name("event", statuses)
    event = event or _by_word("event", statuses)
    followup = _by_name("followup", times) or _latest_end(table, dated)
    followup = followup or next((name for name in varies.index if words_of(name) in _STOPS), None)
    followup = followup or _by_word("duration", [name for name in times if name != event])
    names = {name.upper(): name for name in table.columns}
    if {"AVAL", "CNSR"} <= set(names) and not has_visits:  # ADaM's time-to-event table
        followup, event = names["AVAL"], names["CNSR"]
        dated = []

    events = [name for name in event_dates(table, id) if name in dated]
    last_contact = _latest_end(table, [name for name in dated if name not in events])
    deaths = [name for name in events if is_death(name)]
    others = [name for name in events if not is_death(name)]
    ends = (*events, last_contact, followup)
    starts = [name for name in dated if name not in ends and not _by_word("birth", [name])]
    start = _by_name("start", starts) or _by_word("start", starts)
    roles = {"entry": _by_name("entry", times), "start": start or next(iter(starts), None)}
    if last_contact and events and (not event or (deaths and others)):
        dates = {"event_date": (*others, *deaths)[:1], "last_contact": last_contact}
        dates["competing_date"] = tuple(deaths if others else deaths[1:])
        return roles | dates | {"followup": None, "event": None}
    if last_contact and deaths:
        followup = f"{deaths[0]},{last_contact}"
    return roles | {"followup": followup, "event": event}


def _latest_end(table: Table, dated: list[str]) -> str | None:
    """Return the latest of the columns of dates that are named as an end, or None."""
    ends = [name for name in dated if _by_word("followup", [name])]
    if len(ends) < 2:
        return next(iter(ends), None)
    try:
        order = date_order([(table, name) for name in ends], None)
        by_column = pd.DataFrame({name: days(table, name, order) for name in ends})
    except InputError:  # which is reported when the study is read
        return ends[0]
    return str(by_column.eq(by_column.max(axis=1), axis=0).sum().idxmax())


def _usual_covariates(table: Table, id: str) -> list[str]:
    """Return the columns of age and sex, if everyone has them: a guess must leave nobody out."""
    complete = [
        name
        for name in fixed_columns(table, id)
        if table.text(name).groupby(table.text(id)).count().min() > 0
        if table.text(name).nunique() > 1
    ]
    ages = [name for name in complete if table.is_numeric(name) and not _by_word("late", [name])]
    sexes = [name for name in complete if table.text(name).nunique() == 2]
    age = _by_name("age", ages) or _by_word("age", ages)
    return list(filter(None, [age, _by_word("sex", sexes)]))


def _commonest_test(visits: Table, roles: VisitColumns) -> tuple[str, ...]:
    """Return the condition that chooses the commonest test, if the table has several.

    Of tests that are nearly as common, the first is taken.
    """
    if not (column := likely_test_column(visits, roles)):
        return ()
    counts = visits.counts(column)
    return (f"{column}={(counts > 0.9 * counts.max()).idxmax()}",)


def _sample(table: Table, id: str) -> Table:
    return sample_of_subjects(table, table.text(id), _SAMPLE_ROWS)


def _could_be_time(table: Table, column: str) -> bool:
    return table.is_numeric(column) or holds_dates(table, column) or holds_elapsed(table, column)


def _varies_within_subjects(table: Table, id: str) -> pd.Series:
    """Return whether each column varies within any subject, but for ids and bookkeeping."""
    names = [
        name
        for name in table.columns
        if name != id and not re.fullmatch(_BOOKKEEPING, words_of(name))
    ]
    return table.cells[names].groupby(table.text(id)).nunique().max() > 1


def _by_word(role: str, candidates: Iterable[str]) -> str | None:
    """Return the first candidate whose name contains one of the role's ``_WORDS``, or None."""
    words = rf"\b({_WORDS[role]})\b"
    return next((name for name in candidates if re.search(words, words_of(name))), None)


def _by_name(role: str, candidates: Iterable[str]) -> str | None:
    """Return the candidate that has the likeliest of the role's ``_NAMES``, or None."""
    plain = {re.sub(r"[^a-z0-9]", "", name.lower()): name for name in sorted(candidates)}
    return next((plain[name] for name in _NAMES[role].split() if name in plain), None)


_LEAST_SHARED = 0.5  # of the ids in the sheet that has fewer


def likely_sheets(tables: Mapping[str, Table]) -> tuple[str, str | None]:
    """Return the names of the sheet of visits, and of the sheet of subjects or None.

    The visits are the longest. The subjects share their ids, in the fewest rows each.
    """
    visits = max(tables, key=lambda name: tables[name].cells.shape)
    id = id_column(tables[visits])
    visit_ids = _ids(tables[visits], id)
    ranks = {}
    for name, table in tables.items():
        ids = _ids(table, id_column(table, id))
        shared = len(ids & visit_ids)
        if name != visits and shared > _LEAST_SHARED * min(len(ids), len(visit_ids)):
            ranks[name] = len(table.cells) / len(ids), -shared, -len(table.columns)
    return visits, min(ranks, key=ranks.__getitem__, default=None)


def _ids(table: Table, column: str) -> set[str]:
    return {id.lstrip("0") for id in table.values(column)}
