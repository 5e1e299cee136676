"""Definitions of within-individual variability (WIV). A new one is a function and a row of WIVS.

Each function returns the stencil of WIV(t)². ``start`` is t₀, and ``width`` is the window's length
or the weights' scale. All times are on the model's scale.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import sparse

from tbwiv_core.common.arrays import Floats
from tbwiv_core.model.hazard.stencils import Stencils
from tbwiv_core.model.hazard.term import Feature, Term, no_stencil
from tbwiv_core.model.kinds import Kind

_GAUSSIAN_CUTOFF = 7  # scales; beyond them lies 3e-12 of the weight
_GAUSSIAN_NODES = 20
_ROOT = "the root of the integrated squared second derivative"


@dataclass(frozen=True, kw_only=True)
class Wiv:
    """A definition of WIV, with what the app says about it.

    Attributes:
        label, summary, formula: The definition's name, a sentence on it, and its LaTeX.
        meaning: The definition for a report, in which ``start`` and ``window`` are filled in.
        squared: The function that builds the stencil of WIV(t)².
        time_power: WIV's unit is marker / time to this power.
        options: The fields of ``ModelSpec`` that the definition reads.
        measures: ``Kind.CURVATURE``, ``"noise"`` for scatter, or None for no variability.
    """

    label: str
    summary: str
    formula: str
    meaning: str
    squared: Callable[..., sparse.csr_array]
    time_power: float
    options: tuple[str, ...] = ()
    measures: str | None = Kind.CURVATURE

    def term(self, label: str, meaning: str, start: float, width: float, lag: float) -> Term:
        """Return this definition as a term of the hazard, with times on the model's scale."""
        return Term(
            label=label,
            meaning=meaning,
            time_power=self.time_power,
            feature=Feature.NOISE if self.measures == "noise" else Feature.ROOT,
            stencil=partial(self.squared, start=start, width=width),
            lag=lag,
            start=start + lag if "wiv_start" in self.options else 0.0,
        )


def _none(stencils: Stencils, times: Floats, start: float, width: float) -> sparse.csr_array:
    return no_stencil(stencils, times)


def _current(stencils: Stencils, times: Floats, start: float, width: float) -> sparse.csr_array:
    return stencils.square(times)


def _cumulative(stencils: Stencils, times: Floats, start: float, width: float) -> sparse.csr_array:
    return _window(stencils, times, start, np.inf)


def _window(stencils: Stencils, times: Floats, start: float, width: float) -> sparse.csr_array:
    """Return the stencil of ∫μ''(s)² ds over the ``width`` before t, cut at ``start``."""
    lower, upper = np.maximum(times - width, start), np.maximum(times, start)
    return stencils.integral(upper) - stencils.integral(lower)


def _weighted(stencils: Stencils, times: Floats, start: float, width: float) -> sparse.csr_array:
    """Return the stencil of ∫ω(t − s) μ''(s)² ds, with ω a half-Gaussian of unit area.

    The integral is by Gauss-Legendre quadrature within each cell, and u is the fraction of the cell
    that lies before s.
    """
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSSIAN_NODES)
    earliest = np.maximum(times - _GAUSSIAN_CUTOFF * width, start)
    total = no_stencil(stencils, times)
    for cell, (left, right) in enumerate(pairwise(stencils.knots)):
        lower = np.maximum(earliest, left)[:, None]
        half_length = (np.minimum(times, right)[:, None] - lower).clip(min=0) / 2
        s = lower + half_length * (nodes + 1)
        gaussian = np.exp(-0.5 * ((times[:, None] - s) / width) ** 2)
        mass = half_length * weights * gaussian / (width * np.sqrt(np.pi / 2))
        u = (s - left) / (right - left)
        total += stencils.quadratic(
            np.full(len(times), cell),
            left=(mass * (1 - u) ** 2).sum(axis=1),
            across=(mass * (2 * u * (1 - u))).sum(axis=1),
            right=(mass * u**2).sum(axis=1),
        )
    return total


WIVS = {
    "none": Wiv(
        label="no variability",
        summary="The marker's level only: the yardstick for the others.",
        formula=r"\text{WIV}_i(t)=0",
        meaning="nothing",
        squared=_none,
        time_power=0,
        measures=None,
    ),
    "current": Wiv(
        label="current curvature",
        summary="How sharply the trajectory is bending now.",
        formula=r"\text{WIV}_i(t)=|\mu_i^{\prime\prime}(t)|",
        meaning="the absolute second derivative of the trajectory",
        squared=_current,
        time_power=2,
        options=("lag",),
    ),
    "window": Wiv(
        label="windowed curvature",
        summary="How much it has bent over a recent window.",
        formula=r"\text{WIV}_i(t)="
        r"\sqrt{\int_{\max(t_0,t-w)}^{t}\mu_i^{\prime\prime}(s)^2\,ds}",
        meaning=_ROOT + " over a trailing window of {window:g}, cut at {start:g}",
        squared=_window,
        time_power=1.5,
        options=("window", "wiv_start", "lag"),
    ),
    "cumulative": Wiv(
        label="cumulative curvature",
        summary="How much it has bent since the start.",
        formula=r"\text{WIV}_i(t)=\sqrt{\int_{t_0}^{t}\mu_i^{\prime\prime}(s)^2\,ds}",
        meaning=_ROOT + " since {start:g}",
        squared=_cumulative,
        time_power=1.5,
        options=("wiv_start", "lag"),
    ),
    "weighted": Wiv(
        label="weighted curvature",
        summary="How much it has bent, with the past counting for less and less.",
        formula=r"\text{WIV}_i(t)="
        r"\sqrt{\int_{t_0}^{t}\omega_w(t-s)\,\mu_i^{\prime\prime}(s)^2\,ds}",
        meaning=_ROOT + " since {start:g}, with half-Gaussian weights of scale {window:g}",
        squared=_weighted,
        time_power=2,
        options=("window", "wiv_start", "lag"),
    ),
    "residual": Wiv(
        label="scatter",
        summary="How far readings jump around the trajectory.",
        formula=r"\text{WIV}_i(t)=\sigma_i(t)",
        meaning="the subject's residual SD",
        squared=_none,  # it is no function of curvature
        time_power=0,
        options=("lag",),
        measures="noise",
    ),
}
