"""What posterior draws imply for each subject, as functions of time on the model's scale."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tbwiv_core.arrays import Floats, Ints
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.hazard.term import Feature, Link, Term
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.marker.noise import Noise


@dataclass(frozen=True, eq=False)
class Curves:
    """Each method returns (time, draw, subject)."""

    design: Design
    draws: Draws
    subjects: slice | Ints

    def level(self, times: Floats) -> Floats:
        """m_i(t), covariates included."""
        return self._spline(times, 0) + self.shift

    def curvature(self, times: Floats) -> Floats:
        return self._spline(times, 2)

    def noise_sd(self, times: Floats) -> Floats:
        """σ_i(t)."""
        draws, noise = self.draws, self.design.model.noise
        effects, trend = draws.effects[:, self.subjects], draws.noise_slopes[:, :1].sum(axis=1)
        own = effects[:, :, -1] * (noise == Noise.SUBJECT)
        if noise == Noise.LOCATION_SCALE:
            covariates = self.design.marker_covariates[self.subjects]
            own = draws.noise_slopes[:, 1:] @ covariates.T + effects[:, :, 0]
        return draws.noise_sd[:, None] * np.exp(own + np.outer(times, trend)[:, :, None])

    def feature(self, name: str, times: Floats) -> Floats:
        return feature_at(self.design.model, self.design.model.terms[name], times)(self)

    def log_hazard(self, times: Floats) -> Floats:
        return log_hazard_at(self.design.model, times)(self)

    @property
    def shift(self) -> Floats:
        """The covariates' effect on the marker, as (draw, subject)."""
        return self.draws.beta @ self.design.marker_covariates[self.subjects].T

    def combined(self, of_mean: Floats, of_subject: Floats) -> Floats:
        """A linear form in μ_i, from its values on the two bases, each as (time, function)."""
        trajectory, draws = self.design.model.trajectory, self.draws
        deviation = trajectory.deviation(draws.mean, draws.effects[:, self.subjects])
        total = np.tensordot(of_subject, deviation, (1, 2))
        total += (of_mean @ draws.mean.T)[:, :, None]
        return total

    def _spline(self, times: Floats, derivative: int) -> Floats:
        trajectory = self.design.model.trajectory
        return self.combined(
            trajectory.mean(times, derivative), trajectory.subject(times, derivative)
        )


# Something at fixed times, as a function that can serve many sets of curves.
AtTimes = Callable[[Curves], Floats]


def log_hazard_at(model: JointModel, times: Floats) -> AtTimes:
    baseline = model.baseline_terms(times)
    features = {name: feature_at(model, term, times) for name, term in model.terms.items()}

    def log_hazard(curves: Curves) -> Floats:
        draws, covariates = curves.draws, curves.design.hazard_covariates[curves.subjects]
        total = (baseline @ draws.baseline.T)[:, :, None] + draws.gamma @ covariates.T
        for name, feature in features.items():
            alpha = draws.alpha[:, None, model.places[name]]
            if model.terms[name].link == Link.SPLINE:
                total = total + np.vecdot(model.spline(feature(curves)), alpha)
            else:
                total = total + alpha[:, :, 0] * feature(curves)
        return total

    return log_hazard


def feature_at(model: JointModel, term: Term, times: Floats) -> AtTimes:
    """What the term's coefficient multiplies, or what its spline is a function of."""
    if term.feature == Feature.NOISE:
        return lambda curves: curves.noise_sd(term.lagged(times))
    stencils, bases = model.stencils, (model.trajectory.mean, model.trajectory.subject)
    rows = term.rows(stencils, times)

    if term.feature == Feature.ROOT:
        at_knots = [basis(stencils.knots, 2) for basis in bases]
        return lambda curves: stencils.root(rows, curves.combined(*at_knots))

    forms = [rows @ stencils.values(basis) for basis in bases]

    def linear(curves: Curves) -> Floats:
        value = curves.combined(*forms)
        if term.shifted:
            value += curves.shift
        return np.abs(value) if term.link == Link.ABSOLUTE else value

    return linear
