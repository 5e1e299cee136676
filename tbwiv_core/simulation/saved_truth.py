"""What is known about a simulated study, in a form that can be saved beside it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from tbwiv_core.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class SavedTruth:
    """The true parameters and curves of a simulated study.

    Subject i's true level on the grid is ``functions[0] @ coefficients[i] + shifts[i]``.

    Attributes:
        parameters: True values, under the names that a fit reports.
        wiv, window: The definition that the hazard was simulated with.
        grid: The times at which the curves are known.
        functions: The true basis and its second derivative, as (2, time, function).
        coefficients: The weights of those functions, as (subject, function).
        shifts: The covariates' effect on each subject's level.
    """

    parameters: dict[str, float]
    wiv: str
    window: float
    grid: Floats
    functions: Floats
    coefficients: Floats
    shifts: Floats

    def level(self, subjects: Any) -> Floats:
        """Return these subjects' true levels on the grid, as (subject, time)."""
        return self.coefficients[subjects] @ self.functions[0].T + self.shifts[subjects, None]

    def curvature(self, subjects: Any) -> Floats:
        """Return these subjects' true second derivatives on the grid, as (subject, time)."""
        return self.coefficients[subjects] @ self.functions[1].T


def variability(curvature: Floats, grid: Floats, wiv: str, window: float) -> Floats:
    """Return WIV from μ'' on the grid, both as (subject, time), by the trapezoid rule."""
    if wiv in ("none", "current"):
        return np.abs(curvature)
    integral = scipy.integrate.cumulative_trapezoid(curvature**2, grid, initial=0)
    if wiv == "window":
        integral -= np.array([np.interp(grid - window, grid, row) for row in integral])
    return np.sqrt(integral.clip(min=0))
