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

_SLIGHT_SPREAD = 0.1  # κ


def fit_id(cohort_id: str, spec: ModelSpec, sampling: Sampling) -> str:
    revision = revision_key(spec, is_instant_fit=sampling.is_instant)
    settings = settings_of(spec) | settings_of(sampling) | revision
    given = {name: value for name, value in settings.items() if value is not None}
    return digest_of([cohort_id, given])


@dataclass(frozen=True, eq=False)
class Fit:
    """A joint model's posterior, with the data, settings and versions that produced it.

    Attributes:
        inference_data: An ArviZ ``InferenceData`` in the user's units: the reported parameters,
            the sampler's statistics and each subject's survival log-likelihood.
        loo: The survival LOOIC.
        draws: A thinned set of whole draws on the model's scale, for curves. Private.
        iterations_per_draw: Above 1 if the chains ran on, to converge, and were thinned.
        name: What the user has called it in the workspace, if anything.
        revision: That of the models when it was computed.
        checks: The instant engine's, of its approximation.
        unidentified: Why the automatic engine found its association not identified. Private.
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
        return self.model.spec

    @property
    def outdated(self) -> list[str]:
        """The faults that have been corrected in its model since. Empty if it is current."""
        return faults(self.spec, self.revision, is_instant_fit=self.checks is not None)

    @cached_property
    def is_doubtful(self) -> bool:
        """Private. Whether it failed its checks or is not identified, and so is not ranked."""
        return bool(self.convergence.problems or self.unidentified)

    @property
    def engine(self) -> str:
        """Private. The engine that made its draws, which the automatic one chooses."""
        if not self.sampling.is_automatic:
            return self.sampling.engine
        return "laplace" if self.checks else "builtin"

    @cached_property
    def sds(self) -> dict[str, float]:
        """For each ``alpha_NAME`` with a ratio per SD, that SD's mean in the user's units."""
        draws = self.inference_data.posterior
        return {
            name: float(np.mean(draws[f"{name}_per_sd"].to_numpy() / draws[name].to_numpy()))
            for name in draws
            if f"{name}_per_sd" in draws
        }

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """One row a reported parameter. Associations are log hazard ratios."""
        return posterior_table(parameter_draws(self.inference_data))

    @cached_property
    def hazard_ratios(self) -> pd.DataFrame:
        return hazard_ratios(self.parameters)

    @cached_property
    def convergence(self) -> Convergence:
        return Convergence.of(self.parameters, self.inference_data, self.checks)

    @cached_property
    def proportional_hazards(self) -> pd.DataFrame:
        """A test of each term for a ratio that changes over time: ``z`` is positive if it rises."""
        return proportional_hazards(self.cohort, self.design, self.draws)

    @cached_property
    def marker_check(self) -> MarkerCheck | None:
        """Private."""
        return marker_check(self.design, self.draws)

    @cached_property
    def excess_noise(self) -> float:
        """Private. Under FPCA, the noise variance over the learned P-spline's. Else 1."""
        if self.spec.approach != "fpca":
            return 1.0
        return excess_noise_of_fit(self.cohort, self.model, self.draws)

    @property
    def has_even_scatter(self) -> bool:
        """Private. Whether subjects have a σ_i each, and the readings show no difference in it."""
        if self.model.learned:
            return not self.model.learned.subjects_differ
        if not self.model.noise.has_own_sd:
            return False
        spread = self.parameters.loc["scale_sd"]
        return bool(spread["mean"] < 2 * spread["sd"] or spread["upper"] < _SLIGHT_SPREAD)

    def is_estimated(self, parameter: str) -> bool:
        """Private. Scatter's association is not if subjects do not differ: it is then its prior."""
        is_of_scatter = parameter.rpartition(":")[2].startswith("alpha_residual")
        return not (is_of_scatter and self.has_even_scatter)

    @cached_property
    def design(self) -> Design:
        return Design.of(self.cohort, self.model)
