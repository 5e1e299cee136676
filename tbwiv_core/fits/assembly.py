"""From an engine's draws to a ``Fit``."""

import platform
import time
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.common.progress import Progress
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.engines.checks import Checks
from tbwiv_core.engines.sampling import Sample, Sampling
from tbwiv_core.fits.fit import Fit, fit_id
from tbwiv_core.fits.loo import survival_loo
from tbwiv_core.fits.spread import FEW_EVENT_TIMES, carried_over, term_sds
from tbwiv_core.fits.user_units import inference_data, per_users_time, reported_parameters
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.marker.trajectory import LINE, Effects
from tbwiv_core.model.noise.kinds import Noise
from tbwiv_core.model.noise.notices import steady_subjects
from tbwiv_core.version import __version__

if TYPE_CHECKING:
    from tbwiv_core.engines.laplace.approximation import Approximation

_NO_WIDTH = 0.1  # times 1/√n, which is about the least SD that n subjects or events allow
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


@dataclass(frozen=True)
class Assembly:
    """It summarises one model's draws. The work ``started`` at that ``time.perf_counter``."""

    cohort: Cohort
    design: Design
    cores: int
    progress: Progress
    started: float

    def failure(self, symptom: str) -> FitFailure:
        """Return the error to raise, with the cause in the readings if there is a known one."""
        is_exposed = self.design.model.noise != Noise.COMMON and not self.design.model.learned
        known = steady_subjects(self.cohort) if is_exposed else None
        return known or FitFailure(symptom)

    def instant_fit(self, sampling: Sampling, approximation: "Approximation") -> Fit:
        cohort, design = self.cohort, self.design
        if _has_collapsed(design, approximation.draws):
            raise self.failure("its intervals had no width, so the approximation had failed")
        self.progress("Summarising", 1.0)
        whole_sds = term_sds(cohort, design, approximation.whole_draws, self.cores, FEW_EVENT_TIMES)
        sds = {
            name: carried_over(known, approximation.whole, approximation.predictors)
            for name, known in whole_sds.items()
        }
        never = np.zeros((sampling.chains, sampling.draws), int)
        statistics = {"diverging": never > 0, "divergences": never, "iterations": never + 1}
        sample = Sample(approximation.draws, approximation.log_likelihood, statistics)
        return self._fit(
            sampling,
            self.in_users_units(sample, sds),
            approximation.whole_draws,
            approximation.outcomes,
            checks=approximation.checks,
        )

    def in_users_units(self, sample: Sample, sds: dict[str, Floats]) -> Any:
        """Return ArviZ's result, given the SD of each term between subjects in each draw."""
        parameters = reported_parameters(self.cohort, self.design, sample.draws, sds)
        return inference_data(
            self.cohort, self.design, parameters, sample.log_likelihood, sample.statistics
        )

    def sampled_fit(self, sampling: Sampling, results: Any, draws: Draws, thin: int) -> Fit:
        """``results`` is what ``in_users_units`` gave, and ``draws`` are those kept for curves."""
        from tbwiv_core.engines.laplace.approximation import integrated_outcomes  # slow to import

        outcomes = integrated_outcomes(self.design, draws, self.cores, self.progress)
        return self._fit(sampling, results, draws, outcomes, thin=thin)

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


def with_multipliers_averaging_one(draws: Draws) -> Draws:
    """Rescale SMRE's b_i2 and μ by reciprocal factors, which leaves every trajectory as it was."""
    average = draws.effects[:, :, LINE].mean(axis=1, dtype=float)[:, None]
    mean, effects, sd = draws.mean.copy(), draws.effects.copy(), draws.effect_sd.copy()
    mean[:, LINE:] *= average
    effects[:, :, LINE] /= average
    sd[:, LINE:] /= abs(average)
    return replace(draws, mean=mean, effects=effects, effect_sd=sd)
