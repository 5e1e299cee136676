"""Two made-up patients who share a level, to show what each definition of variability sees."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.integrate import cumulative_trapezoid

from tbwiv_core.common.arrays import Floats
from tbwiv_core.model.hazard.stencils import Stencils
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.kinds import Kind

DEFINITIONS = tuple(name for name, wiv in WIVS.items() if wiv.measures == Kind.CURVATURE)
YEARS = 10
WINDOW = 1.0
SCATTER = "scatter"

_TIMES = np.linspace(0, YEARS, 401)
_VISITS = np.arange(0, YEARS + 0.1, 0.5)
_HAZARD = 0.03  # a year, with no variability
_LEVEL = 5.0


@dataclass(frozen=True)
class Patient:
    """A patient with μ(t) = 5 + amplitude · sin(2πt / period), who is read twice a year."""

    amplitude: float
    period: float
    noise_sd: float
    seed: int = 0

    def level(self, times: Floats) -> Floats:
        return _LEVEL + self.amplitude * np.sin(2 * np.pi * times / self.period)

    def curvature(self, times: Floats) -> Floats:
        return -((2 * np.pi / self.period) ** 2) * (self.level(times) - _LEVEL)

    def readings(self) -> pd.DataFrame:
        """Return the ``time`` and the noisy ``marker`` of each visit."""
        noise = np.random.default_rng(self.seed).standard_normal(len(_VISITS))
        noise = (noise - noise.mean()) / noise.std(ddof=1)  # so that the SD is the one asked for
        return pd.DataFrame(
            {"time": _VISITS, "marker": self.level(_VISITS) + self.noise_sd * noise}
        )


def course(patient: Patient, definition: str, alpha_wiv: float) -> pd.DataFrame:
    """Return a patient's level, curvature, variability, hazard and survival over time.

    There is a column for every definition of variability, and the hazard follows the one named. The
    level has no effect of its own here, so that any gap in risk is variability's.
    """
    curvature = patient.curvature(_TIMES)
    products = Stencils(_TIMES).products(curvature[:, None])[:, 0]
    table = pd.DataFrame({"time": _TIMES, "level": patient.level(_TIMES), "curvature": curvature})
    for name in DEFINITIONS:
        table[name] = np.sqrt((_stencil(name) @ products).clip(min=0))
    table[SCATTER] = patient.noise_sd
    table["hazard"] = _HAZARD * np.exp(alpha_wiv * table[definition])
    table["survival"] = np.exp(-cumulative_trapezoid(table["hazard"], _TIMES, initial=0))
    return table


def summary(patient: Patient, table: pd.DataFrame) -> dict[str, float]:
    """Return the readings' SD, and from the patient's ``course`` the mean curvature and risk."""
    return {
        "readings_sd": float(patient.readings()["marker"].std()),
        "curvature": float(table["current"].mean()),
        "risk": float(1 - table["survival"].iloc[-1]),
    }


@cache
def _stencil(definition: str) -> sparse.csr_array:
    """Return the matrix from products of curvature to this definition's squared WIV."""
    return WIVS[definition].squared(Stencils(_TIMES), _TIMES, 0.0, WINDOW)
