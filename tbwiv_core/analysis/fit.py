"""A finished fit."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from tbwiv_core.analysis.loo import Loo
from tbwiv_core.analysis.posterior import (
    Convergence,
    hazard_ratios,
    parameter_draws,
    posterior_table,
)
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.digests import digest_of
from tbwiv_core.engines.sampling import Sampling
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.spec import ModelSpec


def fit_id(cohort_id: str, spec: ModelSpec, sampling: Sampling) -> str:
    settings = asdict(spec) | asdict(sampling)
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

    @property
    def spec(self) -> ModelSpec:
        return self.model.spec

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """One row a reported parameter. Associations are log hazard ratios."""
        return posterior_table(parameter_draws(self.inference_data))

    @cached_property
    def hazard_ratios(self) -> pd.DataFrame:
        return hazard_ratios(self.parameters)

    @cached_property
    def convergence(self) -> Convergence:
        return Convergence.of(self.parameters, self.inference_data)

    @cached_property
    def design(self) -> Design:
        return Design.of(self.cohort, self.model)
