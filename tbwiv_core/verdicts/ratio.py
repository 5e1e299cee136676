"""A hazard ratio per SD, with its 95% interval."""

import math
from typing import NamedTuple

from scipy.special import ndtri

CLEAR = float(ndtri(0.975))
_IMPLAUSIBLY_SURE = 0.1  # times 1/√events, which is about the least standard error per SD
_MOSTLY_PRIOR = 0.8  # a posterior SD's share of the prior's


class Ratio(NamedTuple):
    """All are NaN if there is no estimate."""

    ratio: float = math.nan
    lower: float = math.nan
    upper: float = math.nan

    @classmethod
    def of(cls, log_ratio: float, error: float) -> "Ratio":
        if not (error > 0 and abs(log_ratio) + CLEAR * error < 100):
            return cls()
        return cls(*(math.exp(log_ratio + side * CLEAR * error) for side in (0, -1, 1)))

    @property
    def exists(self) -> bool:
        return math.isfinite(self.ratio)

    @property
    def side(self) -> int:
        """1 if the interval is above 1, −1 if it is below, and else 0."""
        return int(self.lower > 1) - int(self.upper < 1)

    @property
    def error(self) -> float:
        """The standard error of its log."""
        return math.log(self.upper / self.ratio) / CLEAR

    @property
    def z(self) -> float:
        return CLEAR * math.log(self.ratio) / math.log(self.upper / self.ratio)


class Estimate(NamedTuple):
    """``sd`` is the size of one SD, in the user's units. ``why`` is the cause of a missing one."""

    ratio: Ratio = Ratio()
    sd: float = math.nan
    why: str = ""

    @classmethod
    def of(
        cls, log_ratio: float, error: float, sd: float, *, prior_sd: float, events: int
    ) -> "Estimate":
        """All but ``sd`` are per SD. What cannot be a true interval is not given as one."""
        if not error > _IMPLAUSIBLY_SURE / math.sqrt(events):
            return cls(why="its interval had no width, so the computation had failed")
        if error > _MOSTLY_PRIOR * prior_sd:
            return cls(why="the data add too little to the prior")
        return cls(Ratio.of(log_ratio, error), sd)
