"""A hazard ratio per SD, with its 95% interval."""

import math
from typing import NamedTuple

from scipy.special import ndtri

Z_95 = float(ndtri(0.975))  # the z past which a 95% interval excludes no effect
_IMPLAUSIBLY_SURE = 0.1  # times 1/√events, which is about the least standard error per SD
_MOSTLY_PRIOR = 0.8  # a posterior SD's share of the prior's


class Ratio(NamedTuple):
    """A hazard ratio and the limits of its 95% interval, all NaN if there is no estimate."""

    ratio: float = math.nan
    lower: float = math.nan
    upper: float = math.nan

    @classmethod
    def of(cls, log_ratio: float, error: float) -> "Ratio":
        """Return the ratio with this log and standard error, or none if they are absurd."""
        if not (error > 0 and abs(log_ratio) + Z_95 * error < 100):
            return cls()
        margin = Z_95 * error
        return cls(math.exp(log_ratio), math.exp(log_ratio - margin), math.exp(log_ratio + margin))

    @property
    def exists(self) -> bool:
        return math.isfinite(self.ratio)

    @property
    def side(self) -> int:
        """The interval's side of 1, which is 1 above, −1 below, and 0 if it includes 1."""
        return int(self.lower > 1) - int(self.upper < 1)

    @property
    def error(self) -> float:
        """The standard error of the log ratio."""
        return math.log(self.upper / self.ratio) / Z_95

    @property
    def z(self) -> float:
        """The log ratio over its standard error."""
        return math.log(self.ratio) / self.error


class Estimate(NamedTuple):
    """One model's hazard ratio per SD for one kind of variability, or why it gave none.

    Attributes:
        sd: The size of one SD, in the user's units.
        why: Why there is no estimate. It is empty if there is one.
    """

    ratio: Ratio = Ratio()
    sd: float = math.nan
    why: str = ""

    @classmethod
    def of(
        cls, log_ratio: float, error: float, sd: float, *, prior_sd: float, events: int
    ) -> "Estimate":
        """Return the estimate, or a missing one if ``error`` cannot be a true standard error.

        ``log_ratio``, ``error`` and ``prior_sd`` are per SD.
        """
        if not error > _IMPLAUSIBLY_SURE / math.sqrt(events):
            return cls(why="its interval had no width, so the computation had failed")
        if error > _MOSTLY_PRIOR * prior_sd:
            return cls(why="the data add too little to the prior")
        return cls(Ratio.of(log_ratio, error), sd)
