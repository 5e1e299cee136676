"""What the automatic engine concludes from a round of NUTS, and which round it runs next."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tbwiv_core.common.arrays import Bools, Floats
from tbwiv_core.common.lazy_arviz import arviz
from tbwiv_core.engines.checks import LIMITS
from tbwiv_core.engines.sampling import CAUTIOUS_ACCEPT, Run
from tbwiv_core.fits.assembly import Assembly
from tbwiv_core.fits.identification import (
    Unidentified,
    has_few_times,
    why_it_wanders,
    why_its_posterior_is_uninformative,
)
from tbwiv_core.fits.pooling import Pool
from tbwiv_core.fits.posterior import (
    APART_RHAT,
    LEAST_ESS,
    MOST_DIVERGENT,
    Convergence,
    parameter_draws,
    posterior_table,
)
from tbwiv_core.fits.spread import wiv_reliability

FIRST_WARMUP = 200  # like all the iterations here, of each chain
MOST_KEPT = 1200  # draws of each chain
_FIRST_ITERATIONS, _LATER_WARMUP = 600, 100
_LONG_CHAIN = 1200  # iterations, which only a second round reaches
_WANDERING_ESS = 25  # of the association, in long chains
_AMPLE_ESS, _AMPLE_ITERATIONS = 2 * LEAST_ESS, 2500  # with either, converging is enough
_UNSETTLED_RHAT = 1.2  # above it, the draws so far count as warm-up
_SLIGHT_LOG_MASS = 10.0  # below the heaviest mode's. The estimates are good to a few units
_DRAWS_FOR_RELIABILITY = 200


def first_round(target_accept: float) -> Run:
    return Run(FIRST_WARMUP, _FIRST_ITERATIONS, 1, target_accept)


@dataclass(frozen=True, eq=False)
class Review:
    """The state of the ``pool`` of draws after the ``last`` round."""

    assembly: Assembly
    pool: Pool
    last: Run

    @cached_property
    def results(self) -> Any:
        return self.assembly.in_users_units(self.pool.sample, self.pool.sds)

    @cached_property
    def convergence(self) -> Convergence:
        return Convergence.of(posterior_table(parameter_draws(self.results)), self.results)

    @property
    def is_final(self) -> bool:
        """Whether sampling can stop, because it is steady or more would settle nothing."""
        if self.unidentified == Unidentified.FEW_TIMES or (self.unidentified and self._is_long):
            return True
        return not self.convergence.problems and self._has_steady_limits

    @cached_property
    def unidentified(self) -> Unidentified | None:
        """Why the association seems not to be identified, if it does."""
        cohort, design = self.assembly.cohort, self.assembly.design
        if self._log_ratios is None:
            return None
        if design.model.spec.has_curvature and has_few_times(cohort):
            return Unidentified.FEW_TIMES
        is_wandering = arviz().ess(self._log_ratios) < _WANDERING_ESS
        reason = why_its_posterior_is_uninformative(self._log_ratios, cohort)
        if reason == Unidentified.NO_SPREAD and is_wandering:  # stuck chains are narrow too
            reason = None
        if reason or not (is_wandering and self._is_long):
            return reason
        draws = self.pool.sample.draws.thinned(_DRAWS_FOR_RELIABILITY)
        return why_it_wanders(self._log_ratios, wiv_reliability(cohort, design, draws))

    @cached_property
    def stragglers(self) -> Bools:
        """Whether each chain is stuck in a mode that holds next to none of the posterior."""
        from tbwiv_core.engines.laplace.masses import log_mass  # slow to import

        chains = self.pool.chains
        if not self.convergence.rhat > APART_RHAT:
            return np.zeros(len(chains), bool)
        masses = np.array([log_mass(self.assembly.design, chain) for chain in chains])
        return masses < masses.max() - _SLIGHT_LOG_MASS

    @property
    def keeps_draws(self) -> bool:
        """Whether these draws are to be kept beside the next round's."""
        is_settled = self.convergence.rhat < _UNSETTLED_RHAT
        return is_settled and self._next_accept == self.last.target_accept

    @property
    def next_round(self) -> Run:
        """The round that should bring the ESS a little past what is wanted."""
        pool, most_growth = self.pool, 3 if self.keeps_draws else 2
        growth = np.clip(1.4 * LEAST_ESS / np.fmax(self.convergence.ess, 1), 1.6, most_growth)
        total = math.ceil(growth * pool.iterations)
        thin = max(pool.thin, 2 ** math.ceil(math.log2(total / MOST_KEPT)))
        iterations = total - pool.iterations if self.keeps_draws else total
        return Run(_LATER_WARMUP, math.ceil(iterations / thin), thin, self._next_accept)

    @property
    def _next_accept(self) -> float:
        if self.convergence.divergent_share > MOST_DIVERGENT / 2:
            return max(self.last.target_accept, CAUTIOUS_ACCEPT)
        return self.last.target_accept

    @property
    def _is_long(self) -> bool:
        return self.pool.iterations >= _LONG_CHAIN and not self.stragglers.any()

    @property
    def _log_ratios(self) -> Floats | None:
        """α₂ per SD as (chain, draw), if the model has it."""
        return parameter_draws(self.results).get("alpha_wiv_per_sd")

    @property
    def _has_steady_limits(self) -> bool:
        """Whether α₂'s 95% limits are as precise as an instant fit's, or its draws are ample."""
        draws = self._log_ratios
        if draws is None or self.pool.iterations >= _AMPLE_ITERATIONS:
            return True
        errors = [arviz().mcse(draws, method="quantile", prob=share) for share in (0.025, 0.975)]
        is_precise = LIMITS["limit_error"].allows(np.max(errors) / draws.std())
        return is_precise or arviz().ess(draws, method="tail") >= _AMPLE_ESS
