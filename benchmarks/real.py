"""Real readings, for outcomes drawn by chance. docs/development.md says where to get them."""

from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

import tbwiv_core as tbwiv

# File stem: id, time, marker, follow-up and event, and further roles.
ROLES: dict[str, tuple[tuple[str, ...], dict[str, Any]]] = {
    "pbc2": (("id", "year", "serBilir", "years", "status2"), {"log": True}),
    "prothro": (("id", "time", "pro", "Time", "death"), {}),
    "paquid": (("ID", "age", "IST", "agedem", "dem"), {"entry": "age_init"}),
    "lung_fev": (("ptnum", "years", "fev", "fuyears", "death"), {"entry": "first"}),
    "cml_wbc": (("patnr", "tyears", "lwbc", "fuyears", "d"), {}),
    "nafld_hdl": (("id", "years", "hdl", "fuyears", "status"), {"entry": "first"}),
    "icu_readings": (
        ("id", "days", "value", "fudays", "death28"),
        {"where": "test=temp", "exposure_until": 2},
    ),
}
STUDIES = tuple(ROLES)


@cache
def real_readings(name: str, folder: Path) -> tbwiv.Cohort:
    (id, time, marker, followup, event), roles = ROLES[name]
    table = pd.read_csv(folder / f"{name}.csv")
    table["first"] = table.groupby(id)[time].transform("min")
    columns = tbwiv.Columns(
        id=id, time=time, marker=marker, followup=followup, event=event, **roles
    )
    subjects = None if followup in table else folder / "icu_subjects.csv"
    return tbwiv.load_cohort(table, columns, subjects=subjects)
