"""From a design's precision to its power, and to the subjects that it needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc, ndtr

from tbwiv_core.model.kinds import Kind
from tbwiv_core.model.noise.learned import CLEAR_SPREAD
from tbwiv_core.planning.precision import Precision
from tbwiv_core.planning.proposal import LEAST_SUBJECTS, MOST_SUBJECTS, Proposal
from tbwiv_core.verdicts.chances import are_robust, draw_errors
from tbwiv_core.verdicts.detectability import Detectability
from tbwiv_core.verdicts.ratio import Z_95
from tbwiv_core.verdicts.steps import ALONE

WANTED_POWER = 0.8


@dataclass(frozen=True)
class PowerCurve:
    """A design's power as a function of its number of subjects. Only the true direction counts."""

    proposal: Proposal
    precision: Precision

    def of_one_model(self, n: int) -> float:
        """Return the chance that the joint model's 95% interval excludes 1, beside the level."""
        log_ratio, error, spread = self.precision.steps[ALONE]
        z = self._direction * log_ratio * math.sqrt(n) / error
        return float(ndtr((z - Z_95) / spread)) * self._chance_of_a_spread(n)

    def of_the_verdict(self, n: int) -> float:
        """Return the chance of a ``robust`` verdict."""
        steps = self.precision.steps
        errors = {step: expected.error / math.sqrt(n) for step, expected in steps.items()}
        draws = draw_errors(errors)
        log_ratios = {
            step: self._direction * expected.log_ratio + expected.spread * draws[step]
            for step, expected in steps.items()
        }
        robust = float(np.mean(are_robust(self.proposal.kind, log_ratios, errors)))
        return robust * self._chance_of_a_spread(n) * self._chance_of_enough_events(n)

    @property
    def _direction(self) -> int:
        return 1 if self.proposal.ratio > 1 else -1

    def _chance_of_a_spread(self, n: int) -> float:
        """Return the chance that subjects are seen to differ. Without it scatter has no ratio.

        A variance component with reliability ρ is estimated at about ρ √(n/2) standard errors, and
        the test takes its standard error under the null, which is 1 − ρ of that.
        """
        if self.proposal.kind != Kind.SCATTER:
            return 1.0
        reliability = self.precision.reliability
        return float(ndtr(reliability * math.sqrt(n / 2) - CLEAR_SPREAD * (1 - reliability)))

    def _chance_of_enough_events(self, n: int) -> float:
        """Return the chance that the verdict finds the study worth fitting."""
        least = Detectability(self.precision.reliability, events=0).least_events
        return float(bdtrc(least - 1, n, self.proposal.event_share)) if least <= n else 0.0


def subjects_needed(power: Callable[[int], float]) -> int | None:
    """Return the fewest subjects who give 80% power, or None if a million would not."""
    too_few, enough = LEAST_SUBJECTS - 1, MOST_SUBJECTS
    if power(enough) < WANTED_POWER:
        return None
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if power(middle) >= WANTED_POWER:
            enough = middle
        else:
            too_few = middle
    return enough
