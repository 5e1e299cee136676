"""Survival LOOIC: PSIS-LOO on each subject's outcome, with its effects integrated out."""

from dataclasses import dataclass

import numpy as np
import scipy

from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.lazy_arviz import arviz

HIGH_K = 0.7  # a Pareto k above this is too high, however many draws there are
_SUBJECTS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class Loo:
    """A fit's survival LOOIC, subject by subject.

    Attributes:
        pointwise: Each subject's share of the LOOIC, −2 log p(outcome | all other data).
        pareto_k: Each subject's Pareto k, which measures the tail of its importance weights.
        integrated: Whether subjects' effects were integrated out. Earlier releases estimated the
            same quantity from their drawn effects.
        high_k: The Pareto k above which a subject's term is unreliable.
    """

    pointwise: Floats
    pareto_k: Floats
    integrated: bool = True
    high_k: float = HIGH_K

    @property
    def looic(self) -> float:
        """The leave-one-out information criterion. Lower is better."""
        return float(self.pointwise.sum())

    @property
    def se(self) -> float:
        """The standard error of ``looic``."""
        return standard_error(self.pointwise)

    @property
    def unreliable(self) -> int:
        """The number of subjects whose Pareto k is too high, or could not be found."""
        return int(np.sum(~(self.pareto_k <= self.high_k)))


def survival_loo(log_likelihood: Floats) -> Loo:
    """Return the LOOIC from the log-likelihood of nearly independent draws, as (draw, subject).

    Subjects are taken in batches, which bounds ArviZ's memory.
    """
    pointwise, pareto_k = np.empty((2, log_likelihood.shape[1]))
    for first in range(0, len(pointwise), _SUBJECTS_AT_ONCE):
        batch = slice(first, first + _SUBJECTS_AT_ONCE)
        terms = log_likelihood[:, batch].T.astype(float)
        with np.errstate(all="ignore"):  # a k that is not finite counts as high
            log_weights, pareto_k[batch] = arviz().psislw(-terms)
        pointwise[batch] = -2 * scipy.special.logsumexp(log_weights + terms, axis=1)
    return Loo(pointwise, pareto_k, high_k=pareto_threshold(len(log_likelihood)))


def pareto_threshold(draws: int) -> float:
    """Return the highest Pareto k that so many draws can bear, which is ArviZ's ``good_k``."""
    return min(1 - 1 / float(np.log10(draws)), HIGH_K)


def standard_error(pointwise: Floats) -> float:
    """Return the standard error of the sum of these values, one for each subject."""
    return float(np.sqrt(len(pointwise) * pointwise.var(ddof=1)))
