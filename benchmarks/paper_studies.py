"""The real studies on which the paper's comparison is measured.

docs/development.md says where to get them. This file uses only the public API, so that an earlier
release can read the same studies.
"""

from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

import tbwiv_core as tbwiv

_CUT = ("id", "t", "y", "end", "dead")  # the columns of the studies that were cut down for this

# By file stem: the id, time, marker, follow-up and event, and then any further roles.
ROLES: dict[str, tuple[tuple[str, ...], dict[str, Any]]] = {
    "pbc2": (("id", "year", "serBilir", "years", "status2"), {"log": True, "covariates": "age"}),
    "prothro": (("id", "time", "pro", "Time", "death"), {"covariates": "treat"}),
    "aids": (("patient", "obstime", "CD4", "Time", "death"), {"covariates": "drug"}),
    "lung_fev": (("ptnum", "years", "fev", "fuyears", "death"), {"first_visit_entry": True}),
    "cml_wbc": (("patnr", "tyears", "lwbc", "fuyears", "d"), {}),
    "paquid": (("ID", "age", "IST", "agedem", "dem"), {"entry": "age_init", "covariates": "male"}),
    "colorectal": (_CUT, {"covariates": "x"}),
    "depression": (_CUT, {"covariates": "x"}),
    "icu_sofa": (_CUT, {"covariates": "x"}),
    "mouse_weight": (_CUT, {"entry": "entry", "covariates": "x"}),
}
STUDIES = tuple(ROLES)
TUNED_ON = STUDIES[:5]  # the checks' limits were chosen on these, and on simulations


@cache
def study(name: str, folder: Path) -> tbwiv.Cohort:
    """Read this study from the folder, with its covariates."""
    (id, time, marker, followup, event), roles = ROLES[name]
    columns = tbwiv.Columns(
        id=id, time=time, marker=marker, followup=followup, event=event, **roles
    )
    return tbwiv.load_cohort(pd.read_csv(folder / f"{name}.csv"), columns)
