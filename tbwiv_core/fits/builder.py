"""Turn an engine's draws into a ``Fit``."""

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
from tbwiv_core.fits.spread import FEW_EVENT_TIMES, imputed_sds, term_sds
from tbwiv_core.fits.user_units import inference_data, per_unit_of_user_time, reported_parameters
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
class FitBuilder:
    """What every engine needs to make a ``Fit`` from its draws of one model.

    ``started`` is the ``time.perf_counter`` from which the fit's ``seconds`` are counted.
    """

    cohort: Cohort
    design: Design
    cores: int
    progress: Progress
    started: float

    def failure(self, symptom: str) -> FitFailure:
        """Return the error to raise, with the cause in the readings if there is a known one."""
        model = self.design.model
        # Unless the noise is learned, a subject's own SD runs to 0 if its readings never change.
        sd_can_vanish = model.noise != Noise.COMMON and not model.learned
        known_failure = steady_subjects(self.cohort) if sd_can_vanish else None
        return known_failure or FitFailure(symptom)

    def instant_fit(self, sampling: Sampling, approximation: "Approximation") -> Fit:
        """Return the fit from the instant engine's draws, or raise if they have no spread."""
        cohort = self.cohort
        design = self.design
        if _has_collapsed(design, approximation.draws):
            raise self.failure("its intervals had no width, so the approximation had failed")
        self.progress("Summarising", 1.0)
        # Only the "whole" draws have subjects' effects, which a term's SD needs.
        whole_sds = term_sds(cohort, design, approximation.whole_draws, self.cores, FEW_EVENT_TIMES)
        sds = {
            name: imputed_sds(known_sds, approximation.whole, approximation.predictors)
            for name, known_sds in whole_sds.items()
        }
        # Independent draws take one iteration each, and never diverge.
        zeros = np.zeros((sampling.chains, sampling.draws), int)
        statistics = {"diverging": zeros > 0, "divergences": zeros, "iterations": zeros + 1}
        sample = Sample(approximation.draws, approximation.log_likelihood, statistics)
        return self._fit(
            sampling,
            self.to_inference_data(sample, sds),
            approximation.whole_draws,
            approximation.outcomes,
            checks=approximation.checks,
        )

    def to_inference_data(self, sample: Sample, sds: dict[str, Floats]) -> Any:
        """Return a sample as ArviZ's ``InferenceData``, in the user's units.

        ``sds`` has each term's SD between subjects, in each draw.
        """
        parameters = reported_parameters(self.cohort, self.design, sample.draws, sds)
        return inference_data(
            self.cohort, self.design, parameters, sample.log_likelihood, sample.statistics
        )

    def sampled_fit(self, sampling: Sampling, results: Any, draws: Draws, thin: int) -> Fit:
        """Return the fit from a sampler's chains, which kept one iteration in ``thin``.

        ``results`` comes from ``to_inference_data``, and ``draws`` are those kept for curves.
        """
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
        """Return the fit, with its LOOIC and the packages' versions.

        ``outcomes`` is the log-likelihood of each subject's outcome with its effects integrated
        out, as (draw, subject).
        """
        model = self.design.model
        if model.trajectory.effects == Effects.MULTIPLICATIVE:
            draws = with_multipliers_averaging_one(draws)
        return Fit(
            id=fit_id(self.cohort.id, model.spec, sampling),
            cohort=self.cohort,
            model=model,
            sampling=sampling,
            inference_data=results,
            loo=survival_loo(per_unit_of_user_time(self.design, outcomes)),
            draws=draws,
            iterations_per_draw=thin,
            seconds=time.perf_counter() - self.started,
            versions=dict(_versions()),
            checks=checks,
        )


def _has_collapsed(design: Design, draws: Draws) -> bool:
    """Return whether log κ or the log hazard is known far better than the cohort could show."""
    subjects, events = len(design.event), design.event.sum()
    spread_width = np.log(draws.noise_spread).std(axis=0) * subjects**0.5
    hazard_width = draws.baseline.std(axis=0).max() * events**0.5
    return not (np.r_[spread_width, hazard_width] > _NO_WIDTH).all()


@cache
def _versions() -> dict[str, str]:
    ours = {"tbwiv": __version__, "python": platform.python_version()}
    return ours | {package: version(package) for package in _RECORDED_PACKAGES}


def with_multipliers_averaging_one(draws: Draws) -> Draws:
    """Return SMRE's draws, rescaled so that the subjects' multipliers b_i2 average 1 in each.

    μ is scaled by the reciprocal factor, which leaves every trajectory as it was.
    """
    average = draws.effects[:, :, LINE].mean(axis=1, dtype=float)[:, None]
    mean = draws.mean.copy()
    mean[:, LINE:] *= average
    effects = draws.effects.copy()
    effects[:, :, LINE] /= average
    effect_sd = draws.effect_sd.copy()
    effect_sd[:, LINE:] /= abs(average)
    return replace(draws, mean=mean, effects=effects, effect_sd=effect_sd)
