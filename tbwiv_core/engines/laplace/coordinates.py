"""The coordinates in which the posterior is approximated, chosen to make it nearly normal.

They are the kernels' population vector, but for SMRE's transform and three changes:

- The P-spline has τ_k in place of its log. The data often allow it to be 0, a long tail for a log.
- α₂ is multiplied by ρ, the root mean square of WIV that the effects' SDs imply. The data fix that
  product better than either, and the baseline then follows it in a straight line.
- Under the learned noise, each other α is per SD of its term, so that all are of about one size.
"""

import numpy as np

from tbwiv_core.common.arrays import Bools, Floats, Ints
from tbwiv_core.engines.kernels.packed_data import pack
from tbwiv_core.engines.kernels.population import PopulationModel, in_each_cause
from tbwiv_core.engines.kernels.smre_transform import transform_for
from tbwiv_core.engines.laplace.kernels import compiled
from tbwiv_core.engines.starts import conditional_mode, starting_points
from tbwiv_core.model.design import Design
from tbwiv_core.model.hazard.term import Feature
from tbwiv_core.model.marker.trajectory import LINE, Effects
from tbwiv_core.model.start import smooth_mean

_TIMES = 24  # quantiles of the event times, over which ρ² is averaged
_FLOOR = 1e-12  # added to each part of ρ²
_LONGEST_SHARE = 0.5  # of a τ_k, by which a step may change it


class LaplaceCoordinates:
    """The map from this engine's points to the population vector θ, with its Jacobian."""

    def __init__(self, design: Design, population: PopulationModel) -> None:
        self._transform = transform_for(design)
        self._at = population.at
        self._is_smre = population.multiplicative
        self._taus = slice(0)
        if population.local_global:
            self._taus = slice(self._at.sd + LINE, self._at.correlation)
        self._sds = slice(self._at.sd, self._at.correlation)
        self._scaled_alphas: Ints | None = None  # each cause's α₂, if ρ multiplies it
        self._wiv_place: int | None = None  # the main event's α₂, if WIV is a curvature
        term = design.model.terms.get("wiv")
        if term and term.feature == Feature.ROOT:
            self._wiv_place = self._at.alpha + design.model.places["wiv"].start
        if self._wiv_place is not None and not population.has_loading:
            by_cause = in_each_cause(self._at, self._wiv_place, self._wiv_place + 1)
            self._scaled_alphas = by_cause.ravel()
            self._unit_squares = _mean_wiv_squares(design)
        self._units = np.ones(self._at.size)
        alphas = in_each_cause(self._at, self._at.alpha, self._at.baseline)
        self._units[alphas] = design.model.alpha_units
        if self._scaled_alphas is not None:
            self._units[self._scaled_alphas] = 1
        self._design = design
        self._population = population

    @property
    def has_curvature(self) -> bool:
        return self._wiv_place is not None

    def start(self) -> Floats:
        """Return a point from which to seek the mode. SMRE has several, so it needs a good one."""
        if self._is_smre:
            mode, _ = conditional_mode(self._design, pack(self._design), np.random.default_rng(0))
            return mode * self._units
        (start,) = starting_points(self._design, self._population, self._transform)
        start[self._taus] = np.exp(start[self._taus])
        return start

    def vectors(self, points: Floats) -> tuple[Floats, Floats]:
        """Return θ for each row, and the log Jacobians. The sign of τ_k is ignored."""
        theta = np.array(points / self._units, order="C")
        log_jacobians = np.zeros(len(points))
        if self._is_smre:
            compiled.transform_rows(self._transform, self._at, theta, log_jacobians)
        theta[:, self._taus] = np.log(np.abs(points[:, self._taus]))
        if self._scaled_alphas is not None:
            rho = np.sqrt(self._rho_parts(theta).sum(axis=1))
            theta[:, self._scaled_alphas] /= rho[:, None]
            log_jacobians -= len(self._scaled_alphas) * np.log(rho)
        return theta, log_jacobians - theta[:, self._taus].sum(axis=1)

    def vector(self, point: Floats) -> Floats:
        """Return θ at one point."""
        return self.vectors(point[None])[0][0]

    def are_in_support(self, points: Floats) -> Bools:
        """Return whether each row has every τ_k above 0."""
        return np.asarray((points[:, self._taus] > 0).all(axis=1))

    def with_positive_taus(self, point: Floats) -> Floats:
        """Return the same model with every τ_k positive. A long step can take one across 0."""
        point = point.copy()
        point[self._taus] = np.abs(point[self._taus])
        return point

    def wiv_sizes(self, points: Floats) -> Floats:
        """Return ρ for each row, by which the point's α₂ exceeds θ's. It is 1 if there is none."""
        if self._wiv_place is None:
            return np.ones(len(points))
        return points[:, self._wiv_place] / self.vectors(points)[0][:, self._wiv_place]

    def shortened_steps(self, point: Floats, steps: Floats) -> Floats:
        """Return these columns of steps, shortened where they would take a τ_k close to 0."""
        shares = np.abs(steps[self._taus] / point[self._taus, None])
        return steps / (shares.max(axis=0, initial=0) / _LONGEST_SHARE).clip(min=1)

    def pulled_back(self, point: Floats, gradients: Floats) -> Floats:
        """Turn each row from a gradient in θ into one in the point, in place, and return the rows.

        Each also gains the gradient of the log Jacobian.
        """
        if self._is_smre:
            compiled.pull_back(self._transform, self._at, self.vector(point), gradients)
        if self._scaled_alphas is not None:
            theta = self.vector(point)
            squares = self._rho_parts(theta[None])[0]
            d_log_rho = (
                -len(self._scaled_alphas)
                - gradients[:, self._scaled_alphas] @ theta[self._scaled_alphas]
            )
            gradients[:, self._sds] += np.outer(d_log_rho, squares[1:] / squares.sum())
            gradients[:, self._scaled_alphas] /= np.sqrt(squares.sum())
        gradients[:, self._taus] = (gradients[:, self._taus] - 1) / point[self._taus]
        gradients /= self._units
        return gradients

    def _rho_parts(self, theta: Floats) -> Floats:
        """Return the parts of ρ² for each row: the mean's, then each effect's."""
        variances = np.exp(2 * theta[:, self._sds])
        return self._unit_squares * np.column_stack([np.ones(len(theta)), variances])


def _mean_wiv_squares(design: Design) -> Floats:
    """Return the WIV² of a rough mean, then of each effect at an SD of 1, over event times."""
    model = design.model
    trajectory = design.model.trajectory
    times = np.quantile(design.followup[design.event > 0], (np.arange(_TIMES) + 0.5) / _TIMES)
    knots = model.stencils.knots
    rows = model.terms["wiv"].rows(model.stencils, times)
    typical_scale = model.spec.priors.local_sd if trajectory.effects == Effects.LOCAL_GLOBAL else 1
    curves = [
        trajectory.mean(knots, 2) @ smooth_mean(design)[1],
        typical_scale * trajectory.subject(knots, 2),
    ]
    return (model.stencils.root(rows, np.column_stack(curves)) ** 2).mean(axis=0) + _FLOOR
