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
from tbwiv_core.common.errors import LOST_PRECISION, FitFailure, OutOfTime
from tbwiv_core.common.progress import Progress
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.engines.memory import check_memory
from tbwiv_core.engines.sampling import Run, Sampling
from tbwiv_core.fits.builder import FitBuilder
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.identification import (
    Unidentified,
    has_few_times,
    why_its_posterior_is_uninformative,
)
from tbwiv_core.fits.pooling import PooledDraws
from tbwiv_core.fits.posterior import parameter_draws
from tbwiv_core.fits.rounds import MOST_KEPT_DRAWS, RoundDiagnosis, first_round
from tbwiv_core.fits.scheduling import CoreScheduler
from tbwiv_core.fits.spread import FEW_EVENT_TIMES, term_sds, wiv_reliability
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import KEPT_SUBJECT_DRAWS
from tbwiv_core.model.joint import JointModel

if TYPE_CHECKING:
    from tbwiv_core.engines.builtin.sampler import NutsSampler

_MOST_HAZARD_PARAMETERS = 40  # with more, importance weights are too uneven to be worth a try


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The state of an automatic fit between rounds of NUTS, from which it can go on.

    Attributes:
        pool: The draws so far.
        positions: Where each chain stands, one row a chain.
        rounds: How many rounds have ended.
        next_run: The settings of the next round.
        keeps_draws: Whether the next round adds to the pool, rather than replacing it.
    """

    pool: PooledDraws
    positions: Floats
    rounds: int
    next_run: Run
    keeps_draws: bool


class AutomaticFit:
    """The automatic engine's work on one model.

    ``build`` makes the model, and is called only once this fit has its turn on the cores. If the
    fit is stopped, its ``checkpoint`` lets another go on from the last round.
    """

    def __init__(
        self,
        cohort: Cohort,
        build: Callable[[], JointModel],
        sampling: Sampling,
        progress: Progress,
        turns: CoreScheduler,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self._cohort = cohort
        self._build_model = build
        self._sampling = sampling
        self._progress = progress
        self._scheduler = turns
        self.checkpoint = checkpoint
        self._design: Design | None = None
        self._deadline = math.inf
        self._seconds_used = 0.0
        self._has_converged = False

    def run(self, budget: float) -> Fit:
        """Return a fit that has passed its checks or is not identified.

        Raise ``OutOfTime`` if there is none after ``budget`` seconds.
        """
        self._deadline = self._scheduler.seconds + budget
        if self.checkpoint is None:
            with self._take_turn() as builder:
                if fit := self._instant_fit(builder):
                    return fit
        try:
            return self._sampled_fit()
        except OutOfTime:  # it may have converged, and been only sharpening its limits
            fit = self.so_far() if self._has_converged else None
            if fit:
                return fit
            raise

    def so_far(self) -> Fit | None:
        """Return the fit that the draws so far give, if there are any."""
        if self.checkpoint is None:
            return None
        self._deadline = math.inf
        with self._take_turn() as builder:
            pool = self.checkpoint.pool
            return self._fit_from_pool(
                builder, pool, builder.to_inference_data(pool.sample, pool.sds)
            )

    @contextmanager
    def _take_turn(self) -> Iterator[FitBuilder]:
        """Wait for a turn on the cores, and yield a builder that has this turn's share of them.

        Only the time within turns counts towards the fit's ``seconds``.
        """
        with self._scheduler.turn(self._seconds_used, self._report_waiting) as cores:
            started = time.perf_counter() - self._seconds_used
            if self._design is None:
                self._report("Building the model", 0.0)
                self._design = Design.of(self._cohort, self._build_model())
            builder = FitBuilder(self._cohort, self._design, cores, self._report, started)
            try:
                yield builder
            except np.linalg.LinAlgError as error:
                raise builder.failure(LOST_PRECISION) from error
            self._seconds_used = time.perf_counter() - started

    def _report_waiting(self) -> None:
        self._check_deadline()
        self._progress("Waiting for its turn", 0.0)

    def _report(self, stage: str, fraction: float) -> None:
        """Pass progress on and keep the clock running. Raise ``OutOfTime`` after the deadline."""
        self._scheduler.tick()
        self._check_deadline()
        self._progress(stage, fraction)

    def _check_deadline(self) -> None:
        if self._scheduler.seconds > self._deadline:
            raise OutOfTime

    def _instant_fit(self, builder: FitBuilder) -> Fit | None:
        """Return the instant engine's fit, or None if sampling is needed."""
        from tbwiv_core.engines.laplace.approximation import approximate  # slow to import

        design = builder.design
        model = design.model
        sampling = self._sampling
        check_memory(self._cohort, sampling, model.trajectory.effect_count)
        # With too few visit times nothing would identify it, so the roughest fit will do.
        is_hopeless = model.spec.has_curvature and has_few_times(self._cohort)
        if _hazard_parameter_count(design) > _MOST_HAZARD_PARAMETERS and not is_hopeless:
            return None
        try:
            approximation = approximate(
                design,
                replace(sampling, extend=1) if is_hopeless else sampling,
                builder.cores,
                builder.progress,
                give_up_if_doubtful=not is_hopeless,
            )
            fit = builder.instant_fit(sampling, approximation) if approximation else None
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
        """Run rounds of NUTS until one is final. Other fits may take a turn between rounds."""
        sampler = None
        while True:
            with self._take_turn() as builder:
                sampler = sampler or self._new_sampler(builder)
                if fit := self._run_round(sampler, builder):
                    return fit

    def _new_sampler(self, builder: FitBuilder) -> "NutsSampler":
        """Return a NUTS sampler, with its chains at the checkpoint if there is one."""
        from tbwiv_core.engines.builtin.sampler import NutsSampler  # slow to import

        design = builder.design
        sampling = self._sampling
        check_memory(
            self._cohort,
            replace(sampling, engine="builtin", draws=MOST_KEPT_DRAWS),
            design.model.trajectory.effect_count,
        )
        # Chains take a thread each, so that the last fit to end still has all the cores.
        sampler = NutsSampler(design, sampling, self._scheduler.cores, self._report)
        if self.checkpoint:
            sampler.resume(self.checkpoint.positions, self.checkpoint.rounds)
        return sampler

    def _run_round(self, sampler: "NutsSampler", builder: FitBuilder) -> Fit | None:
        """Sample one more round. Return the fit if that is the last, or else set the checkpoint."""
        earlier = self.checkpoint
        run = earlier.next_run if earlier else first_round(self._sampling.target_accept)
        sample = sampler.run(run)
        sds = term_sds(self._cohort, builder.design, sample.draws, builder.cores, FEW_EVENT_TIMES)
        pool = PooledDraws.of(sample, sds, run.thin)
        if earlier and earlier.keeps_draws:
            pool = earlier.pool.followed_by(pool)

        mirror = None if earlier else sampler.plausible_mirror()
        diagnosis = RoundDiagnosis(builder, pool, run, has_untried_mirror=mirror is not None)
        if diagnosis.is_final:
            self._deadline = math.inf  # what is left is short, and would otherwise be lost
            fit = self._fit_from_pool(builder, pool, diagnosis.results)
            return replace(fit, unidentified=diagnosis.unidentified)

        rounds = earlier.rounds + 1 if earlier else 1
        positions = _move_chains(sampler, diagnosis, mirror, rounds)
        self.checkpoint = Checkpoint(
            pool, positions, rounds, diagnosis.next_round, diagnosis.keeps_draws
        )
        self._has_converged = diagnosis.is_sound
        return None

    def _fit_from_pool(self, builder: FitBuilder, pool: PooledDraws, results: Any) -> Fit:
        draws = pool.sample.draws.thinned(KEPT_SUBJECT_DRAWS)
        return builder.sampled_fit(self._sampling, results, draws, pool.thin)


def _move_chains(
    sampler: "NutsSampler", diagnosis: RoundDiagnosis, mirror: Floats | None, rounds: int
) -> Floats:
    """Move any chains that should start the next round elsewhere, and return all the positions.

    A stuck chain joins the first that is not stuck. The last chain tries SMRE's mirror image.
    """
    positions = sampler.positions()
    is_stuck = diagnosis.stuck_chains
    if is_stuck.any():
        positions[is_stuck] = positions[~is_stuck][0]
    if diagnosis.may_miss_a_mirror:
        positions[-1] = mirror
    if is_stuck.any() or diagnosis.may_miss_a_mirror:
        sampler.resume(positions, rounds)
    return positions


def _hazard_parameter_count(design: Design) -> int:
    model = design.model
    per_cause = design.gamma_size + model.alpha_size + model.strata * model.baseline_size
    return model.causes * per_cause
