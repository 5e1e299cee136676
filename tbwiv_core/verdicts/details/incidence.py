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
    """One cause's baseline hazard in one stratum.

    Attributes:
        increments: Breslow's increment Λ in each bin.
        variances: The variance of each increment, given β.
        sensitivities: −∂Λ/∂β, as (bin, term).
    """

    increments: Floats
    variances: Floats
    sensitivities: Floats


@dataclass(frozen=True, eq=False)
class Incidence:
    """Fitted Cox models of each cause, and the subjects from whom their baselines come.

    Attributes:
        edges: The edges of the bins of time. Everyone is at risk from the first.
        exits, stratum: Each subject's time of exit, and stratum.
        cause: Each subject's cause of exit, which is 0 for censoring and counts ``models`` from 1.
        observed: The subjects' real terms, as (subject, term).
        models: Each cause's coefficients. The risk is that of the first cause.
    """

    edges: Floats
    exits: Floats
    cause: Ints
    stratum: Ints
    observed: Floats
    models: Sequence[Coefficients]

    def standardised_risk(self, terms: Floats) -> tuple[Floats, Floats]:
        """Return the mean risk by the end of each bin if subjects had these terms, and its SE."""
        sums = [self._summed(self.stratum == number, terms) for number in np.unique(self.stratum)]
        risk, variance, gradients = (np.sum(parts, axis=0) for parts in zip(*sums, strict=True))
        for model, gradient in zip(self.models, gradients, strict=True):
            variance += np.vecdot(gradient @ model.covariance, gradient)
        return risk / len(terms), np.sqrt(variance) / len(terms)

    def _summed(self, members: Bools, terms: Floats) -> tuple[Floats, Floats, Floats]:
        """Return a stratum's sum of F, its variance given β, and its gradient in β.

        The first two have a value for each bin, and the gradient is (cause, bin, term).
        """
        terms = terms[members]
        baselines = [self._baseline(members, cause) for cause in range(len(self.models))]
        ratios = [np.exp(terms @ model.mean)[:, None] for model in self.models]
        hazards = [
            ratio * baseline.increments for ratio, baseline in zip(ratios, baselines, strict=True)
        ]
        total = np.sum(hazards, axis=0)
        survival = np.exp(-total.cumsum(axis=1))
        falls = -np.diff(survival, axis=1, prepend=1.0)
        risk = np.cumsum(falls * hazards[0] / np.where(total > 0, total, 1.0), axis=1)

        variance = np.zeros(risk.shape[1])
        gradients = []
        for cause, (ratio, baseline) in enumerate(zip(ratios, baselines, strict=True)):
            # The module's ∂F_it/∂Λ_kb is a part that depends on b, less a part that depends on t.
            at_b = ratio * (risk + (survival if cause == 0 else 0))
            at_t = ratio * risk
            by_increment = np.tril(at_b.sum(axis=0) - at_t.sum(axis=0)[:, None])  # as (t, b)
            increments = baseline.increments
            by_log_ratio = np.cumsum(at_b * increments, axis=1) - at_t * increments.cumsum()
            variance += by_increment**2 @ baseline.variances
            gradients.append(by_log_ratio.T @ terms - by_increment @ baseline.sensitivities)
        return risk.sum(axis=0), variance, np.array(gradients)

    def _baseline(self, members: Bools, cause: int) -> _Baseline:
        """Return Breslow's baseline for one stratum's members, and the cause counted from 0."""
        latest_first = np.flatnonzero(members)[np.argsort(-self.exits[members], stable=True)]
        exits = self.exits[latest_first]
        terms = self.observed[latest_first]
        ratio = np.exp(terms @ self.models[cause].mean)
        times = exits[(self.cause[latest_first] == cause + 1) & (exits <= self.edges[-1])]
        last_at_risk = np.searchsorted(-exits, -times, side="right") - 1
        jumps = 1 / ratio.cumsum()[last_at_risk]
        sums = np.cumsum(ratio[:, None] * terms, axis=0)[last_at_risk]
        in_bin = np.arange(1, len(self.edges))[:, None] == np.searchsorted(self.edges, times)
        return _Baseline(in_bin @ jumps, in_bin @ jumps**2, in_bin @ (sums * jumps[:, None] ** 2))
