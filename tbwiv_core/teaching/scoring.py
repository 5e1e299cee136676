"""What LOOIC scores: how well each subject's outcome is foretold by a model fitted to the others.

The hazard is constant, and each subject's level and variability are known. So every one of those
fits can be made at once, by maximum likelihood.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tbwiv_core.common.arrays import Bools, Floats
from tbwiv_core.fits.loo import standard_error

_YEARS = 8.0
_RATE = 0.09
_LEVEL_EFFECT = 0.5
_NEWTON_STEPS = 6


@dataclass(frozen=True, eq=False)
class LooicTerms:
    """Each subject's term of the LOOIC, −2 log p, without variability and with it."""

    level_only: Floats
    with_variability: Floats
    had_event: Bools

    @property
    def gains(self) -> Floats:
        """The fall in each subject's term when variability is added."""
        return self.level_only - self.with_variability

    @property
    def gain(self) -> float:
        """The fall in the whole LOOIC, whose standard error is ``se``."""
        return float(self.gains.sum())

    @property
    def se(self) -> float:
        return standard_error(self.gains)


def simulated(effect: float, subjects: int, seed: int) -> tuple[Floats, Floats, Bools]:
    """Return the terms (1, level and variability), the follow-up, and who had the event."""
    rng = np.random.default_rng(seed)
    terms = np.column_stack([np.ones(subjects), rng.standard_normal((subjects, 2))])
    waits = rng.exponential(np.exp(-terms @ [np.log(_RATE), _LEVEL_EFFECT, effect]))
    return terms, waits.clip(max=_YEARS), waits < _YEARS


@lru_cache(256)
def scores(effect: float, subjects: int, seed: int) -> LooicTerms:
    """Simulate a study, and score both models on it.

    ``effect`` is variability's true log hazard ratio per SD.
    """
    terms, followup, had_event = simulated(effect, subjects, seed)
    level_only = _leave_one_out_scores(terms[:, :2], followup, had_event)
    with_variability = _leave_one_out_scores(terms, followup, had_event)
    return LooicTerms(level_only, with_variability, had_event)


def _leave_one_out_scores(terms: Floats, followup: Floats, had_event: Bools) -> Floats:
    """Return each subject's −2 log p, under the model that is fitted to all the others.

    Newton's method makes all the fits at once. Row i of ``coefficients`` is the fit without subject
    i.
    """
    count, size = terms.shape
    is_used = 1 - np.eye(count)
    coefficients = np.zeros((count, size))
    coefficients[:, 0] = np.log(had_event.sum() / followup.sum())
    squares = (terms[:, :, None] * terms[:, None]).reshape(count, -1)
    for _ in range(_NEWTON_STEPS):
        expected = is_used * followup * np.exp(coefficients @ terms.T)
        score = (is_used * had_event - expected) @ terms
        information = (expected @ squares).reshape(count, size, size)
        coefficients += np.linalg.solve(information, score[:, :, None])[:, :, 0]
    log_hazard = np.vecdot(coefficients, terms)
    return -2 * (had_event * log_hazard - followup * np.exp(log_hazard))
