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
    """Some subjects' trajectories, noise and hazards, under each posterior draw.

    ``subjects`` picks rows of the design. A method that takes times returns (time, draw, subject),
    unless it says otherwise.
    """

    design: Design
    draws: Draws
    subjects: slice | Ints

    def level(self, times: Floats) -> Floats:
        """Return the marker's level m_i(t), with the covariates' effects."""
        return self._spline(times, 0) + self.shift + times[:, None, None] * self.tilt

    def curvature(self, times: Floats) -> Floats:
        """Return the signed curvature μ_i''(t).

        A straight line's is exactly 0, and not the rounding error of its B-splines.
        """
        curvature = self._spline(times, 2)
        return np.where(np.abs(curvature) < _ROUNDING, 0.0, curvature)

    def noise_sd(self, times: Floats) -> Floats:
        """Return the residual SD σ_i(t), without the pattern of any learned noise."""
        draws = self.draws
        noise = self.design.model.noise
        effects = draws.effects[:, self.subjects]
        if noise == Noise.LOCATION_SCALE:
            covariates = self.design.marker_covariates[self.subjects]
            log_ratio: Floats = draws.noise_slopes[:, 1:] @ covariates.T + effects[:, :, 0]
        elif noise.has_own_sd:
            log_ratio = effects[:, :, -1]
        else:
            log_ratio = np.zeros_like(effects[:, :, -1])
        trend = draws.noise_slopes[:, :1].sum(axis=1)  # 0 where the model has no such slope
        return draws.noise_sd[:, None] * np.exp(log_ratio + np.outer(times, trend)[:, :, None])

    def feature(self, name: str, times: Floats) -> Floats:
        """Return the value of the hazard's term of this name, as ``feature_at`` defines it."""
        return feature_at(self.design.model, self.design.model.terms[name], times)(self)

    def log_hazard(self, times: Floats) -> Floats:
        """Return the log hazard of the main event."""
        return log_hazards_at(self.design.model, times)(self)[0]

    @property
    def shift(self) -> Floats:
        """The covariates' effect on the marker at the origin, as (draw, subject)."""
        covariates = self.design.marker_covariates[self.subjects]
        return self.draws.beta[:, : covariates.shape[1]] @ covariates.T

    @property
    def tilt(self) -> Floats:
        """The covariates' effect on the marker's slope, as (draw, subject)."""
        first = self.design.marker_covariates.shape[1]
        return self.draws.beta[:, first:] @ self.design.trend_covariates[self.subjects].T

    def covariates(self, times: Floats) -> Floats:
        """Return the hazard's covariates, fixed and then time-varying, as (time, subject, term)."""
        fixed = self.design.hazard_covariates[self.subjects]
        return np.dstack([np.broadcast_to(fixed, (len(times), *fixed.shape)), self._varying(times)])

    def offset(self, times: Floats, baseline_terms: Floats) -> Floats:
        """Return the part of the log hazard that is due to the baseline and the covariates.

        ``baseline_terms`` are the model's, at these times.
        """
        design = self.design
        gamma = self.draws.gamma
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
        """Return the time-varying covariates, as (time, subject, term)."""
        rows = np.arange(len(self.design.cause))[self.subjects]
        return self.design.varying.at(rows, times[:, None])

    def linear_form(self, on_mean: Floats, on_subject: Floats) -> Floats:
        """Return a linear form in μ_i, such as its value or slope at some times.

        The arguments are that form on each function of the mean's basis and of the subjects'
        basis, as (time, function).
        """
        draws = self.draws
        trajectory = self.design.model.trajectory
        deviation = trajectory.deviation(draws.mean, draws.effects[:, self.subjects])
        total = np.tensordot(on_subject, deviation, (1, 2))
        total += (on_mean @ draws.mean.T)[:, :, None]
        return total

    def _spline(self, times: Floats, derivative: int) -> Floats:
        """Return μ_i(t) or a derivative of it, without the covariates' effects."""
        trajectory = self.design.model.trajectory
        return self.linear_form(
            trajectory.mean(times, derivative), trajectory.subject(times, derivative)
        )


# A quantity at fixed times. The work that depends only on the times is done once, for many Curves.
AtTimes = Callable[[Curves], Floats]


def log_hazards_at(model: JointModel, times: Floats) -> AtTimes:
    """Return a function that gives curves' log hazards, as (cause, time, draw, subject)."""
    baseline = model.baseline_terms(times)
    features = {name: feature_at(model, term, times) for name, term in model.terms.items()}

    def log_hazards(curves: Curves) -> Floats:
        draws_by_cause = [curves.draws.of_cause(cause) for cause in range(model.causes)]
        totals = [replace(curves, draws=draws).offset(times, baseline) for draws in draws_by_cause]
        for name, feature in features.items():
            values = feature(curves)
            is_spline = model.terms[name].link == Link.SPLINE
            if is_spline:
                values = model.spline(values)
            for cause, draws in enumerate(draws_by_cause):
                alpha = draws.alpha[:, None, model.places[name]]
                contribution = np.vecdot(values, alpha) if is_spline else alpha[:, :, 0] * values
                totals[cause] = totals[cause] + contribution
        return np.stack(totals)

    return log_hazards


def feature_at(model: JointModel, term: Term, times: Floats) -> AtTimes:
    """Return a function that gives a term's value for some curves, as (time, draw, subject).

    That value is what the term's coefficient multiplies, or what its spline is a function of.
    """
    if term.feature == Feature.NOISE:
        return lambda curves: curves.noise_sd(term.lagged(times))
    stencils = model.stencils
    bases = model.trajectory.mean, model.trajectory.subject
    rows = term.rows(stencils, times)

    if term.feature == Feature.ROOT:
        curvature_at_knots = [basis(stencils.knots, 2) for basis in bases]
        return lambda curves: stencils.root(rows, curves.linear_form(*curvature_at_knots))

    on_bases = [rows @ stencils.values(basis) for basis in bases]
    on_time = rows @ stencils.values(line(model.domain))[:, 1]  # the feature of the function t

    def linear(curves: Curves) -> Floats:
        value = curves.linear_form(*on_bases)
        if term.shifted:
            value += curves.shift
        if curves.design.trend_covariates.size:
            value += on_time[:, None, None] * curves.tilt
        return np.abs(value) if term.link == Link.ABSOLUTE else value

    return linear


def fitted_readings(design: Design, draws: Draws) -> Iterator[tuple[Floats, Floats]]:
    """Yield, for each draw, the fitted value and the residual SD σ_i(t) of every reading."""
    fixed_rows, subject_rows = design.fixed_rows, design.subject_rows
    for index in range(len(draws)):
        draw = draws[index : index + 1]
        deviation = design.model.trajectory.deviation(draw.mean, draw.effects)[0]
        fitted = fixed_rows @ np.r_[draw.beta[0], draw.mean[0]]
        fitted += np.vecdot(subject_rows, deviation[design.subject])
        # log σ_i(t) is linear in time, so its values at times 0 and 1 give all the others.
        noise_sd = Curves(design, draw, slice(None)).noise_sd(np.arange(2.0))
        sd_at_0, sd_at_1 = noise_sd[:, 0, design.subject]
        yield fitted, sd_at_0 * (sd_at_1 / sd_at_0) ** design.time
