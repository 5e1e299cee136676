"""Whether a study can answer for one kind of variability, from its visits and number of events."""

import math
from dataclasses import dataclass

from scipy.special import ndtri

LARGEST_DETECTABLE = 2.5  # a study that could detect only larger ratios is not fitted
LEAST_EVENTS = 40
_POWER_Z = float(ndtri(0.975) + ndtri(0.8))


@dataclass(frozen=True)
class Detectability:
    """What a study could detect of one kind of variability, before any model is fitted.

    Attributes:
        reliability: The share of the variability's variance between subjects that their past visits
            explain. It is NaN if the visits are too few to say, and 0 if subjects do not differ.
        events: The number of events of the cause in question.
    """

    reliability: float
    events: int

    @property
    def detectable(self) -> float:
        """The least hazard ratio per SD that one model would find with 80% power, roughly."""
        information = self.events * self.reliability
        return math.exp(_POWER_Z / math.sqrt(information)) if information > 0.1 else math.inf

    @property
    def least_events(self) -> int:
        """The fewest events with which a study of this reliability would be fitted at all."""
        return max(LEAST_EVENTS, self.events_needed(LARGEST_DETECTABLE))

    @property
    def can_answer(self) -> bool:
        """Whether the events and the reliability are enough to make fitting worthwhile."""
        return self.events >= LEAST_EVENTS and self.detectable <= LARGEST_DETECTABLE

    def events_needed(self, ratio: float) -> int:
        """Return the events with which one model would find this ratio per SD with 80% power."""
        return math.ceil((_POWER_Z / math.log(ratio)) ** 2 / self.reliability)
