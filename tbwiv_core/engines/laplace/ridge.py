"""The approximate posterior: the focus has any shape, and given it the rest are near normal."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline, PchipInterpolator

from tbwiv_core.common.arrays import Floats

_GRID_POINTS = 801
_MOST_ASYMMETRY = 0.9  # beyond it, Cornish and Fisher's expansion would fold a tail back


@dataclass(frozen=True, eq=False)
class Ridge:
    """It is given at a few ``places`` of the focus, and interpolated between them.

    Attributes:
        centres: The mean of all the parameters there.
        slopes: Of the focus's log density.
        axes: Directions of one SD each for the other parameters, as (place, parameter, axis).
        asymmetry: The log density's third derivative along each axis, by which draws are skewed.
    """

    places: Floats
    centres: Floats
    slopes: Floats
    axes: Floats
    asymmetry: Floats

    @cached_property
    def density(self) -> tuple[Floats, Floats]:
        """A grid of places, and the log density there less its largest."""
        grid = np.linspace(self.places[0], self.places[-1], _GRID_POINTS)
        log_density = CubicSpline(self.places, self.slopes).antiderivative()(grid)
        return grid, log_density - log_density.max()

    def quantiles(self, shares: Floats) -> Floats:
        """The places of the focus that have these shares of the posterior below them."""
        grid, log_density = self.density
        cumulative = cumulative_trapezoid(np.exp(log_density), initial=0)
        return np.interp(shares, cumulative / cumulative[-1], grid)

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """Their focus is evenly stratified, and their other moments are matched."""
        drawn = self.quantiles((np.arange(count) + 0.5) / count)
        normal = _matched_normals(count, self.axes.shape[2], rng)
        normal += self.asymmetry.clip(-_MOST_ASYMMETRY, _MOST_ASYMMETRY) / 6 * (normal**2 - 1)
        points = PchipInterpolator(self.places, self.centres)(drawn)
        for axes, nearness in zip(self.axes, np.eye(len(self.places)), strict=True):
            points += np.interp(drawn, self.places, nearness)[:, None] * normal @ axes.T
        return points


def _matched_normals(count: int, size: int, rng: np.random.Generator) -> Floats:
    """Rows in opposite pairs, whose covariance is exactly I if they are enough."""
    half = rng.standard_normal((-(-count // 2), size))
    if len(half) > size:
        half = half @ np.linalg.inv(np.linalg.cholesky(half.T @ half / len(half))).T
    return np.stack([half, -half], axis=1).reshape(-1, size)[:count]
