"""Definitions of within-individual variability. A new one is a function and a line of WIVS.

Each function gives the stencil of WIV(t)²; ``start`` is t₀. All times are on the model's scale.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tbwiv_core.arrays import Floats
from tbwiv_core.model.stencils import Stencils


@dataclass(frozen=True, kw_only=True)
class Wiv:
    """A definition, with what the app says about it.

    Its unit is marker / time^``time_power``. ``options`` names the fields of ModelSpec it reads.
    """

    label: str
    summary: str
    formula: str
    squared: Callable[[Stencils, Floats, float, float], sparse.csr_array]
    time_power: float
    options: tuple[str, ...] = ()
    measures: str | None = "curvature"


def _none(stencils: Stencils, times: Floats, start: float, width: float) -> sparse.csr_array:
    return sparse.csr_array((len(times), 3 * len(stencils.knots)))


def _current(stencils: Stencils, times: Floats, start: float, width: float) -> sparse.csr_array:
    return stencils.square(times)


def _cumulative(stencils: Stencils, times: Floats, start: float, width: float) -> sparse.csr_array:
    return _window(stencils, times, start, np.inf)


def _window(stencils: Stencils, times: Floats, start: float, width: float) -> sparse.csr_array:
    lower, upper = np.maximum(times - width, start), np.maximum(times, start)
    return stencils.integral(upper) - stencils.integral(lower)


WIVS = {
    "none": Wiv(
        label="no variability",
        summary="The marker's level only: the yardstick for the others.",
        formula=r"\mathrm{WIV}_i(t)=0",
        squared=_none,
        time_power=0,
        measures=None,
    ),
    "current": Wiv(
        label="current curvature",
        summary="How sharply the trajectory is bending now.",
        formula=r"\mathrm{WIV}_i(t)=|\mu_i''(t)|",
        squared=_current,
        time_power=2,
    ),
    "window": Wiv(
        label="windowed curvature",
        summary="How much it has bent over a recent window.",
        formula=r"\mathrm{WIV}_i(t)=\sqrt{\textstyle\int_{t-w}^{t}\mu_i''(s)^2\,ds}",
        squared=_window,
        time_power=1.5,
        options=("window", "wiv_start"),
    ),
    "cumulative": Wiv(
        label="cumulative curvature",
        summary="How much it has bent since the start.",
        formula=r"\mathrm{WIV}_i(t)=\sqrt{\textstyle\int_{t_0}^{t}\mu_i''(s)^2\,ds}",
        squared=_cumulative,
        time_power=1.5,
        options=("wiv_start",),
    ),
}
