"""The automatic engine: the instant answer where it is right, and else as little NUTS as will do.

The instant engine measures its own error. If that is too large, NUTS runs in short rounds, which
keep their draws, until the reported figures are steady or the association proves not identified.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tbwiv_core.common.arrays import Bools, Floats
from tbwiv_core.common.errors import NO_DIGITS, FitFailure, OutOfTime
from tbwiv_core.common.lazy_arviz import arviz
from tbwiv_core.common.progress import Progress
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.engines.checks import LIMITS
from tbwiv_core.engines.memory import check_memory
from tbwiv_core.engines.sampling import CAUTIOUS_ACCEPT, Run, Sampling
from tbwiv_core.fits.assembly import Assembly
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.identification import (
    LEAST_RELIABILITY,
    WANDERING_ESS,
    WIDEST_RANGE,
    Unidentified,
    has_few_times,
    has_no_spread,
    has_two_signs,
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
from tbwiv_core.fits.spread import FEW_EVENT_TIMES, term_sds, wiv_reliability
from tbwiv_core.fits.turns import Turns
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import KEPT_SUBJECT_DRAWS
from tbwiv_core.model.joint import JointModel

if TYPE_CHECKING:
    from tbwiv_core.engines.builtin.sampler import Sampler

FIRST_WARMUP, LATER_WARMUP = 200, 100  # iterations of each chain
_FIRST_ITERATIONS = 600
_MOST_KEPT = 1200  # draws of each chain
_LONG_CHAIN = 1200  # iterations, which only a second round reaches
_SLIGHT_LOG_MASS = 10.0  # below the heaviest mode's. The estimates are good to a few units
_UNSETTLED_RHAT = 1.2  # above it, the draws so far count as warm-up
_AMPLE_ESS, _AMPLE_ITERATIONS = 2 * LEAST_ESS, 2500  # with either, converging is enough
_MOST_HAZARD_PARAMETERS = 40  # with more, importance weights are too uneven to be worth a try
_DRAWS_FOR_RELIABILITY = 200
_PER_SD = "alpha_wiv_per_sd"


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """Where NUTS had got to: its draws, each chain's position, and the round that comes next."""

    pool: Pool
    positions: Floats
    rounds: int
    next_run: Run
    keeps_draws: bool


class AutomaticFit:
    """One model's way to its answer. If it is stopped, its ``checkpoint`` lets another go on."""

    def __init__(
        self,
        cohort: Cohort,
        build: Callable[[], JointModel],
        sampling: Sampling,
        progress: Progress,
        turns: Turns,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self._cohort, self._build, self._sampling = cohort, build, sampling
        self._progress, self._turns = progress, turns
        self.checkpoint = checkpoint
        self._design: Design | None = None
        self._deadline = math.inf
        self._seconds_used = 0.0
        self._has_converged = False

    def run(self, budget: float) -> Fit:
        """Return a fit that is sound or not identified. Raise ``OutOfTime`` after the budget."""
        self._deadline = self._turns.seconds + budget
        if self.checkpoint is None:
            with self._turn() as assembly:
                if fit := self._instant_fit(assembly):
                    return fit
        try:
            return self._sampled_fit()
        except OutOfTime:  # it may have converged, and been only sharpening its limits
            if self._has_converged and (fit := self.so_far()):
                return fit
            raise

    def so_far(self) -> Fit | None:
        """Return the fit that the draws so far give, if there are any."""
        if self.checkpoint is None:
            return None
        self._deadline = math.inf
        with self._turn() as assembly:
            pool = self.checkpoint.pool
            return self._fit_of(assembly, pool, assembly.in_users_units(pool.sample, pool.sds))

    @contextmanager
    def _turn(self) -> Iterator[Assembly]:
        with self._turns.turn(self._seconds_used, self._wait) as cores:
            started = time.perf_counter() - self._seconds_used
            if self._design is None:
                self._report("Building the model", 0.0)
                self._design = Design.of(self._cohort, self._build())
            assembly = Assembly(self._cohort, self._design, cores, self._report, started)
            try:
                yield assembly
            except np.linalg.LinAlgError as error:
                raise assembly.failure(NO_DIGITS) from error
            self._seconds_used = time.perf_counter() - started

    def _wait(self) -> None:
        self._check_time()
        self._progress("Waiting for its turn", 0.0)

    def _report(self, stage: str, fraction: float) -> None:
        self._turns.tick()
        self._check_time()
        self._progress(stage, fraction)

    def _check_time(self) -> None:
        if self._turns.seconds > self._deadline:
            raise OutOfTime

    def _instant_fit(self, assembly: Assembly) -> Fit | None:
        """Return the instant engine's fit, or None if sampling is needed."""
        from tbwiv_core.engines.laplace.approximation import approximate  # slow to import

        design, model, sampling = assembly.design, assembly.design.model, self._sampling
        check_memory(self._cohort, sampling, model.trajectory.effect_count)
        is_hopeless = model.spec.has_curvature and has_few_times(self._cohort)
        if _hazard_parameters(design) > _MOST_HAZARD_PARAMETERS and not is_hopeless:
            return None
        with suppress(FitFailure, np.linalg.LinAlgError):  # NUTS may yet succeed
            approximation = approximate(
                design,
                replace(sampling, extend=1) if is_hopeless else sampling,
                assembly.cores,
                assembly.progress,
                give_up_if_doubtful=not is_hopeless,
            )
            if approximation:
                fit = assembly.instant_fit(sampling, approximation)
                return replace(fit, unidentified=self._unidentified(model, fit.inference_data))
        return None

    def _sampled_fit(self) -> Fit:
        sampler = None
        while True:
            with self._turn() as assembly:
                sampler = sampler or self._sampler(assembly)
                if fit := self._round(sampler, assembly):
                    return fit

    def _sampler(self, assembly: Assembly) -> "Sampler":
        from tbwiv_core.engines.builtin.sampler import Sampler  # slow to import

        design, sampling = assembly.design, self._sampling
        check_memory(
            self._cohort,
            replace(sampling, engine="builtin", draws=_MOST_KEPT),
            design.model.trajectory.effect_count,
        )
        # Chains take a thread each, so that the last fit to end still has all the cores.
        sampler = Sampler(design, sampling, self._turns.cores, self._report)
        if self.checkpoint:
            sampler.resume(self.checkpoint.positions, self.checkpoint.rounds)
        return sampler

    def _round(self, sampler: "Sampler", assembly: Assembly) -> Fit | None:
        """Sample one round more. Return the fit if that is the last."""
        earlier = self.checkpoint
        run = Run(FIRST_WARMUP, _FIRST_ITERATIONS, 1, self._sampling.target_accept)
        if earlier:
            run = earlier.next_run
        sample = sampler.run(run)
        sds = term_sds(self._cohort, assembly.design, sample.draws, assembly.cores, FEW_EVENT_TIMES)
        pool = Pool.of(sample, sds, run.thin)
        if earlier and earlier.keeps_draws:
            pool = earlier.pool.followed_by(pool)

        results = assembly.in_users_units(pool.sample, pool.sds)
        convergence = Convergence.of(posterior_table(parameter_draws(results)), results)
        rounds = earlier.rounds + 1 if earlier else 1
        positions = sampler.positions()
        stragglers = _in_slight_modes(assembly.design, pool, convergence)
        if stragglers.any():
            positions[stragglers] = positions[stragglers.argmin()]
            sampler.resume(positions, rounds)
        self.checkpoint = Checkpoint(pool, positions, rounds, *_next_round(run, pool, convergence))

        is_steady = not convergence.problems and (
            pool.iterations >= _AMPLE_ITERATIONS or _has_steady_limits(results)
        )
        is_long = pool.iterations >= _LONG_CHAIN and not stragglers.any()
        unidentified = self._unidentified(assembly.design.model, results)
        if is_long and not unidentified:
            unidentified = _why_it_wanders(assembly, pool, results)
        self._has_converged = not (convergence.problems or unidentified)
        if is_steady or (unidentified and is_long) or unidentified == Unidentified.FEW_TIMES:
            self._deadline = math.inf  # what is left is short, and would otherwise be lost
            return replace(self._fit_of(assembly, pool, results), unidentified=unidentified)
        return None

    def _fit_of(self, assembly: Assembly, pool: Pool, results: Any) -> Fit:
        draws = pool.sample.draws.thinned(KEPT_SUBJECT_DRAWS)
        return assembly.sampled_fit(self._sampling, results, draws, pool.thin)

    def _unidentified(self, model: JointModel, results: Any) -> Unidentified | None:
        if not model.has_wiv:
            return None
        if model.spec.has_curvature and has_few_times(self._cohort):
            return Unidentified.FEW_TIMES
        log_ratios = results.posterior[_PER_SD].to_numpy()
        if has_no_spread(log_ratios.std(), self._cohort.counts["events"]):
            return Unidentified.NO_SPREAD
        return Unidentified.TWO_SIGNS if has_two_signs(log_ratios) else None


def _hazard_parameters(design: Design) -> int:
    model = design.model
    return model.causes * (
        design.gamma_size + model.alpha_size + model.strata * model.baseline_size
    )


def _in_slight_modes(design: Design, pool: Pool, convergence: Convergence) -> Bools:
    """Return whether each chain is stuck in a mode that holds next to none of the posterior."""
    from tbwiv_core.engines.laplace.masses import log_mass  # slow to import

    chains = pool.chains
    if not convergence.rhat > APART_RHAT:
        return np.zeros(len(chains), bool)
    masses = np.array([log_mass(design, chain) for chain in chains])
    return masses < masses.max() - _SLIGHT_LOG_MASS


def _why_it_wanders(assembly: Assembly, pool: Pool, results: Any) -> Unidentified | None:
    """Return the cause in the data, if the association wanders and there is one."""
    if _PER_SD not in results.posterior:
        return None
    log_ratios = results.posterior[_PER_SD].to_numpy()
    if not arviz().ess(log_ratios) < WANDERING_ESS:
        return None
    draws = pool.sample.draws.thinned(_DRAWS_FOR_RELIABILITY)
    if wiv_reliability(assembly.cohort, assembly.design, draws) < LEAST_RELIABILITY:
        return Unidentified.UNMEASURED
    # Chains that have not met would widen the range of them all, so each is taken by itself.
    ranges = np.ptp(np.quantile(log_ratios, [0.025, 0.975], axis=1), axis=0)
    return Unidentified.UNBOUNDED if ranges.max() > np.log(WIDEST_RANGE) else None


def _has_steady_limits(results: Any) -> bool:
    """Whether α₂'s 95% limits are as precise as an instant fit's must be, or its draws ample."""
    if _PER_SD not in results.posterior:
        return True
    draws = results.posterior[_PER_SD].to_numpy()
    errors = [arviz().mcse(draws, method="quantile", prob=share) for share in (0.025, 0.975)]
    is_precise = LIMITS["limit_error"].allows(np.max(errors) / draws.std())
    return is_precise or arviz().ess(draws, method="tail") >= _AMPLE_ESS


def _next_round(last: Run, pool: Pool, convergence: Convergence) -> tuple[Run, bool]:
    """Return the next round, and whether the draws so far are to be kept beside its own."""
    target_accept = last.target_accept
    if convergence.divergent_share > MOST_DIVERGENT / 2:
        target_accept = max(target_accept, CAUTIOUS_ACCEPT)
    keeps_draws = convergence.rhat < _UNSETTLED_RHAT and target_accept == last.target_accept

    growth = np.clip(1.4 * LEAST_ESS / np.fmax(convergence.ess, 1), 1.6, 3 if keeps_draws else 2)
    total = math.ceil(growth * pool.iterations)
    thin = max(pool.thin, 2 ** math.ceil(math.log2(total / _MOST_KEPT)))
    iterations = total - pool.iterations if keeps_draws else total
    return Run(LATER_WARMUP, math.ceil(iterations / thin), thin, target_accept), keeps_draws
