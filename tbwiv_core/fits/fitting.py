"""Fit one model to one cohort."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from tbwiv_core import engines
from tbwiv_core.common.errors import LOST_PRECISION, OutOfTime
from tbwiv_core.common.progress import Progress
from tbwiv_core.common.system import usable_cores
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.defaults import usual_wiv
from tbwiv_core.engines.memory import check_memory
from tbwiv_core.engines.sampling import CAUTIOUS_ACCEPT, Run, Sampling
from tbwiv_core.fits.auto import AutomaticFit
from tbwiv_core.fits.builder import FitBuilder
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.posterior import (
    APART_RHAT,
    LEAST_ESS,
    MOST_DIVERGENT,
    Convergence,
    parameter_draws,
    posterior_table,
)
from tbwiv_core.fits.scheduling import CoreScheduler, budget_for
from tbwiv_core.fits.spread import term_sds
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import KEPT_SUBJECT_DRAWS
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.spec import ModelSpec


def fit(
    cohort: Cohort,
    spec: ModelSpec | None = None,
    sampling: Sampling | None = None,
    *,
    progress: Progress | None = None,
    cores: int | None = None,
) -> Fit:
    """Find a joint model's posterior. Nothing is saved: for that, use ``Workspace.fit``.

    Args:
        cohort: The data, from ``load_cohort``.
        spec: The model. By default, the paper's P-spline with the usual WIV for this cohort.
        sampling: The engine and its settings. By default, NUTS at the standard preset.
        progress: Called now and then with the stage and the fraction done. To stop, it raises.
        cores: How many to use. By default, all.

    Returns:
        The fit. If it has not converged, its ``convergence.problems`` say why.
    """
    check_fittable(cohort)
    spec = spec or ModelSpec(wiv=usual_wiv(cohort.columns.exposure_until))
    build = partial(JointModel.of, cohort, spec)
    return fit_model(cohort, build, sampling or Sampling(), progress, cores)


def fit_model(
    cohort: Cohort,
    build: Callable[[], JointModel],
    sampling: Sampling,
    progress: Progress | None,
    cores: int | None,
    provisional: Callable[[Fit], None] | None = None,
) -> Fit:
    """Return the fit of the model that ``build`` makes, which need not be one of the approaches.

    Before chains run on for longer, ``provisional`` gets the fit that stopping there would give.
    """
    progress = progress or (lambda stage, fraction: None)
    cores = cores or usable_cores()
    started = time.perf_counter()
    with threadpool_limits(1):  # the matrices are small, and the engines need the cores
        if sampling.is_automatic:
            return _automatic_fit(cohort, build, sampling, progress, cores)
        progress("Building the model", 0.0)
        design = Design.of(cohort, build())
        check_memory(cohort, sampling, design.model.trajectory.effect_count)
        builder = FitBuilder(cohort, design, cores, progress, started)
        try:
            if sampling.is_instant:
                return _instant_fit(builder, sampling)
            return _sampled_fit(builder, sampling, provisional)
        except np.linalg.LinAlgError as error:
            raise builder.failure(LOST_PRECISION) from error


def _automatic_fit(
    cohort: Cohort,
    build: Callable[[], JointModel],
    sampling: Sampling,
    progress: Progress,
    cores: int,
) -> Fit:
    """Return the automatic engine's fit, which has not converged if the usual budget ran out."""
    automatic = AutomaticFit(cohort, build, sampling, progress, CoreScheduler(cores))
    try:
        return automatic.run(budget_for(cohort))
    except OutOfTime:
        if unfinished := automatic.so_far():
            return unfinished
        raise


def _instant_fit(builder: FitBuilder, sampling: Sampling) -> Fit:
    from tbwiv_core.engines.laplace.approximation import approximate  # slow to import

    approximation = approximate(builder.design, sampling, builder.cores, builder.progress)
    assert approximation
    return builder.instant_fit(sampling, approximation)


def _sampled_fit(
    builder: FitBuilder, sampling: Sampling, provisional: Callable[[Fit], None] | None
) -> Fit:
    """Return a sampler's fit, after longer and longer runs until the chains converge.

    It also stops at ``sampling.extend``, or if a longer run leaves the chains in separate modes.
    """
    sampler = engines.sampler_for(builder.design, sampling, builder.cores, builder.progress)
    run = Run(sampling.warmup, sampling.draws, 1, sampling.target_accept)
    while True:
        sample = sampler.run(run)
        builder.progress("Summarising", 1.0)
        sds = term_sds(builder.cohort, builder.design, sample.draws, builder.cores)
        results = builder.to_inference_data(sample, sds)
        draws = sample.draws.thinned(KEPT_SUBJECT_DRAWS)
        del sample  # it can be most of the memory in use
        convergence = Convergence.of(posterior_table(parameter_draws(results)), results)
        chains_stay_apart = run.thin > 1 and convergence.rhat > APART_RHAT
        if not convergence.problems or chains_stay_apart or run.thin >= sampling.extend:
            return builder.sampled_fit(sampling, results, draws, run.thin)
        if provisional:
            shorter = replace(sampling, extend=run.thin)
            provisional(builder.sampled_fit(shorter, results, draws, run.thin))
        run = _longer_run(run, convergence, sampling.extend)


def _longer_run(run: Run, convergence: Convergence, extend: int) -> Run:
    """Return a run long enough for twice the wanted ESS, in smaller steps if many diverged.

    Chains in separate modes get a shorter chance to meet: if they do not, no length would serve.
    """
    factor = max(2, math.ceil(2 * LEAST_ESS / max(1, convergence.ess)))
    if convergence.rhat > APART_RHAT:
        factor = 4
    if convergence.divergent_share > MOST_DIVERGENT / 2:
        run = replace(run, target_accept=max(run.target_accept, CAUTIOUS_ACCEPT))
    return replace(run, thin=min(factor * run.thin, extend))
