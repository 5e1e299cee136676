"""A first guess at column roles, for the user to confirm."""

import re
from collections.abc import Iterable

import pandas as pd

from tbwiv_core.data.covariates import MOST_LEVELS, is_numeric
from tbwiv_core.data.table import Table

# Usual names for each role, likeliest first, in lower case and without punctuation.
_NAMES = {
    "id": "id subject subjectid patient patientid pid usubjid participant person",
    "time": "time obstime visittime year day month week t years days months weeks age visit",
    "followup": "followup futime survtime eventtime exit end time years days months stop",
    "event": "event death died dead status state outcome",
    "entry": "entry entrytime entryage ageentry ageinit",
    "marker": "marker biomarker value y bili serbilir bilirubin cd4 fev1 fev",
}


def guess_roles(visits: Table, subjects: Table | None) -> dict[str, str | None]:
    """Guess by a column's name and by whether it varies within subjects. None is no guess."""
    outcomes = subjects or visits
    id = _by_name("id", visits.columns) or visits.columns[0]
    subject_id = id if id in outcomes.columns else _by_name("id", outcomes.columns)
    subject_id = subject_id or outcomes.columns[0]

    varies = _varies(visits, id)
    changing = [name for name in varies.index[varies] if is_numeric(visits, name)]
    time = _by_name("time", changing) or next(iter(changing), None)

    varies = _varies(outcomes, subject_id)
    fixed = list(varies.index[~varies])
    times = [name for name in fixed if is_numeric(outcomes, name) and (subjects or name != time)]
    statuses = [name for name in varies.index if outcomes.text(name).nunique() <= MOST_LEVELS]
    event = _by_name("event", set(statuses) & set(fixed)) or _by_name("event", statuses)

    markers = [name for name in changing if name not in (time, event)]
    return {
        "id": id,
        "subject_id": subject_id,
        "time": time,
        "marker": _by_name("marker", markers) or next(iter(markers), None),
        "followup": _by_name("followup", times),
        "event": event,
        "entry": _by_name("entry", times),
    }


def _varies(table: Table, id: str) -> pd.Series:
    return table.cells.groupby(id).nunique().max() > 1


def _by_name(role: str, candidates: Iterable[str]) -> str | None:
    plain = {re.sub(r"[^a-z0-9]", "", name.lower()): name for name in sorted(candidates)}
    return next((plain[name] for name in _NAMES[role].split() if name in plain), None)
