"""A hazard ratio per SD, with its 95% interval."""

import math
from typing import NamedTuple

from scipy.special import ndtri

_Z = float(ndtri(0.975))


class Ratio(NamedTuple):
    """All are NaN if there is no estimate."""

    ratio: float = math.nan
    lower: float = math.nan
    upper: float = math.nan

    @classmethod
    def of(cls, log_ratio: float, error: float) -> "Ratio":
        if not abs(log_ratio) + _Z * error < 100:
            return cls()
        return cls(*(math.exp(log_ratio + side * _Z * error) for side in (0, -1, 1)))

    @property
    def exists(self) -> bool:
        return math.isfinite(self.ratio)

    @property
    def side(self) -> int:
        """1 if the interval is above 1, −1 if it is below, and else 0."""
        return (self.lower > 1) - (self.upper < 1)
