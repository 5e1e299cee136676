"""A first guess at column roles, for the user to confirm."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from tbwiv_core.data.dates import holds_dates
from tbwiv_core.data.limits import MOST_LEVELS
from tbwiv_core.data.table import Table
from tbwiv_core.data.wide import likely_visit_columns, marker_name, times_in

_SAMPLE_ROWS = 5000

# Usual names for each role, likeliest first, in lower case and without punctuation.
_NAMES = {
    "id": "id subject subjectid patient patientid pid usubjid participant person",
    "time": (
        "time obstime visittime visitdate year day month week t years days months weeks date age "
        "visit"
    ),
    "followup": (
        "followup futime survtime eventtime eventdate exit exitdate end enddate lastseen time "
        "years days months stop"
    ),
    "event": "event death died dead status state outcome",
    "entry": "entry entrytime entryage ageentry ageinit",
    "start": "start startdate baselinedate indexdate enrolled enrolmentdate enrollmentdate",
    "marker": "marker biomarker value y bili serbilir bilirubin cd4 fev1 fev",
}


def guess_roles(visits: Table, subjects: Table | None = None) -> dict[str, Any]:
    """Guess by a column's name and by whether it varies within subjects. None is no guess."""
    id = _by_name("id", visits.columns) or visits.columns[0]
    visits = _sample(visits, id)
    subject_id = id
    if subjects:
        subject_id = id if id in subjects.columns else _by_name("id", subjects.columns) or ""
        subject_id = subject_id or subjects.columns[0]
    outcomes = _sample(subjects, subject_id) if subjects else visits

    varies = _varies(visits, id)
    changing = [name for name in varies.index[varies] if _could_be_time(visits, name)]
    time = _by_name("time", changing) or next(iter(changing), None)

    varies = _varies(outcomes, subject_id)
    fixed = list(varies.index[~varies])
    times = [name for name in fixed if _could_be_time(outcomes, name)]
    statuses = [name for name in varies.index if outcomes.text(name).nunique() <= MOST_LEVELS]
    event = _by_name("event", set(statuses) & set(fixed)) or _by_name("event", statuses)

    markers = [name for name in changing if name not in (time, event) and visits.is_numeric(name)]
    roles = {
        "id": id,
        "subject_id": subject_id,
        "time": time,
        "marker": _by_name("marker", markers) or next(iter(markers), None),
        "followup": _by_name("followup", times),
        "event": event,
        "entry": _by_name("entry", times),
        "start": _by_name("start", [name for name in times if holds_dates(outcomes, name)]),
    }
    if not changing and (family := likely_visit_columns(visits)):
        return roles | {"wide": times_in(family), "time": "time", "marker": marker_name(family)}
    return roles


def _sample(table: Table, id: str) -> Table:
    """Whole subjects, so that what varies within them shows however the rows are ordered."""
    ids = table.text(id)
    first = ids.drop_duplicates().head(max(50, _SAMPLE_ROWS * ids.nunique() // len(ids)))
    return replace(table, cells=table.cells[ids.isin(first)])


def _could_be_time(table: Table, column: str) -> bool:
    return table.is_numeric(column) or holds_dates(table, column)


def _varies(table: Table, id: str) -> pd.Series:
    return table.cells.groupby(id).nunique().max() > 1


def _by_name(role: str, candidates: Iterable[str]) -> str | None:
    plain = {re.sub(r"[^a-z0-9]", "", name.lower()): name for name in sorted(candidates)}
    return next((plain[name] for name in _NAMES[role].split() if name in plain), None)
