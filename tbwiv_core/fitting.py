"""Fit one model to one cohort."""

import math
import os
import platform
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.metadata import version

from threadpoolctl import threadpool_limits

from tbwiv_core import engines
from tbwiv_core.analysis.fit import Fit, fit_id
from tbwiv_core.analysis.loo import survival_loo
from tbwiv_core.analysis.posterior import (
    LEAST_ESS,
    MOST_DIVERGENT,
    Convergence,
    parameter_draws,
    posterior_table,
)
from tbwiv_core.analysis.user_units import inference_data
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.engines.sampling import CAUTIOUS_ACCEPT, Run, Sampling
from tbwiv_core.memory import check_memory
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import KEPT_SUBJECT_DRAWS, Draws
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.marker.trajectory import LINE, Effects
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.progress import Progress
from tbwiv_core.version import __version__

_APART = 1.5  # the R-hat of chains that hardly overlap
_RECORDED_PACKAGES = [
    "arviz",
    "cmdstanpy",
    "numba",
    "numpy",
    "nutpie",
    "pandas",
    "scikit-fda",
    "scipy",
]


def fit(
    cohort: Cohort,
    spec: ModelSpec | None = None,
    sampling: Sampling | None = None,
    *,
    progress: Progress | None = None,
    cores: int | None = None,
) -> Fit:
    """Sample a joint model's posterior. Nothing is saved: for that, use ``Workspace.fit``.

    Args:
        progress: Called now and then with the stage and the fraction done. To stop, it raises.
        cores: How many chains may run at once. By default, one for each core.
    """
    check_fittable(cohort)
    build = partial(JointModel.of, cohort, spec or ModelSpec())
    return fit_model(cohort, build, sampling or Sampling(), progress, cores)


def fit_model(
    cohort: Cohort,
    build: Callable[[], JointModel],
    sampling: Sampling,
    progress: Progress | None,
    cores: int | None,
) -> Fit:
    """The same, for a model that may not be one of the approaches."""
    progress = progress or (lambda stage, fraction: None)
    cores = cores or usable_cores()
    started = time.perf_counter()

    with threadpool_limits(1):  # the matrices are small, and the chains need the cores
        progress("Building the model", 0.0)
        design = Design.of(cohort, build())
        check_memory(cohort, sampling, design.model.trajectory.effect_count)
        sampler = engines.sampler_for(design, sampling, cores, progress)
        run = Run(sampling.warmup, sampling.draws, 1, sampling.target_accept)
        while True:
            sample = sampler.run(run)
            progress("Summarising", 1.0)
            results = inference_data(cohort, design, sample, cores)
            convergence = Convergence.of(posterior_table(parameter_draws(results)), results)
            stuck = run.thin > 1 and convergence.rhat > _APART
            if not convergence.problems or stuck or run.thin >= sampling.extend:
                break
            run = _longer_run(run, convergence, sampling.extend)
            del sample  # it can be most of the memory in use

    draws = sample.draws.thinned(KEPT_SUBJECT_DRAWS)
    if design.model.trajectory.effects == Effects.MULTIPLICATIVE:
        draws = with_multipliers_averaging_one(draws)
    return Fit(
        id=fit_id(cohort.id, design.model.spec, sampling),
        cohort=cohort,
        model=design.model,
        sampling=sampling,
        inference_data=results,
        loo=survival_loo(results),
        draws=draws,
        iterations_per_draw=run.thin,
        seconds=time.perf_counter() - started,
        versions={"tbwiv": __version__, "python": platform.python_version()}
        | {p: version(p) for p in _RECORDED_PACKAGES},
    )


def _longer_run(run: Run, convergence: Convergence, extend: int) -> Run:
    """Long enough for twice the ESS that is wanted, and in smaller steps if many diverged.

    Chains in separate modes get a shorter chance to meet: if they do not, no length would serve.
    """
    factor = max(2, math.ceil(2 * LEAST_ESS / max(1, convergence.ess)))
    if convergence.rhat > _APART:
        factor = 4
    if convergence.divergent_share > MOST_DIVERGENT / 2:
        run = replace(run, target_accept=max(run.target_accept, CAUTIOUS_ACCEPT))
    return replace(run, thin=min(factor * run.thin, extend))


def with_multipliers_averaging_one(draws: Draws) -> Draws:
    """Rescale SMRE's b_i2 and μ by reciprocal factors, which leaves every trajectory as it was."""
    average = draws.effects[:, :, LINE].mean(axis=1, dtype=float)[:, None]
    mean, effects, sd = draws.mean.copy(), draws.effects.copy(), draws.effect_sd.copy()
    mean[:, LINE:] *= average
    effects[:, :, LINE] /= average
    sd[:, LINE:] /= abs(average)
    return replace(draws, mean=mean, effects=effects, effect_sd=sd)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
