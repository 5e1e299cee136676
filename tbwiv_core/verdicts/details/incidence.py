"""Cumulative incidence from cause-specific Cox models, averaged over subjects, with its variance.

Time is cut into bins. With r_ki = exp(x_i'β_k), and Breslow's increment Λ_kb of cause k in bin b,
subject i survives bin b with S_ib = exp(−Σ_k r_ki Σ_{c≤b} Λ_kc). F_ib is the first cause's share
of the falls in S so far. For b ≤ t, the delta method rests on

    ∂F_it/∂Λ_kb = r_ki (1{k is the first} S_ib + F_ib − F_it).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tbwiv_core.common.arrays import Bools, Floats, Ints
from tbwiv_core.verdicts.past.regression import Coefficients


class _Baseline(NamedTuple):
    """By bin: Λ, its variance given β, and −∂Λ/∂β."""

    increments: Floats
    variances: Floats
    pulls: Floats


@dataclass(frozen=True, eq=False)
class Incidence:
    """Everyone is at risk from the first of the ``edges``.

    ``cause`` is 0 for censoring, and else counts the ``models`` from 1.
    """

    edges: Floats
    exits: Floats
    cause: Ints
    stratum: Ints
    observed: Floats
    models: Sequence[Coefficients]

    def had_they(self, terms: Floats) -> tuple[Floats, Floats]:
        """The mean risk by the end of each bin if subjects had these terms, and its SE."""
        strata = [self._summed(self.stratum == each, terms) for each in np.unique(self.stratum)]
        risk, variance, gradients = (np.sum(parts, axis=0) for parts in zip(*strata, strict=True))
        for model, gradient in zip(self.models, gradients, strict=True):
            variance += np.vecdot(gradient @ model.covariance, gradient)
        return risk / len(terms), np.sqrt(variance) / len(terms)

    def _summed(self, members: Bools, terms: Floats) -> tuple[Floats, Floats, Floats]:
        """Over a stratum: F, its variance given β, and its gradient as (cause, bin, term)."""
        terms = terms[members]
        baselines = [self._baseline(members, cause) for cause in range(len(self.models))]
        ratios = [np.exp(terms @ model.mean)[:, None] for model in self.models]
        hazards = [ratio * own.increments for ratio, own in zip(ratios, baselines, strict=True)]
        total = np.sum(hazards, axis=0)
        survival = np.exp(-total.cumsum(axis=1))
        falls = -np.diff(survival, axis=1, prepend=1.0)
        risk = np.cumsum(falls * hazards[0] / np.where(total > 0, total, 1.0), axis=1)

        variance, gradients = np.zeros(risk.shape[1]), []
        for cause, (ratio, baseline) in enumerate(zip(ratios, baselines, strict=True)):
            then, now = ratio * (risk + (0 if cause else survival)), ratio * risk
            of_baseline = np.tril(then.sum(axis=0) - now.sum(axis=0)[:, None])  # as (t, b)
            own = np.cumsum(then * baseline.increments, axis=1) - now * baseline.increments.cumsum()
            variance += of_baseline**2 @ baseline.variances
            gradients.append(own.T @ terms - of_baseline @ baseline.pulls)
        return risk.sum(axis=0), variance, np.array(gradients)

    def _baseline(self, members: Bools, cause: int) -> _Baseline:
        latest_first = np.flatnonzero(members)[np.argsort(-self.exits[members], stable=True)]
        exits, terms = self.exits[latest_first], self.observed[latest_first]
        ratio = np.exp(terms @ self.models[cause].mean)
        times = exits[(self.cause[latest_first] == cause + 1) & (exits <= self.edges[-1])]
        last_at_risk = np.searchsorted(-exits, -times, side="right") - 1
        jumps = 1 / ratio.cumsum()[last_at_risk]
        sums = np.cumsum(ratio[:, None] * terms, axis=0)[last_at_risk]
        is_in = np.arange(1, len(self.edges))[:, None] == np.searchsorted(self.edges, times)
        return _Baseline(is_in @ jumps, is_in @ jumps**2, is_in @ (sums * jumps[:, None] ** 2))
