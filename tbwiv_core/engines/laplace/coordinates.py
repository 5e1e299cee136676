"""The coordinates in which the posterior is approximated, chosen to make it nearly normal.

They are the kernels' population vector, but for SMRE's transform and three changes:

- The P-spline has τ_k in place of its log. The data often allow it to be 0, a long tail for a log.
- α₂ is multiplied by ρ, the root mean square of WIV that the effects' SDs imply. The data fix that
  product better than either, and the baseline then follows it in a straight line.
- Under the learned noise, each other α is per SD of its term, so that all are of about one size.
"""

import numpy as np

from tbwiv_core.common.arrays import Bools, Floats, Ints
from tbwiv_core.engines.conditional_mode import conditional_mode
from tbwiv_core.engines.kernels.packed_data import pack
from tbwiv_core.engines.kernels.population import Population, in_each_cause
from tbwiv_core.engines.kernels.smre_transform import transform_for
from tbwiv_core.engines.laplace.kernels import compiled
from tbwiv_core.engines.starts import starting_points
from tbwiv_core.model.design import Design
from tbwiv_core.model.hazard.term import Feature
from tbwiv_core.model.marker.trajectory import LINE, Effects
from tbwiv_core.model.start import smooth_mean

_TIMES = 24
_FLOOR = 1e-12
_LONGEST_SHARE = 0.5


class Coordinates:
    def __init__(self, design: Design, population: Population) -> None:
        self._transform, self._at = transform_for(design), population.at
        self._is_smre = population.multiplicative
        self._scales = slice(self._at.sd + LINE, self._at.correlation * population.local_global)
        self._sds = slice(self._at.sd, self._at.correlation)
        self._wiv: Ints | None = None
        self._wiv_place: int | None = None
        term = design.model.terms.get("wiv")
        if term and term.feature == Feature.ROOT:
            self._wiv_place = self._at.alpha + design.model.places["wiv"].start
        if self._wiv_place is not None and not population.loaded:
            self._wiv = in_each_cause(self._at, self._wiv_place, self._wiv_place + 1).ravel()
            self._loads = _mean_squares(design)
        self._units = np.ones(self._at.size)
        alphas = in_each_cause(self._at, self._at.alpha, self._at.baseline)
        self._units[alphas] = design.model.alpha_units
        if self._wiv is not None:
            self._units[self._wiv] = 1
        self._design, self._population = design, population

    @property
    def has_curvature(self) -> bool:
        return self._wiv_place is not None

    def start(self) -> Floats:
        """Return a point from which to climb. SMRE has several modes, so it needs a good one."""
        if self._is_smre:
            mode, _ = conditional_mode(self._design, pack(self._design), np.random.default_rng(0))
            return mode * self._units
        (start,) = starting_points(self._design, self._population, self._transform)
        start[self._scales] = np.exp(start[self._scales])
        return start

    def vectors(self, points: Floats) -> tuple[Floats, Floats]:
        """θ for each row, and the log Jacobian. Only the size of τ_k counts, and not its sign."""
        theta, log_jacobians = np.array(points / self._units, order="C"), np.zeros(len(points))
        if self._is_smre:
            compiled.transform_rows(self._transform, self._at, theta, log_jacobians)
        theta[:, self._scales] = np.log(np.abs(points[:, self._scales]))
        if self._wiv is not None:
            size = np.sqrt(self._squares(theta).sum(axis=1))
            theta[:, self._wiv] /= size[:, None]
            log_jacobians -= len(self._wiv) * np.log(size)
        return theta, log_jacobians - theta[:, self._scales].sum(axis=1)

    def vector(self, point: Floats) -> Floats:
        return self.vectors(point[None])[0][0]

    def are_possible(self, points: Floats) -> Bools:
        """Whether each row has every τ_k above 0."""
        return np.asarray((points[:, self._scales] > 0).all(axis=1))

    def folded(self, point: Floats) -> Floats:
        """Return the same model with every τ_k positive. A long step can take one across 0."""
        point = point.copy()
        point[self._scales] = np.abs(point[self._scales])
        return point

    def wiv_sizes(self, points: Floats) -> Floats:
        """Return ρ for each row, by which the point's α₂ exceeds θ's. It is 1 if there is none."""
        if self._wiv_place is None:
            return np.ones(len(points))
        return points[:, self._wiv_place] / self.vectors(points)[0][:, self._wiv_place]

    def within_reach(self, point: Floats, steps: Floats) -> Floats:
        """These columns, shortened where they would take a τ_k close to 0."""
        shares = np.abs(steps[self._scales] / point[self._scales, None])
        return steps / (shares.max(axis=0, initial=0) / _LONGEST_SHARE).clip(min=1)

    def pulled_back(self, point: Floats, gradients: Floats) -> Floats:
        """Each row, a gradient in θ, becomes one in the point and gains the log Jacobian's."""
        if self._is_smre:
            compiled.pull_back(self._transform, self._at, self.vector(point), gradients)
        if self._wiv is not None:
            (squares,) = self._squares((theta := self.vector(point))[None])
            d_log_size = -len(self._wiv) - gradients[:, self._wiv] @ theta[self._wiv]
            gradients[:, self._sds] += np.outer(d_log_size, squares[1:] / squares.sum())
            gradients[:, self._wiv] /= np.sqrt(squares.sum())
        gradients[:, self._scales] = (gradients[:, self._scales] - 1) / point[self._scales]
        gradients /= self._units
        return gradients

    def _squares(self, theta: Floats) -> Floats:
        """The parts of ρ² for each row: the mean's, then each effect's."""
        return self._loads * np.column_stack([np.ones(len(theta)), np.exp(2 * theta[:, self._sds])])


def _mean_squares(design: Design) -> Floats:
    """Over event times, the WIV² of a rough mean, and of each effect at an SD of 1."""
    model, trajectory = design.model, design.model.trajectory
    times = np.quantile(design.followup[design.event > 0], (np.arange(_TIMES) + 0.5) / _TIMES)
    knots, rows = model.stencils.knots, model.terms["wiv"].rows(model.stencils, times)
    typical_scale = model.spec.priors.local_sd if trajectory.effects == Effects.LOCAL_GLOBAL else 1
    curves = [
        trajectory.mean(knots, 2) @ smooth_mean(design)[1],
        typical_scale * trajectory.subject(knots, 2),
    ]
    return (model.stencils.root(rows, np.column_stack(curves)) ** 2).mean(axis=0) + _FLOOR
