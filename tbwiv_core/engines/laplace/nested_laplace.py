"""The nested Laplace approximation: the focus has any shape, and given it the rest are near normal.

See docs/mathematics.md#the-laplace-approximation.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline, PchipInterpolator, make_interp_spline

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.laplace.marginal import Calibration

_GRID_POINTS = 801
_FLATTENING = 0.65  # the power of the focus's density from which it is drawn
_MOST_ASYMMETRY = 0.9
_MEAN_OF_TWO_ROOTS = 4.44  # of 2√(4 + z²), for a standard normal z


@dataclass(frozen=True, eq=False)
class NestedLaplace:
    """An approximate posterior, given at a few values of the focus and interpolated between them.

    Attributes:
        positions: Those values, in SDs from the mode.
        centres: The mean of all the parameters at each position.
        slopes: The slope of the focus's marginal log density at each.
        axes: Directions of one SD each for the other parameters, as (position, parameter, axis).
        asymmetry: The log density's third derivative along each axis, by which draws are skewed.
        calibrations: The rough rule's calibration at each position.
    """

    positions: Floats
    centres: Floats
    slopes: Floats
    axes: Floats
    asymmetry: Floats
    calibrations: tuple[Calibration, ...] = ()

    @cached_property
    def density(self) -> tuple[Floats, Floats]:
        """A grid of positions, and the focus's log density there less its largest value."""
        grid = np.linspace(self.positions[0], self.positions[-1], _GRID_POINTS)
        log_density = CubicSpline(self.positions, self.slopes).antiderivative()(grid)
        return grid, log_density - log_density.max()

    def draws(self, normal: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return a point for each row of standard normal scores, and the log of its volume factor.

        A point's log density is that of its scores, less this factor. The focus is stratified,
        and drawn from a flattened density so that its tails are well seen.
        """
        grid, log_density = self.density
        cumulative = cumulative_trapezoid(np.exp(_FLATTENING * log_density), grid, initial=0)
        shares = (rng.permutation(len(normal)) + rng.random(len(normal))) / len(normal)
        positions = np.interp(shares, cumulative / cumulative[-1], grid)
        log_volume = np.log(cumulative[-1]) - _FLATTENING * np.interp(positions, grid, log_density)

        skewed, log_jacobian = _skewed(normal, self.asymmetry)
        axes = make_interp_spline(self.positions, self.axes, k=1)(positions)
        centres = PchipInterpolator(self.positions, self.centres)
        # The focus moves with the position alone, so the Jacobian has these columns.
        columns = np.concatenate([centres(positions, 1)[:, :, None], axes], axis=2)
        log_volume += log_jacobian + np.linalg.slogdet(columns)[1]
        return centres(positions) + np.matvec(axes, skewed), log_volume


def _skewed(normal: Floats, asymmetry: Floats) -> tuple[Floats, Floats]:
    """Return the scores with that skew, and the log Jacobian of each row.

    Near 0 this is Cornish and Fisher's z + a(z² − 1)/6. Further out it is straight, and so never
    folds a tail back.
    """
    strength = asymmetry.clip(-_MOST_ASYMMETRY, _MOST_ASYMMETRY) / 3
    root = np.sqrt(4 + normal**2)
    skewed = normal + strength * (2 * root - _MEAN_OF_TWO_ROOTS)
    return skewed, np.log1p(2 * strength * normal / root).sum(axis=1)
