"""Why a joint model? Noise dilutes a Cox model of the last reading, and not one that allows for it.

Each subject's true level is a straight line, which is read once a year.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Floats
from tbwiv_core.data.cohort.assemble import load_cohort
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.verdicts.past.cox import NEARLY_FLAT, cox
from tbwiv_core.verdicts.past.risk_sets import RiskSets, risk_sets

TRUE_ALPHA = 0.5
NOISE_SDS = tuple(float(sd) for sd in np.arange(9) / 4)
YEARS = 8

_SUBJECTS = 4000
_LINE_SDS = np.array([1.0, 0.12])  # of the level at the start, and of the slope
_VISITS = np.arange(float(YEARS))
_RATE = 0.08  # events a year, at a level of 0


@dataclass(frozen=True, eq=False)
class _SimulatedStudy:
    """The lesson's simulated study, before the size of its noise is chosen.

    Attributes:
        lines: Each subject's true level at the start and slope, as (subject, 2).
        errors: The readings' errors with an SD of 1, as (subject, visit).
    """

    lines: Floats
    errors: Floats
    sets: RiskSets

    def readings(self, noise_sd: float) -> Floats:
        return self.lines @ _line_basis(_VISITS).T + noise_sd * self.errors


def _line_basis(times: Floats) -> Floats:
    return np.column_stack([np.ones_like(times), times])


@cache
def _simulated(seed: int) -> _SimulatedStudy:
    """Draw the subjects' lines, their deaths and their readings' errors."""
    rng = np.random.default_rng(seed)
    lines = _LINE_SDS * rng.standard_normal((_SUBJECTS, 2))

    # The hazard rises or falls exponentially, so its integral can be inverted exactly.
    first_hazard = _RATE * np.exp(TRUE_ALPHA * lines[:, 0])
    growth = TRUE_ALPHA * lines[:, 1]
    rise_by_death = 1 + growth * rng.exponential(size=_SUBJECTS) / first_hazard
    deaths = np.where(rise_by_death > 0, np.log(rise_by_death.clip(min=1e-300)) / growth, np.inf)

    table = {"id": range(_SUBJECTS), "t": 0, "y": lines[:, 0], "end": deaths.clip(max=YEARS)}
    columns = Columns(id="id", time="t", marker="y", followup="end", event="dead")
    cohort = load_cohort(pd.DataFrame(table).assign(dead=deaths < YEARS), columns)
    errors = rng.standard_normal((_SUBJECTS, len(_VISITS)))
    return _SimulatedStudy(lines, errors, risk_sets(cohort, 0, np.zeros(_SUBJECTS)))


def expected_lines(readings: Floats, noise_sd: float) -> Floats:
    """Return each subject's expected line after each visit, as (subject, visit, 2).

    It is the mixed model's best linear prediction, from the readings up to that visit.
    """
    covariance = np.diag(_LINE_SDS**2)
    lines = []
    for count in range(1, len(_VISITS) + 1):
        rows = _line_basis(_VISITS[:count])
        variance = rows @ covariance @ rows.T + (noise_sd**2 + 1e-8) * np.eye(count)
        lines.append(readings[:, :count] @ np.linalg.solve(variance, rows @ covariance))
    return np.stack(lines, axis=1)


@cache
def estimates(seed: int = 1) -> pd.DataFrame:
    """Return α and its SE by both methods, ``last`` and ``expected``, for each SD of the noise."""
    simulated = _simulated(seed)
    times = simulated.sets.times[simulated.sets.set_of_row]
    subject = simulated.sets.subject
    latest = np.searchsorted(_VISITS, times) - 1
    rows = []
    for noise_sd in NOISE_SDS:
        readings = simulated.readings(noise_sd)
        lines = expected_lines(readings, noise_sd)[subject, latest]
        expected = np.vecdot(lines, _line_basis(times))
        row = {"noise_sd": noise_sd}
        for name, level in (("last", readings[subject, latest]), ("expected", expected)):
            alpha, variance = cox(level[:, None], simulated.sets, np.array([NEARLY_FLAT]))
            row |= {name: alpha[0], f"{name}_se": variance[0, 0] ** 0.5}
        rows.append(row)
    return pd.DataFrame(rows).set_index("noise_sd")


def one_patient(noise_sd: float) -> pd.DataFrame:
    """Return the ``true`` level of a patient who is high, and what each method takes it to be."""
    simulated = _simulated(1)
    times = np.linspace(0, YEARS, 20 * YEARS, endpoint=False)
    patient = int(np.argmin(np.abs(simulated.lines - [1, 0.1]).sum(axis=1)))
    readings = simulated.readings(noise_sd)[[patient]]
    latest = times.astype(int)  # the visits are yearly
    expected = expected_lines(readings, noise_sd)[0, latest]
    return pd.DataFrame(
        {
            "time": times,
            "true": _line_basis(times) @ simulated.lines[patient],
            "last": readings[0, latest],
            "expected": np.vecdot(expected, _line_basis(times)),
            "is_visit": np.diff(latest, prepend=-1) > 0,
        }
    )
