"""What the automatic engine concludes from a round of NUTS, and which round it runs next.

A *long path* is a leapfrog trajectory of a fixed length, which does not end at NUTS's U-turn.
SMRE's *mirror image* is a possible second mode, in which α₂ has the opposite sign.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tbwiv_core.common.arrays import Bools, Floats
from tbwiv_core.common.lazy_arviz import arviz
from tbwiv_core.engines.checks import LIMITS
from tbwiv_core.engines.sampling import CAUTIOUS_ACCEPT, Run
from tbwiv_core.fits.builder import FitBuilder
from tbwiv_core.fits.identification import (
    AMPLE_ITERATIONS,
    LONG_CHAIN,
    UNMIXED_ESS,
    Unidentified,
    has_few_times,
    has_not_mixed,
    why_chains_do_not_mix,
    why_its_posterior_is_uninformative,
)
from tbwiv_core.fits.pooling import PooledDraws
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
MOST_KEPT_DRAWS = 1200  # draws of each chain
_FIRST_ITERATIONS = 600
_LATER_WARMUP = 100
_SLOW_MIXING = 50  # draws for each effective one, above which long paths pay
_MOST_DEPTH = 7  # of NUTS's paths, or one chain with tiny steps could use up the whole budget
_EXTRA_DEPTH = 2  # a long path has four times as many steps as NUTS took
_FIRST_LONG_PATHS = 400  # iterations
_LONG_PATH_ACCEPT = 0.9
# With this, or with ample iterations, converging is enough, however precise the limits are.
_AMPLE_ESS = 2 * LEAST_ESS
_UNSETTLED_RHAT = 1.2  # above it, the draws so far count as warm-up
_SLIGHT_LOG_MASS = 10.0  # below the heaviest mode's. The estimates are good to a few units


def first_round(target_accept: float) -> Run:
    """Return the settings of the first round of NUTS."""
    return Run(FIRST_WARMUP, _FIRST_ITERATIONS, 1, target_accept, _MOST_DEPTH)


@dataclass(frozen=True, eq=False)
class RoundDiagnosis:
    """What the pooled draws show after a round, and what the engine should do next.

    Attributes:
        builder: The cohort and the design, with the means to summarise their draws.
        pool: The draws so far, with this round's.
        last_run: This round's settings.
        has_untried_mirror: Whether SMRE has a plausible mirror image that no chain has tried.
    """

    builder: FitBuilder
    pool: PooledDraws
    last_run: Run
    has_untried_mirror: bool

    @cached_property
    def results(self) -> Any:
        """The pooled draws as ArviZ's ``InferenceData``, in the user's units."""
        return self.builder.to_inference_data(self.pool.sample, self.pool.sds)

    @cached_property
    def convergence(self) -> Convergence:
        return Convergence.of(posterior_table(parameter_draws(self.results)), self.results)

    @property
    def is_final(self) -> bool:
        """Whether sampling can stop, because it is steady or more would settle nothing."""
        if self.unidentified == Unidentified.FEW_TIMES:
            return True
        if self.unidentified and self._has_long_chains:
            return True
        has_converged = not (self.convergence.problems or self.may_miss_a_mirror)
        return has_converged and self._has_steady_limits

    @property
    def is_sound(self) -> bool:
        """Whether these draws could be ranked, though more would sharpen their limits."""
        return not (self.convergence.problems or self.unidentified or self.may_miss_a_mirror)

    @cached_property
    def unidentified(self) -> Unidentified | None:
        """Why the association seems not to be identified, if it does."""
        cohort, design = self.builder.cohort, self.builder.design
        if self._log_ratios is None:
            return None
        if design.model.spec.has_curvature and has_few_times(cohort):
            return Unidentified.FEW_TIMES
        ess = arviz().ess(self._log_ratios)
        reason = why_its_posterior_is_uninformative(
            self._log_ratios, cohort, lambda: self._reliability
        )
        if reason == Unidentified.NO_SPREAD and ess < UNMIXED_ESS:  # stuck chains are narrow too
            reason = None
        if reason:
            return reason
        if has_not_mixed(ess, self._chain_length) and self._has_long_chains:
            return self._cause_of_poor_mixing
        return None

    @property
    def may_miss_a_mirror(self) -> bool:
        """Whether one chain should move to SMRE's mirror image, to see if it is a second mode."""
        return self.has_untried_mirror and not self.unidentified

    @cached_property
    def stuck_chains(self) -> Bools:
        """Whether each chain is stuck in a mode that holds next to none of the posterior."""
        from tbwiv_core.engines.laplace.posterior_mass import log_mass  # slow to import

        chains = self.pool.chains
        if not self.convergence.rhat > APART_RHAT:
            return np.zeros(len(chains), bool)
        masses = np.array([log_mass(self.builder.design, chain) for chain in chains])
        return masses < masses.max() - _SLIGHT_LOG_MASS

    @property
    def keeps_draws(self) -> bool:
        """Whether these draws are to be kept beside the next round's."""
        if self.may_miss_a_mirror or self._needs_long_paths:
            return False
        takes_smaller_steps = self._next_accept > self.last_run.target_accept
        if takes_smaller_steps and self.convergence.divergent_share >= MOST_DIVERGENT:
            return False
        return self.convergence.rhat < _UNSETTLED_RHAT

    @property
    def next_round(self) -> Run:
        """The round that should bring the ESS a little past what is wanted."""
        if self._needs_long_paths:
            return self._first_round_of_long_paths
        pool = self.pool
        total = self._next_iterations
        thin = max(pool.thin, 2 ** math.ceil(math.log2(total / MOST_KEPT_DRAWS)))
        iterations = total - pool.iterations if self.keeps_draws else total
        draws = math.ceil(iterations / thin)
        return replace(
            self.last_run,
            warmup=_LATER_WARMUP,
            draws=draws,
            thin=thin,
            target_accept=self._next_accept,
        )

    @property
    def _next_iterations(self) -> int:
        """The iterations of each chain that the pool should stand for after the next round."""
        # What seems not to be identified needs only a second look, and not a sharp answer.
        most_growth = 3 if self.keeps_draws and not self.unidentified else 2
        growth = np.clip(1.4 * LEAST_ESS / np.fmax(self.convergence.ess, 1), 1.6, most_growth)
        total = math.ceil(growth * self.pool.iterations)
        if self.is_sound:  # with a margin for the draws that thinning drops
            return min(total, math.ceil(1.05 * AMPLE_ITERATIONS))
        return total

    @property
    def _needs_long_paths(self) -> bool:
        """Whether the chains creep along a ridge, for no cause in the data.

        NUTS ends a path when the many subjects' effects turn back, long before it has crossed such
        a ridge. A path four times as long then does the work of up to sixteen.
        """
        if self.last_run.has_fixed_paths or self.unidentified or self.may_miss_a_mirror:
            return False
        is_slow = self.convergence.iterations > _SLOW_MIXING * self.convergence.ess
        return is_slow and not (self.stuck_chains.any() or self._cause_of_poor_mixing)

    @property
    def _first_round_of_long_paths(self) -> Run:
        """The round that changes from NUTS's own paths to long ones."""
        # The shallowest chain's depth, since another may have failed to adapt.
        usual_depth = round(self.pool.sample.statistics["tree_depth"].mean(axis=1).min())
        depth = usual_depth + _EXTRA_DEPTH
        accept = max(self._next_accept, _LONG_PATH_ACCEPT)
        return Run(_LATER_WARMUP, _FIRST_LONG_PATHS, 1, accept, depth, has_fixed_paths=True)

    @property
    def _cause_of_poor_mixing(self) -> Unidentified | None:
        """The cause in the data, if there is one, for which α₂'s chains would not settle."""
        if self._log_ratios is None:
            return None
        return why_chains_do_not_mix(self._log_ratios, self._reliability)

    @cached_property
    def _reliability(self) -> float:
        return wiv_reliability(self.builder.cohort, self.builder.design, self.pool.sample.draws)

    @property
    def _next_accept(self) -> float:
        """The next round's target acceptance rate, which is higher if many iterations diverged."""
        if self.convergence.divergent_share > MOST_DIVERGENT / 2:
            return max(self.last_run.target_accept, CAUTIOUS_ACCEPT)
        return self.last_run.target_accept

    @property
    def _has_long_chains(self) -> bool:
        """Whether the chains have run long enough to be judged, with none of them stuck."""
        return self._chain_length >= LONG_CHAIN and not self.stuck_chains.any()

    @property
    def _chain_length(self) -> int:
        """Each chain's iterations. A long path counts as the several that it costs."""
        cost = 2**_EXTRA_DEPTH if self.last_run.has_fixed_paths else 1
        return self.pool.iterations * cost

    @property
    def _log_ratios(self) -> Floats | None:
        """The draws of α₂ per SD as (chain, draw), or None if the model has no WIV."""
        return parameter_draws(self.results).get("alpha_wiv_per_sd")

    @property
    def _has_steady_limits(self) -> bool:
        """Whether α₂'s 95% limits are as precise as an instant fit's, or its draws are ample."""
        draws = self._log_ratios
        if draws is None or self._chain_length >= AMPLE_ITERATIONS:
            return True
        errors = [arviz().mcse(draws, method="quantile", prob=share) for share in (0.025, 0.975)]
        is_precise = LIMITS["limit_error"].allows(np.max(errors) / draws.std())
        return is_precise or arviz().ess(draws, method="tail") >= _AMPLE_ESS
