"""The part of a natural cubic spline that goes beyond a straight line."""

from dataclasses import dataclass

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.errors import InputError

_QUANTILES = (0.05, 0.35, 0.65, 0.95)  # Harrell's, for four knots


@dataclass(frozen=True, eq=False)
class NaturalSpline:
    """The nonlinear functions of a natural cubic spline in x.

    They are ``weights`` times (1, x, and (x − knot)₊³ for each knot), so ``weights`` has one row a
    function. Each function is straight beyond the outer knots.
    """

    knots: Floats
    weights: Floats

    @classmethod
    def of(cls, values: Floats) -> "NaturalSpline":
        """Return the spline whose knots are at quantiles of these values of x.

        Over these values its functions have unit variance, and are uncorrelated with x. So the
        coefficient of x beside them is the average trend.
        """
        if not cls.suits(values):
            raise InputError("The marker has too few different values for a spline of its level.")
        knots = _knots(values)

        # A cubic from each earlier knot, which those from the last two knots straighten again.
        *earlier, penultimate, last = knots
        weights = np.eye(len(earlier), len(knots) + 2, 2)
        weights[:, -2] = (np.array(earlier) - last) / (last - penultimate)
        weights[:, -1] = (penultimate - np.array(earlier)) / (last - penultimate)

        # Gram-Schmidt on 1, x and those functions, by a QR decomposition.
        columns = np.column_stack([np.vander(values, 2, True), cls(knots, weights)(values)])
        root = np.linalg.qr(columns / np.sqrt(len(values))).R
        mixing = np.linalg.inv(root * np.sign(root.diagonal())[:, None])[:, 2:]
        return cls(knots, mixing.T @ np.vstack([np.eye(2, len(knots) + 2), weights]))

    @staticmethod
    def suits(values: Floats) -> bool:
        """Return whether the values give the three distinct knots that a spline needs."""
        return len(_knots(values)) >= 3

    @property
    def size(self) -> int:
        """The number of functions."""
        return len(self.weights)

    def __call__(self, x: Floats) -> Floats:
        """Return the functions' values, as (*x.shape, function)."""
        x = x[..., None]
        powers = np.concatenate([np.ones_like(x), x, (x - self.knots).clip(min=0) ** 3], axis=-1)
        return powers @ self.weights.T


def _knots(values: Floats) -> Floats:
    """Return the distinct values among the knots' quantiles."""
    return np.unique(np.quantile(values, _QUANTILES, method="nearest"))


NO_SPLINE = NaturalSpline(np.zeros(0), np.zeros((0, 2)))
