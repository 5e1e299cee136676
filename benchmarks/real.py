"""Real readings, for outcomes drawn by chance. docs/development.md says where to get them."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tbwiv_core as tbwiv
from tbwiv_core.model.noise.learning import fit_level_model
from tbwiv_core.verdicts.placebo import with_placebo_outcome
from tbwiv_core.verdicts.readings import Readings

_CUT = ("id", "t", "y", "end", "dead")  # the columns of the studies that were cut down for this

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
    "colorectal": (_CUT, {}),
    "depression": (_CUT, {}),
    "icu_sofa": (_CUT, {}),
    "mouse_weight": (_CUT, {"entry": "first"}),
}
STUDIES = tuple(ROLES)


@cache
def real_readings(name: str, folder: Path) -> tbwiv.Cohort:
    """Read this study from the folder, with no covariates."""
    (id, time, marker, followup, event), roles = ROLES[name]
    table = pd.read_csv(folder / f"{name}.csv")
    table["first"] = table.groupby(id)[time].transform("min")
    columns = tbwiv.Columns(
        id=id, time=time, marker=marker, followup=followup, event=event, **roles
    )
    subjects = None if followup in table else folder / "icu_subjects.csv"
    return tbwiv.load_cohort(table, columns, subjects=subjects)


def with_planted_scatter(cohort: tbwiv.Cohort, seed: int) -> tbwiv.Cohort:
    """Give each subject a normal z, which scales both its residuals and its placebo hazard."""
    readings = Readings(cohort).on_best_scale()
    visits, scales, by_visit = readings.visits, readings.scales, readings.by_visit
    from_others, leverage = fit_level_model(visits, scales.domain(cohort))[0].levels(visits)
    residuals = (visits.marker - from_others) * (1 - leverage)  # about the subject's own curve
    z = np.random.default_rng([seed, *b"planted"]).standard_normal(len(cohort.subjects))
    marker = scales.user_marker(visits.marker + residuals * np.expm1(0.35 * z[visits.subject]))
    planted = replace(by_visit, visits=by_visit.visits.assign(marker=marker))
    return with_placebo_outcome(planted, seed, 0.5 * z)
