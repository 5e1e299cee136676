"""The part of a natural cubic spline that goes beyond a straight line."""

from dataclasses import dataclass

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.errors import InputError

_QUANTILES = (0.05, 0.35, 0.65, 0.95)  # Harrell's, for four knots


@dataclass(frozen=True, eq=False)
class NaturalSpline:
    """Functions of x: ``weights`` times (1, x, and (x − knot)₊³ for each knot).

    Each is straight beyond the outer knots.
    """

    knots: Floats
    weights: Floats

    @classmethod
    def of(cls, values: Floats) -> "NaturalSpline":
        """Over these values the functions have unit variance, and are uncorrelated with x.

        So the coefficient of x beside them is the average trend.
        """
        if not cls.suits(values):
            raise InputError("The marker has too few different values for a spline of its level.")
        *inner, late, last = knots = _knots(values)
        weights = np.eye(len(inner), len(knots) + 2, 2)
        weights[:, -2] = (np.array(inner) - last) / (last - late)
        weights[:, -1] = (late - np.array(inner)) / (last - late)
        columns = np.column_stack([np.vander(values, 2, True), cls(knots, weights)(values)])
        root = np.linalg.qr(columns / np.sqrt(len(values))).R
        mixing = np.linalg.inv(root * np.sign(root.diagonal())[:, None])[:, 2:]
        return cls(knots, mixing.T @ np.vstack([np.eye(2, len(knots) + 2), weights]))

    @staticmethod
    def suits(values: Floats) -> bool:
        return len(_knots(values)) >= 3

    @property
    def size(self) -> int:
        return len(self.weights)

    def __call__(self, x: Floats) -> Floats:
        """Values with one more axis than x: the function."""
        x = x[..., None]
        powers = np.concatenate([np.ones_like(x), x, (x - self.knots).clip(min=0) ** 3], axis=-1)
        return powers @ self.weights.T


def _knots(values: Floats) -> Floats:
    return np.unique(np.quantile(values, _QUANTILES, method="nearest"))


NO_SPLINE = NaturalSpline(np.zeros(0), np.zeros((0, 2)))
