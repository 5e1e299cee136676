"""Fit one model to one cohort."""

import math
import platform
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib.metadata import version
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from tbwiv_core import engines
from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.errors import NO_DIGITS, FitFailure
from tbwiv_core.common.progress import Progress
from tbwiv_core.common.system import usable_cores
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.defaults import usual_wiv
from tbwiv_core.engines.checks import Checks
from tbwiv_core.engines.memory import check_memory
from tbwiv_core.engines.sampling import CAUTIOUS_ACCEPT, Run, Sampling
from tbwiv_core.fits.fit import Fit, fit_id
from tbwiv_core.fits.loo import survival_loo
from tbwiv_core.fits.posterior import (
    LEAST_ESS,
    MOST_DIVERGENT,
    Convergence,
    parameter_draws,
    posterior_table,
)
from tbwiv_core.fits.spread import carried_over, term_sds
from tbwiv_core.fits.user_units import inference_data, per_users_time, reported_parameters
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import KEPT_SUBJECT_DRAWS, Draws
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.marker.trajectory import LINE, Effects
from tbwiv_core.model.noise.kinds import Noise
from tbwiv_core.model.noise.notices import steady_subjects
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.version import __version__

_APART = 1.5  # the R-hat of chains that hardly overlap
_NO_WIDTH = 0.1  # times 1/√n, which is about the least SD that n subjects or events allow
_INSTANT_EVENT_TIMES = 40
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
    """Find a joint model's posterior. Nothing is saved: for that, use ``Workspace.fit``.

    Args:
        progress: Called now and then with the stage and the fraction done. To stop, it raises.
        cores: How many to use. By default, all.
    """
    check_fittable(cohort)
    build = partial(
        JointModel.of, cohort, spec or ModelSpec(wiv=usual_wiv(cohort.columns.exposure_until))
    )
    return fit_model(cohort, build, sampling or Sampling(), progress, cores)


def fit_model(
    cohort: Cohort,
    build: Callable[[], JointModel],
    sampling: Sampling,
    progress: Progress | None,
    cores: int | None,
    provisional: Callable[[Fit], None] | None = None,
) -> Fit:
    """The same, for a model that may not be one of the approaches.

    Before chains run on for longer, ``provisional`` gets the fit that stopping there would give.
    """
    progress = progress or (lambda stage, fraction: None)
    cores, started = cores or usable_cores(), time.perf_counter()
    with threadpool_limits(1):  # the matrices are small, and the engines need the cores
        progress("Building the model", 0.0)
        design = Design.of(cohort, build())
        check_memory(cohort, sampling, design.model.trajectory.effect_count)
        work = _Work(cohort, design, cores, progress, started)
        try:
            if sampling.is_instant:
                return work.approximate(sampling)
            return work.sample(sampling, provisional)
        except np.linalg.LinAlgError as error:
            raise work.failure(NO_DIGITS) from error


@dataclass(frozen=True)
class _Work:
    cohort: Cohort
    design: Design
    cores: int
    progress: Progress
    started: float

    def failure(self, symptom: str) -> FitFailure:
        """With the cause in the readings, if there is a known one."""
        is_exposed = self.design.model.noise != Noise.COMMON and not self.design.model.learned
        cause = steady_subjects(self.cohort) if is_exposed else ""
        return FitFailure(cause or symptom)

    def approximate(self, sampling: Sampling) -> Fit:
        from tbwiv_core.engines.laplace.approximation import approximate  # slow to import

        cohort, design = self.cohort, self.design
        found = approximate(design, sampling, self.cores, self.progress)
        if _has_collapsed(design, found.draws):
            raise self.failure("its intervals had no width, so the approximation had failed")
        self.progress("Summarising", 1.0)
        sds = term_sds(cohort, design, found.whole_draws, self.cores, _INSTANT_EVENT_TIMES)
        sds = {name: carried_over(own, found.whole, found.vectors) for name, own in sds.items()}
        parameters = reported_parameters(cohort, design, found.draws, sds)
        never = np.zeros((sampling.chains, sampling.draws), int)
        statistics = {"diverging": never > 0, "divergences": never, "iterations": never + 1}
        results = inference_data(cohort, design, parameters, found.log_likelihood, statistics)
        return self._fit(sampling, results, found.whole_draws, found.outcomes, checks=found.checks)

    def sample(self, sampling: Sampling, provisional: Callable[[Fit], None] | None) -> Fit:
        cohort, design = self.cohort, self.design
        sampler = engines.sampler_for(design, sampling, self.cores, self.progress)
        run = Run(sampling.warmup, sampling.draws, 1, sampling.target_accept)
        while True:
            sample = sampler.run(run)
            self.progress("Summarising", 1.0)
            sds = term_sds(cohort, design, sample.draws, self.cores)
            parameters = reported_parameters(cohort, design, sample.draws, sds)
            results = inference_data(
                cohort, design, parameters, sample.log_likelihood, sample.statistics
            )
            draws = sample.draws.thinned(KEPT_SUBJECT_DRAWS)
            del sample  # it can be most of the memory in use
            convergence = Convergence.of(posterior_table(parameter_draws(results)), results)
            stuck = run.thin > 1 and convergence.rhat > _APART
            if not convergence.problems or stuck or run.thin >= sampling.extend:
                return self._sampled_fit(sampling, results, draws, run)
            if provisional:
                provisional(
                    self._sampled_fit(replace(sampling, extend=run.thin), results, draws, run)
                )
            run = _longer_run(run, convergence, sampling.extend)

    def _sampled_fit(self, sampling: Sampling, results: Any, draws: Draws, run: Run) -> Fit:
        from tbwiv_core.engines.laplace.approximation import integrated_outcomes

        outcomes = integrated_outcomes(self.design, draws, self.cores, self.progress)
        return self._fit(sampling, results, draws, outcomes, thin=run.thin)

    def _fit(
        self,
        sampling: Sampling,
        results: Any,
        draws: Draws,
        outcomes: Floats,
        *,
        thin: int = 1,
        checks: Checks | None = None,
    ) -> Fit:
        model = self.design.model
        if model.trajectory.effects == Effects.MULTIPLICATIVE:
            draws = with_multipliers_averaging_one(draws)
        return Fit(
            id=fit_id(self.cohort.id, model.spec, sampling),
            cohort=self.cohort,
            model=model,
            sampling=sampling,
            inference_data=results,
            loo=survival_loo(per_users_time(self.design, outcomes)),
            draws=draws,
            iterations_per_draw=thin,
            seconds=time.perf_counter() - self.started,
            versions=dict(_versions()),
            checks=checks,
        )


def _has_collapsed(design: Design, draws: Draws) -> bool:
    """Whether the log hazard or log κ is known far better than so many subjects could show."""
    surest = np.log(draws.noise_spread).std(axis=0) * len(design.event) ** 0.5
    hazard = draws.baseline.std(axis=0).max() * design.event.sum() ** 0.5
    return not (np.r_[surest, hazard] > _NO_WIDTH).all()


@cache
def _versions() -> dict[str, str]:
    ours = {"tbwiv": __version__, "python": platform.python_version()}
    return ours | {package: version(package) for package in _RECORDED_PACKAGES}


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
