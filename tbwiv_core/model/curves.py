"""What posterior draws imply for each subject, as functions of time on the model's scale."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from tbwiv_core.basis.splines import line
from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.hazard.term import Feature, Link, Term
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.noise.kinds import Noise

_ROUNDING = 1e-10  # on the model's scale


@dataclass(frozen=True, eq=False)
class Curves:
    """Each method returns (time, draw, subject)."""

    design: Design
    draws: Draws
    subjects: slice | Ints

    def level(self, times: Floats) -> Floats:
        """m_i(t), covariates included."""
        return self._spline(times, 0) + self.shift + times[:, None, None] * self.tilt

    def curvature(self, times: Floats) -> Floats:
        """That of a straight line is exactly 0, and not the rounding error of its B-splines."""
        curvature = self._spline(times, 2)
        return np.where(np.abs(curvature) < _ROUNDING, 0.0, curvature)

    def noise_sd(self, times: Floats) -> Floats:
        """σ_i(t)."""
        draws, noise = self.draws, self.design.model.noise
        effects, trend = draws.effects[:, self.subjects], draws.noise_slopes[:, :1].sum(axis=1)
        own = effects[:, :, -1] * noise.has_own_sd
        if noise == Noise.LOCATION_SCALE:
            covariates = self.design.marker_covariates[self.subjects]
            own = draws.noise_slopes[:, 1:] @ covariates.T + effects[:, :, 0]
        return draws.noise_sd[:, None] * np.exp(own + np.outer(times, trend)[:, :, None])

    def feature(self, name: str, times: Floats) -> Floats:
        return feature_at(self.design.model, self.design.model.terms[name], times)(self)

    def log_hazard(self, times: Floats) -> Floats:
        """Of the main event."""
        return log_hazards_at(self.design.model, times)(self)[0]

    @property
    def shift(self) -> Floats:
        """The covariates' effect on the marker at the origin, as (draw, subject)."""
        covariates = self.design.marker_covariates[self.subjects]
        return self.draws.beta[:, : covariates.shape[1]] @ covariates.T

    @property
    def tilt(self) -> Floats:
        """Their effect on its slope."""
        first = self.design.marker_covariates.shape[1]
        return self.draws.beta[:, first:] @ self.design.trend_covariates[self.subjects].T

    def covariates(self, times: Floats) -> Floats:
        """The hazard's, as (time, subject, term)."""
        fixed = self.design.hazard_covariates[self.subjects]
        return np.dstack([np.broadcast_to(fixed, (len(times), *fixed.shape)), self._varying(times)])

    def offset(self, times: Floats, baseline_terms: Floats) -> Floats:
        """The log hazard less its terms."""
        design, gamma = self.design, self.draws.gamma
        baselines = self.draws.baseline.reshape(len(gamma), design.model.strata, -1)
        total: Floats = np.tensordot(baseline_terms, baselines, (1, 2))
        if design.model.strata > 1:
            total = total[:, :, design.stratum[self.subjects]]
        fixed = design.hazard_covariates[self.subjects]
        total = total + gamma[:, : fixed.shape[1]] @ fixed.T
        if design.varying.values.size:
            total += gamma[:, fixed.shape[1] :] @ self._varying(times).mT
        return total

    def _varying(self, times: Floats) -> Floats:
        rows = np.arange(len(self.design.cause))[self.subjects]
        return self.design.varying.at(rows, times[:, None])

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


def log_hazards_at(model: JointModel, times: Floats) -> AtTimes:
    """As (cause, time, draw, subject)."""
    baseline = model.baseline_terms(times)
    features = {name: feature_at(model, term, times) for name, term in model.terms.items()}

    def log_hazards(curves: Curves) -> Floats:
        causes = [curves.draws.of_cause(cause) for cause in range(model.causes)]
        totals = [replace(curves, draws=draws).offset(times, baseline) for draws in causes]
        for name, feature in features.items():
            values = feature(curves)
            is_spline = model.terms[name].link == Link.SPLINE
            values = model.spline(values) if is_spline else values
            for cause, draws in enumerate(causes):
                alpha = draws.alpha[:, None, model.places[name]]
                share = np.vecdot(values, alpha) if is_spline else alpha[:, :, 0] * values
                totals[cause] = totals[cause] + share
        return np.stack(totals)

    return log_hazards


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
    of_time = rows @ stencils.values(line(model.domain))[:, 1]

    def linear(curves: Curves) -> Floats:
        value = curves.combined(*forms)
        if term.shifted:
            value += curves.shift
        if curves.design.trend_covariates.size:
            value += of_time[:, None, None] * curves.tilt
        return np.abs(value) if term.link == Link.ABSOLUTE else value

    return linear


def fitted_readings(design: Design, draws: Draws) -> Iterator[tuple[Floats, Floats]]:
    """For each draw, the mean and σ_i(t) of every reading, on the model's scale."""
    fixed_rows, subject_rows = design.fixed_rows, design.subject_rows
    for draw in (draws[place : place + 1] for place in range(len(draws))):
        deviation = design.model.trajectory.deviation(draw.mean, draw.effects)[0]
        fitted = fixed_rows @ np.r_[draw.beta[0], draw.mean[0]]
        fitted += np.vecdot(subject_rows, deviation[design.subject])
        noise = Curves(design, draw, slice(None)).noise_sd(np.arange(2.0))
        at_0, at_1 = noise[:, 0, design.subject]
        yield fitted, at_0 * (at_1 / at_0) ** design.time  # its log is linear in time
