"""Posterior draws on the model's scale, and the curves that they imply."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from tbwiv_core.arrays import Floats, Ints
from tbwiv_core.model.design import Design
from tbwiv_core.model.joint import JointModel

KEPT_SUBJECT_DRAWS = 500  # once the summaries are made, subjects' effects serve only for curves


@dataclass(frozen=True, eq=False)
class Draws:
    """The first axis of each array is the draw, chain after chain.

    Attributes:
        beta, gamma: Covariates' effects on the marker and on the log hazard.
        mean: The coefficients of the mean's basis.
        noise_sd: σ. In the location-scale model, a typical subject's at the origin.
        noise_slopes: That model's effects of time and of the covariates on log σ. Else empty.
        effect_sd, effect_correlation: The spread of subjects' effects.
        alpha: α₁, and α₂ if the model has it.
        baseline: The coefficients of the log baseline hazard's terms.
        effects: b, as (draw, subject, effect).
    """

    beta: Floats
    mean: Floats
    noise_sd: Floats
    noise_slopes: Floats
    effect_sd: Floats
    effect_correlation: Floats
    gamma: Floats
    alpha: Floats
    baseline: Floats
    effects: Floats

    def __len__(self) -> int:
        return len(self.mean)

    def __getitem__(self, which: slice | Ints) -> "Draws":
        return Draws(*(getattr(self, field.name)[which] for field in fields(self)))

    def thinned(self, most: int) -> "Draws":
        """A copy with at most so many draws, evenly spaced."""
        return self[np.arange(0, len(self), -(-len(self) // most))]


@dataclass(frozen=True, eq=False)
class Curves:
    """Subjects' curves on the model's scale. Each method returns (time, draw, subject)."""

    design: Design
    draws: Draws
    subjects: slice | Ints

    def level(self, times: Floats) -> Floats:
        """m_i(t), covariates included."""
        return (
            self._spline(times, 0)
            + self.draws.beta @ self.design.marker_covariates[self.subjects].T
        )

    def curvature(self, times: Floats) -> Floats:
        return self._spline(times, 2)

    def noise_sd(self, times: Floats) -> Floats:
        """σ_i(t), of the location-scale model."""
        draws, covariates = self.draws, self.design.marker_covariates[self.subjects]
        own = draws.noise_slopes[:, 1:] @ covariates.T + draws.effects[:, self.subjects, 0]
        return draws.noise_sd[:, None] * np.exp(
            own + times[:, None, None] * draws.noise_slopes[:, :1]
        )

    def wiv(self, times: Floats) -> Floats:
        return wiv_at(self.design.model, times)(self)

    def log_hazard(self, times: Floats) -> Floats:
        return log_hazard_at(self.design.model, times)(self)

    def _spline(self, times: Floats, derivative: int) -> Floats:
        trajectory, draws = self.design.model.trajectory, self.draws
        deviation = trajectory.deviation(draws.mean, draws.effects[:, self.subjects])
        own = np.tensordot(trajectory.subject(times, derivative), deviation, (1, 2))
        return own + (trajectory.mean(times, derivative) @ draws.mean.T)[:, :, None]


def log_hazard_at(model: JointModel, times: Floats) -> Callable[[Curves], Floats]:
    """The log hazard at these times, as a function that can serve many sets of curves."""
    terms, wiv = model.baseline_terms(times), wiv_at(model, times) if model.has_wiv else None

    def log_hazard(curves: Curves) -> Floats:
        draws, covariates = curves.draws, curves.design.hazard_covariates[curves.subjects]
        total = draws.alpha[:, :1] * curves.level(times)
        total += (terms @ draws.baseline.T)[:, :, None] + draws.gamma @ covariates.T
        return total + draws.alpha[:, 1:] * wiv(curves) if wiv else total

    return log_hazard


def wiv_at(model: JointModel, times: Floats) -> Callable[[Curves], Floats]:
    """WIV at these times, as a function that can serve many sets of curves."""
    if model.spec.wiv == "residual":
        return lambda curves: curves.noise_sd(times)
    of_curvature = model.wiv_function(times)
    return lambda curves: of_curvature(curves.curvature(model.stencils.knots))
