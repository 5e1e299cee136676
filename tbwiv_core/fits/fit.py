"""A finished fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tbwiv_core.common.digests import digest_of, settings_of
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.engines.checks import Checks
from tbwiv_core.engines.sampling import Sampling
from tbwiv_core.exploration.misfit import excess_noise_of_fit
from tbwiv_core.fits.identification import Unidentified
from tbwiv_core.fits.loo import Loo
from tbwiv_core.fits.posterior import (
    Convergence,
    hazard_ratios,
    parameter_draws,
    posterior_table,
)
from tbwiv_core.fits.predictive_checks import MarkerCheck, marker_check
from tbwiv_core.fits.proportional import proportional_hazards
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.revisions import REVISION, faults, revision_key
from tbwiv_core.model.spec import ModelSpec

_SLIGHT_SPREAD = 0.1  # of κ, the SD of the log residual SD between subjects


def fit_id(cohort_id: str, spec: ModelSpec, sampling: Sampling) -> str:
    """Return the id of a fit: a digest of its cohort, its settings and its model's revision."""
    revision = revision_key(spec, is_instant_fit=sampling.is_instant)
    settings = settings_of(spec) | settings_of(sampling) | revision
    given = {name: value for name, value in settings.items() if value is not None}
    return digest_of([cohort_id, given])


@dataclass(frozen=True, eq=False)
class Fit:
    """A joint model's posterior, with the data, settings and versions that produced it.

    Only what docs/python.md lists is public. The other attributes may change in any release.

    Attributes:
        id: A digest of the cohort and the settings, so the same request has the same id.
        cohort: The data that were fitted.
        model: The spec, with the bases and scales that were worked out for this cohort.
        sampling: The engine and its settings, as they were asked for.
        inference_data: An ArviZ ``InferenceData`` in the user's units: the reported parameters,
            the sampler's statistics and each subject's survival log-likelihood.
        loo: The survival LOOIC.
        draws: A thinned set of draws with subjects' effects, on the model's scale, for curves.
        iterations_per_draw: The thinning, which is above 1 if the chains ran on to converge.
        seconds: The time that fitting took.
        versions: The versions of TB-WIV, Python and the main packages.
        name: What the user has called it in the workspace, if anything.
        revision: The revision of the models when it was computed.
        checks: The instant engine's checks of its approximation, or None if it was sampled.
        unidentified: Why the automatic engine found its association not identified, if it did.
    """

    id: str
    cohort: Cohort
    model: JointModel
    sampling: Sampling
    inference_data: Any
    loo: Loo
    draws: Draws
    iterations_per_draw: int
    seconds: float
    versions: dict[str, str]
    name: str = ""
    revision: int = REVISION
    checks: Checks | None = None
    unidentified: Unidentified | None = None

    @property
    def spec(self) -> ModelSpec:
        """The settings of the model."""
        return self.model.spec

    @property
    def outdated(self) -> list[str]:
        """The faults corrected in its model since it was computed. Empty if it is current."""
        return faults(self.spec, self.revision, is_instant_fit=self.checks is not None)

    @cached_property
    def is_doubtful(self) -> bool:
        """Whether it failed its checks or is not identified, and so is not ranked."""
        return bool(self.convergence.problems or self.unidentified)

    @property
    def engine(self) -> str:
        """The engine that made its draws. For an automatic fit, it is the one that was chosen."""
        if not self.sampling.is_automatic:
            return self.sampling.engine
        return "laplace" if self.checks else "builtin"

    @cached_property
    def sds(self) -> dict[str, float]:
        """The SD behind each hazard ratio per SD, by ``alpha_NAME``.

        Each is the posterior mean of that term's SD between subjects, in the user's units.
        """
        draws = self.inference_data.posterior
        return {
            name: float(np.mean(draws[f"{name}_per_sd"].to_numpy() / draws[name].to_numpy()))
            for name in draws
            if f"{name}_per_sd" in draws
        }

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """The posterior table, with one row a parameter. Associations are log hazard ratios.

        Its columns are ``mean``, ``sd``, the 95% limits ``lower`` and ``upper``, ``p_positive``,
        ``rhat``, ``ess`` and ``ess_tail``.
        """
        return posterior_table(parameter_draws(self.inference_data))

    @cached_property
    def hazard_ratios(self) -> pd.DataFrame:
        """The ``ratio``, ``lower`` and ``upper`` of each term of each hazard, by parameter."""
        return hazard_ratios(self.parameters)

    @cached_property
    def convergence(self) -> Convergence:
        """The fit's diagnostics, whose ``problems`` are empty if it has converged."""
        return Convergence.of(self.parameters, self.inference_data, self.checks)

    @cached_property
    def proportional_hazards(self) -> pd.DataFrame:
        """A test of each term for a hazard ratio that changes over time.

        Its columns are ``cause``, ``term``, ``z`` and ``p``. A positive z is a ratio that rises.
        """
        return proportional_hazards(self.cohort, self.design, self.draws)

    @cached_property
    def marker_check(self) -> MarkerCheck | None:
        """The readings' posterior predictive checks, or None if too few subjects have two."""
        return marker_check(self.design, self.draws)

    @cached_property
    def excess_noise(self) -> float:
        """The noise variance under FPCA over the learned P-spline's, or 1 for other approaches."""
        if self.spec.approach != "fpca":
            return 1.0
        return excess_noise_of_fit(self.cohort, self.model, self.draws)

    @property
    def has_even_scatter(self) -> bool:
        """Whether subjects have a σ_i each, and the readings show no difference in it."""
        if self.model.learned:
            return not self.model.learned.subjects_differ
        if not self.model.noise.has_own_sd:
            return False
        spread = self.parameters.loc["scale_sd"]
        return bool(spread["mean"] < 2 * spread["sd"] or spread["upper"] < _SLIGHT_SPREAD)

    def is_estimated(self, parameter: str) -> bool:
        """Return whether the data inform this parameter.

        They do not inform scatter's association if subjects do not differ in scatter. Its posterior
        is then its prior.
        """
        is_scatter = parameter.rpartition(":")[2].startswith("alpha_residual")
        return not (is_scatter and self.has_even_scatter)

    @cached_property
    def design(self) -> Design:
        """The cohort's arrays on the model's scale, as the engines take them."""
        return Design.of(self.cohort, self.model)
