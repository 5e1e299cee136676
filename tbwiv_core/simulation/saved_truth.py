"""What is known about a simulated study, in a form that can be saved beside it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from tbwiv_core.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class SavedTruth:
    """Subject i's true level on the grid is ``functions[0] @ coefficients[i] + shifts[i]``.

    Attributes:
        parameters: True values, under the names that a fit reports.
        wiv, window: The definition that the hazard was simulated with.
        functions: The true basis and its second derivative, as (2, time, function).
    """

    parameters: dict[str, float]
    wiv: str
    window: float
    grid: Floats
    functions: Floats
    coefficients: Floats
    shifts: Floats

    def level(self, subjects: Any) -> Floats:
        """As (subject, time)."""
        return self.coefficients[subjects] @ self.functions[0].T + self.shifts[subjects, None]

    def curvature(self, subjects: Any) -> Floats:
        return self.coefficients[subjects] @ self.functions[1].T


def variability(curvature: Floats, grid: Floats, wiv: str, window: float) -> Floats:
    """WIV from μ'' as (subject, time), by the trapezoid rule."""
    if wiv in ("none", "current"):
        return np.abs(curvature)
    integral = scipy.integrate.cumulative_trapezoid(curvature**2, grid, initial=0)
    if wiv == "window":
        integral -= np.array([np.interp(grid - window, grid, row) for row in integral])
    return np.sqrt(integral.clip(min=0))
