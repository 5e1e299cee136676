"""The log posterior as importance sampling evaluates it: cheaply, and yet all along the ridge.

The rough rule is right only near a point where the fine one has tuned it. So each draw takes the
tuning of the nearest station, and neighbouring stations are made to agree halfway between them.
"""

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.laplace.marginal import Marginal
from tbwiv_core.engines.laplace.ridge import Ridge


class Target:
    """Call it with rows of points for their log posterior, up to a constant."""

    def __init__(self, marginal: Marginal, ridge: Ridge, focus: int) -> None:
        self._marginal, self._tunings, self._focus = marginal, ridge.tunings, focus
        halfway = (ridge.centres[:-1] + ridge.centres[1:]) / 2
        self._borders = halfway[:, focus]
        jumps = np.zeros(len(halfway))
        for border, point in enumerate(halfway):
            (before,), (after,) = (self._at(border + side, point[None]) for side in (0, 1))
            if np.isfinite([before, after]).all():
                jumps[border] = before - after
        self._offsets = np.r_[0, jumps.cumsum()]

    def __call__(self, points: Floats) -> Floats:
        nearest = np.searchsorted(self._borders, points[:, self._focus])
        values = self._offsets[nearest]
        for station in np.unique(nearest):
            values[nearest == station] += self._at(station, points[nearest == station])
        return values

    def _at(self, station: int, points: Floats) -> Floats:
        with self._marginal.excursion():
            self._marginal.tune(self._tunings[station])
            return self._marginal.log_densities(points)
