"""The automatic engine: the instant answer where it is right, and else as little NUTS as will do.

The instant engine measures its own error. If that is too large, NUTS runs in short rounds, which
keep their draws, until the reported figures are steady or the association proves not identified.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.errors import NO_DIGITS, FitFailure, OutOfTime
from tbwiv_core.common.progress import Progress
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.engines.memory import check_memory
from tbwiv_core.engines.sampling import Run, Sampling
from tbwiv_core.fits.assembly import Assembly
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.identification import (
    Unidentified,
    has_few_times,
    why_its_posterior_is_uninformative,
)
from tbwiv_core.fits.pooling import Pool
from tbwiv_core.fits.posterior import (
    parameter_draws,
)
from tbwiv_core.fits.rounds import MOST_KEPT, Review, first_round
from tbwiv_core.fits.spread import FEW_EVENT_TIMES, term_sds, wiv_reliability
from tbwiv_core.fits.turns import Turns
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import KEPT_SUBJECT_DRAWS
from tbwiv_core.model.joint import JointModel

if TYPE_CHECKING:
    from tbwiv_core.engines.builtin.sampler import Sampler

_MOST_HAZARD_PARAMETERS = 40  # with more, importance weights are too uneven to be worth a try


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
        # With too few visit times nothing would identify it, so the roughest fit will do.
        is_hopeless = model.spec.has_curvature and has_few_times(self._cohort)
        if _hazard_parameters(design) > _MOST_HAZARD_PARAMETERS and not is_hopeless:
            return None
        try:
            approximation = approximate(
                design,
                replace(sampling, extend=1) if is_hopeless else sampling,
                assembly.cores,
                assembly.progress,
                give_up_if_doubtful=not is_hopeless,
            )
            fit = assembly.instant_fit(sampling, approximation) if approximation else None
        except (FitFailure, np.linalg.LinAlgError):  # NUTS may yet succeed
            return None
        if not (fit and model.has_wiv):
            return fit
        if is_hopeless:
            return replace(fit, unidentified=Unidentified.FEW_TIMES)
        log_ratios = parameter_draws(fit.inference_data)["alpha_wiv_per_sd"]
        reliability = partial(wiv_reliability, self._cohort, design, fit.draws)
        reason = why_its_posterior_is_uninformative(log_ratios, self._cohort, reliability)
        return replace(fit, unidentified=reason)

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
            replace(sampling, engine="builtin", draws=MOST_KEPT),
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
        run = earlier.next_run if earlier else first_round(self._sampling.target_accept)
        sample = sampler.run(run)
        sds = term_sds(self._cohort, assembly.design, sample.draws, assembly.cores, FEW_EVENT_TIMES)
        pool = Pool.of(sample, sds, run.thin)
        if earlier and earlier.keeps_draws:
            pool = earlier.pool.followed_by(pool)

        mirror = None if earlier else sampler.plausible_mirror()
        review = Review(assembly, pool, run, has_untried_mirror=mirror is not None)
        if review.is_final:
            self._deadline = math.inf  # what is left is short, and would otherwise be lost
            fit = self._fit_of(assembly, pool, review.results)
            return replace(fit, unidentified=review.unidentified)

        rounds, positions = (earlier.rounds + 1 if earlier else 1), sampler.positions()
        if review.stragglers.any():
            positions[review.stragglers] = positions[~review.stragglers][0]
        if review.may_miss_a_mirror:
            positions[-1] = mirror
        if review.stragglers.any() or review.may_miss_a_mirror:
            sampler.resume(positions, rounds)
        self.checkpoint = Checkpoint(pool, positions, rounds, review.next_round, review.keeps_draws)
        self._has_converged = review.is_sound
        return None

    def _fit_of(self, assembly: Assembly, pool: Pool, results: Any) -> Fit:
        draws = pool.sample.draws.thinned(KEPT_SUBJECT_DRAWS)
        return assembly.sampled_fit(self._sampling, results, draws, pool.thin)


def _hazard_parameters(design: Design) -> int:
    model = design.model
    of_each_cause = design.gamma_size + model.alpha_size + model.strata * model.baseline_size
    return model.causes * of_each_cause
