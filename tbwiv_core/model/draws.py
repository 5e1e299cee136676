"""Posterior draws on the model's scale."""

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints

KEPT_SUBJECT_DRAWS = 500  # once the summaries are made, subjects' effects serve only for curves


@dataclass(frozen=True, eq=False)
class Draws:
    """Draws of a joint model's parameters. Each array's first axis is the draw, chain after chain.

    Attributes:
        beta, gamma: Covariates' effects on the marker and on the log hazard, in the order of a
            Cohort's ``marker_terms`` and ``hazard_terms``.
        mean: The coefficients of the mean's basis.
        noise_sd: σ. Where subjects have their own, a typical subject's at the origin.
        noise_slopes: In the location-scale model, the effects of time and of the covariates on
            log σ. Else empty.
        noise_spread: With a residual SD for each subject, κ, the SD of log σ_i. Else empty.
        effect_sd, effect_correlation: The SDs and the correlation matrix of the random effects.
        alpha: The coefficients of the hazard's terms, at the model's ``places``.
        baseline: The coefficients of the log baseline hazard's terms, stratum after stratum.
        competing: Each competing cause's ``gamma``, ``alpha`` and ``baseline``, end to end, as
            (draw, cause, coefficient).
        effects: The random effects b, as (draw, subject, effect). With κ, the last is
            log σ_i − log σ.
    """

    beta: Floats
    mean: Floats
    noise_sd: Floats
    noise_slopes: Floats
    noise_spread: Floats
    effect_sd: Floats
    effect_correlation: Floats
    gamma: Floats
    alpha: Floats
    baseline: Floats
    competing: Floats
    effects: Floats

    def __len__(self) -> int:
        return len(self.mean)

    def __getitem__(self, which: slice | Ints) -> "Draws":
        return Draws(*(getattr(self, field.name)[which] for field in fields(self)))

    def of_cause(self, cause: int) -> "Draws":
        """Return these draws with one cause's hazard in place of the main event's.

        Here the main event is cause 0, and the competing ones count from 1.
        """
        if not cause:
            return self
        ends = np.cumsum([self.gamma.shape[1], self.alpha.shape[1]])
        gamma, alpha, baseline = np.split(self.competing[:, cause - 1], ends, axis=1)
        return replace(self, gamma=gamma, alpha=alpha, baseline=baseline)

    def thinned(self, most: int) -> "Draws":
        """Return a copy with at most so many draws, evenly spaced."""
        step = math.ceil(len(self) / most)
        return self[np.arange(0, len(self), step)]
