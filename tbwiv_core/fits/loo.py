"""Survival LOOIC: PSIS-LOO on each subject's outcome, with its effects integrated out."""

from dataclasses import dataclass

import numpy as np
import scipy

from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.lazy_arviz import arviz

HIGH_K = 0.7  # with any number of draws
_SUBJECTS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class Loo:
    """``pointwise`` is each subject's share of the LOOIC, −2 log p(outcome | all other data).

    Earlier releases estimated the same from subjects' drawn effects, and were not ``integrated``.
    A subject's term is unreliable when its Pareto k is above ``high_k``.
    """

    pointwise: Floats
    pareto_k: Floats
    integrated: bool = True
    high_k: float = HIGH_K

    @property
    def looic(self) -> float:
        return float(self.pointwise.sum())

    @property
    def se(self) -> float:
        return standard_error(self.pointwise)

    @property
    def unreliable(self) -> int:
        """The number of subjects whose Pareto k is too high, or could not be found."""
        return int(np.sum(~(self.pareto_k <= self.high_k)))


def survival_loo(log_likelihood: Floats) -> Loo:
    """From nearly independent draws, as (draw, subject). Batches bound ArviZ's memory."""
    pointwise, pareto_k = np.empty((2, log_likelihood.shape[1]))
    for first in range(0, len(pointwise), _SUBJECTS_AT_ONCE):
        batch = slice(first, first + _SUBJECTS_AT_ONCE)
        terms = log_likelihood[:, batch].T.astype(float)
        with np.errstate(all="ignore"):  # a k that is not finite counts as high
            log_weights, pareto_k[batch] = arviz().psislw(-terms)
        pointwise[batch] = -2 * scipy.special.logsumexp(log_weights + terms, axis=1)
    return Loo(pointwise, pareto_k, high_k=pareto_threshold(len(log_likelihood)))


def pareto_threshold(draws: int) -> float:
    """ArviZ's ``good_k``: fewer draws can bear a less heavy tail."""
    return min(1 - 1 / float(np.log10(draws)), HIGH_K)


def standard_error(pointwise: Floats) -> float:
    """Of a sum over subjects."""
    return float(np.sqrt(len(pointwise) * pointwise.var(ddof=1)))
