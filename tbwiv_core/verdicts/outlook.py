"""Whether a study can answer for one kind of variability, from its visits and number of events."""

import math
from dataclasses import dataclass

from scipy.special import ndtri

LARGEST_DETECTABLE = 2.5  # a study that could detect only larger ratios is not fitted
LEAST_EVENTS = 40
_POWER_Z = float(ndtri(0.975) + ndtri(0.8))


@dataclass(frozen=True)
class Outlook:
    """``reliability`` is the share of its variance between subjects that their past visits explain.

    It is NaN if the visits are too few to say, and 0 if subjects do not differ.
    """

    reliability: float
    events: int

    @property
    def detectable(self) -> float:
        """About the least hazard ratio per SD that one model would find with 80% power."""
        information = self.events * self.reliability
        return math.exp(_POWER_Z / math.sqrt(information)) if information > 0.1 else math.inf

    @property
    def least_events(self) -> int:
        """The fewest events with which a study of this reliability would be fitted at all."""
        return max(LEAST_EVENTS, self.events_needed(LARGEST_DETECTABLE))

    @property
    def is_promising(self) -> bool:
        return self.events >= LEAST_EVENTS and self.detectable <= LARGEST_DETECTABLE

    def events_needed(self, ratio: float) -> int:
        return math.ceil((_POWER_Z / math.log(ratio)) ** 2 / self.reliability)
