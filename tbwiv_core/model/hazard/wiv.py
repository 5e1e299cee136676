"""Definitions of within-individual variability. A new one is a function and a line of WIVS.

Each function gives the stencil of WIV(t)²; ``start`` is t₀. All times are on the model's scale.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from tbwiv_core.arrays import Floats
from tbwiv_core.model.hazard.stencils import Stencils

_GAUSSIAN_REACH = 7  # scales; beyond them lies 3e-12 of the weight
_GAUSSIAN_NODES = 20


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


def _weighted(stencils: Stencils, times: Floats, start: float, width: float) -> sparse.csr_array:
    """∫ω(t − s) μ''(s)² ds with ω a half-Gaussian of unit area, by quadrature within each cell."""
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSSIAN_NODES)
    earliest, total = (
        np.maximum(times - _GAUSSIAN_REACH * width, start),
        _none(stencils, times, 0, 0),
    )
    for cell, (left, right) in enumerate(pairwise(stencils.knots)):
        lower = np.maximum(earliest, left)[:, None]
        half = (np.minimum(times, right)[:, None] - lower).clip(min=0) / 2
        s = lower + half * (nodes + 1)
        mass = (
            half
            * weights
            * np.exp(-0.5 * ((times[:, None] - s) / width) ** 2)
            / (width * np.sqrt(np.pi / 2))
        )
        u = (s - left) / (right - left)
        parts = ((mass * shape).sum(axis=1) for shape in ((1 - u) ** 2, 2 * u * (1 - u), u**2))
        total += stencils.quadratic(np.full(len(times), cell), *parts)
    return total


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
    "weighted": Wiv(
        label="weighted curvature",
        summary="How much it has bent, with the past fading as a half-Gaussian ω of scale w.",
        formula=r"\mathrm{WIV}_i(t)=\sqrt{\textstyle\int_{t_0}^{t}\omega(t-s)\,\mu_i''(s)^2\,ds}",
        squared=_weighted,
        time_power=2,
        options=("window", "wiv_start"),
    ),
    "residual": Wiv(
        label="residual variability",
        summary="How widely readings scatter around the line. For the location-scale model only.",
        formula=r"\mathrm{WIV}_i(t)=\sigma_i(t)",
        squared=_none,  # it is no function of curvature
        time_power=0,
        measures="noise",
    ),
}
