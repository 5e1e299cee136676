"""Posterior draws on the model's scale."""

from dataclasses import dataclass, fields, replace

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints

KEPT_SUBJECT_DRAWS = 500  # once the summaries are made, subjects' effects serve only for curves


@dataclass(frozen=True, eq=False)
class Draws:
    """The first axis of each array is the draw, chain after chain.

    Attributes:
        beta, gamma: Covariates' effects on the marker and on the log hazard, in the order of a
            Cohort's ``marker_terms`` and ``hazard_terms``.
        mean: The coefficients of the mean's basis.
        noise_sd: σ. Where subjects have their own, a typical subject's at the origin.
        noise_slopes: In the location-scale model, the effects of time and of the covariates on
            log σ. Else empty.
        noise_spread: With a residual SD for each subject, κ. Else empty.
        effect_sd, effect_correlation: The spread of subjects' effects.
        alpha: The coefficients of the hazard's terms, at the model's ``places``.
        baseline: The coefficients of the log baseline hazard's terms, stratum after stratum.
        competing: Those three of each competing cause, end to end, as (draw, cause, coefficient).
        effects: b, as (draw, subject, effect). With κ, the last is log σ_i − log σ.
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
        """With that cause's hazard in the place of the main event's, which is cause 0."""
        if not cause:
            return self
        ends = np.cumsum([self.gamma.shape[1], self.alpha.shape[1]])
        gamma, alpha, baseline = np.split(self.competing[:, cause - 1], ends, axis=1)
        return replace(self, gamma=gamma, alpha=alpha, baseline=baseline)

    def thinned(self, most: int) -> "Draws":
        """A copy with at most so many draws, evenly spaced."""
        return self[np.arange(0, len(self), -(-len(self) // most))]
