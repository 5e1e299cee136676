"""A first guess at column roles, for the user to confirm."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from tbwiv_core.data.limits import MOST_LEVELS
from tbwiv_core.data.reading.dates import holds_dates
from tbwiv_core.data.reading.table import Table, sample_of, words_of
from tbwiv_core.data.roles.columns import split_names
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
    "marker": (
        "aval lbstresn vsstresn marker biomarker value y bili serbilir bilirubin cd4 fev1 fev"
    ),
}
# Words within a name, for when no whole name is usual.
_WORDS = {
    "time": "date|dt",
    "followup": "end|exit|fu|follow ?up|last|seen|contact|censor(ing)?",
    "event": "death|died|dead|status",
    "death": "death|died|dod|dthdt|event",
    "start": "consent|enrol+(ment)?|randomi[sz]ation",
}
_STOPS = ("stop", "tstop", "t stop", "stop time", "stop date")
_OF_REDCAP = r"redcap .*|event name|repeat (instrument|instance)"
_BOOKKEEPING = rf"{_OF_REDCAP}|(.* )?complete( \d+)?|.* timestamp|data access group"


def export_kind(visits: Table) -> str | None:
    """The standard or the program that the columns' names point to."""
    names = [words_of(name) for name in visits.columns]
    if {"usubjid", "aval"} <= set(names):
        return "CDISC ADaM"
    is_redcap = names[0] == "record id" or any(re.fullmatch(_OF_REDCAP, name) for name in names)
    return "REDCap" if is_redcap else None


def guess_roles(visits: Table, subjects: Table | None = None) -> dict[str, Any]:
    """Guess by a column's name and by whether it varies within subjects. None is no guess."""
    kind = export_kind(visits)
    id = (kind != "REDCap" and _by_name("id", visits.columns)) or visits.columns[0]
    visits = _sample(visits, id)
    subject_id = id
    if subjects:
        subject_id = id if id in subjects.columns else _by_name("id", subjects.columns) or ""
        subject_id = subject_id or subjects.columns[0]
    outcomes = _sample(subjects, subject_id) if subjects else visits

    varies = _varies(visits, id)
    changing = [name for name in varies.index[varies] if _could_be_time(visits, name)]
    dated = [name for name in changing if holds_dates(visits, name)]
    time = _by_name("time", changing) or _by_word("time", dated) or next(iter(changing), None)
    outcome = _guess_outcome(outcomes, subject_id, has_visits=not subjects)
    taken = (time, outcome["event"], None if subjects else outcome["followup"])
    markers = [name for name in changing if name not in taken and visits.is_numeric(name)]
    marker = _by_name("marker", markers) or next(iter(markers), None)
    roles = {"id": id, "subject_id": subject_id, "time": time, "marker": marker} | outcome
    if time not in dated and not (outcome["followup"] and _ends_on_dates(outcomes, outcome)):
        roles["start"] = None
    if not changing and (family := likely_visit_columns(visits)):
        return roles | {"wide": times_in(family), "time": "time", "marker": marker_name(family)}
    return roles


def _guess_outcome(table: Table, id: str, *, has_visits: bool) -> dict[str, str | None]:
    varies = _varies(table, id)
    fixed = list(varies.index[~varies])
    times = [name for name in fixed if _could_be_time(table, name)]
    dated = [name for name in times if holds_dates(table, name)]
    few = [name for name in varies.index if table.text(name).nunique() <= MOST_LEVELS]
    statuses = [name for name in few if name not in dated]
    event = _by_name("event", set(statuses) & set(fixed)) or _by_name("event", statuses)
    event = event or _by_word("event", statuses)
    followup = _by_name("followup", times) or _by_word("followup", dated)
    followup = followup or next((name for name in varies.index if words_of(name) in _STOPS), None)
    names = {name.upper(): name for name in table.columns}
    if {"AVAL", "CNSR"} <= set(names) and not has_visits:  # ADaM's time-to-event table
        followup, event, dated = names["AVAL"], names["CNSR"], []

    death = _by_word("death", [name for name in dated if table.text(name).isna().any()])
    last = _by_word("followup", [name for name in dated if name != death])
    if death and last:
        followup, event = f"{death},{last}", event or death
    start = _by_name("start", dated) or _by_word("start", dated)
    return {"followup": followup, "event": event, "entry": _by_name("entry", times), "start": start}


def _ends_on_dates(table: Table, outcome: dict[str, Any]) -> bool:
    return holds_dates(table, split_names(outcome["followup"], table.columns)[0])


def _sample(table: Table, id: str) -> Table:
    return sample_of(table, table.text(id), _SAMPLE_ROWS)


def _could_be_time(table: Table, column: str) -> bool:
    return table.is_numeric(column) or holds_dates(table, column)


def _varies(table: Table, id: str) -> pd.Series:
    """Of the columns that are not a program's own bookkeeping."""
    own = [name for name in table.columns if not re.fullmatch(_BOOKKEEPING, words_of(name))]
    return (
        table.cells[[name for name in own if name != id]].groupby(table.text(id)).nunique().max()
        > 1
    )


def _by_word(role: str, candidates: Iterable[str]) -> str | None:
    words = rf"\b({_WORDS[role]})\b"
    return next((name for name in candidates if re.search(words, words_of(name))), None)


def _by_name(role: str, candidates: Iterable[str]) -> str | None:
    plain = {re.sub(r"[^a-z0-9]", "", name.lower()): name for name in sorted(candidates)}
    return next((plain[name] for name in _NAMES[role].split() if name in plain), None)
