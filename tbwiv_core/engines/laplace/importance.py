"""Importance sampling, which corrects the approximation and measures the error that is left.

Each draw from the approximation is weighted by the posterior's density over the approximation's.
The weights are Pareto smoothed (Vehtari, Simpson, Gelman, Yao and Gabry 2024).
See docs/mathematics.md#importance-sampling.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.common.lazy_arviz import arviz
from tbwiv_core.engines.checks import LIMITS
from tbwiv_core.engines.laplace.marginal import MarginalPosterior
from tbwiv_core.engines.laplace.nested_laplace import NestedLaplace
from tbwiv_core.engines.laplace.proposal import ImportanceProposal

_BATCH = 300  # draws
_MOST_DRAWS = 4500
_HOPELESS = 3.0  # times the most draws, if the errors so far say that so many would be needed
_TAIL = 0.025  # the probability beyond each 95% limit
_EDGE = 0.02  # of the draws, at each end
_LEAST_EFFECTIVE = 100  # draws, in a sample whose weights are too uneven to use as they are


@dataclass(frozen=True, eq=False)
class WeightedSample:
    """Draws of the population parameters, one a row, each with the log of its importance ratio."""

    points: Floats
    log_ratios: Floats

    @cached_property
    def _smoothed(self) -> tuple[Floats, float]:
        """The Pareto-smoothed weights and their Pareto k. An impossible draw weighs 0."""
        is_possible = np.isfinite(self.log_ratios)
        if is_possible.sum() < _LEAST_EFFECTIVE:
            raise FitFailure("its posterior could not be computed where it seemed to lie")
        with np.errstate(all="ignore"):
            log_weights, pareto_k = arviz().psislw(self.log_ratios[is_possible])
        weights = np.zeros(len(self.points))
        weights[is_possible] = softmax(log_weights)
        return weights, float(pareto_k)

    @property
    def weights(self) -> Floats:
        """The smoothed weights, which sum to 1."""
        return self._smoothed[0]

    def errors(self, places: Ints) -> dict[str, float]:
        """Return the weights' Pareto k, and the worst Monte Carlo errors among these parameters."""
        by_parameter = [_errors_in_sds(self.points[:, place], self.weights) for place in places]
        mean_error, limit_error = np.max(by_parameter, axis=0).tolist()
        return {"mean_error": mean_error, "limit_error": limit_error, "pareto_k": self._smoothed[1]}

    def edge_share(self, place: int) -> float:
        """Return the weight of the draws furthest out in this parameter, on the heavier side.

        If the approximation's range holds the posterior, they have far less than their share.
        """
        weights = self.weights[np.argsort(self.points[:, place])]
        outermost = round(_EDGE * len(weights))
        return float(max(weights[:outermost].sum(), weights[-outermost:].sum()))

    def resample(self, count: int, along: int, rng: np.random.Generator) -> Floats:
        """Return so many equally weighted draws, stratified ``along`` one parameter."""
        order = np.argsort(self.points[:, along])
        cumulative = self._usable_weights()[order].cumsum()
        shares = (np.arange(count) + rng.random()) / max(count, 1)
        chosen = order[np.searchsorted(cumulative, shares * cumulative[-1])]
        return self.points[rng.permutation(chosen)]

    def _usable_weights(self) -> Floats:
        """Return the weights, flattened by a power if a few draws would otherwise stand for all.

        Such a fit fails its checks. Flattening still removes the draws that fit the data wildly.
        """
        weights = self.weights
        power = 1.0
        log_ratios = np.where(np.isfinite(self.log_ratios), self.log_ratios, -np.inf)
        while 1 / (weights @ weights) < _LEAST_EFFECTIVE and power > 1e-3:
            power *= 0.8
            weights = softmax(power * log_ratios)
        return weights


class _Target:
    """The log posterior up to a constant, evaluated cheaply for rows of points all along a profile.

    The rough rule is right only near a point where the fine one has calibrated it. So each draw
    takes the calibration of the profile's nearest point, and neighbouring calibrations are made to
    agree halfway between their points.
    """

    def __init__(self, marginal: MarginalPosterior, nested: NestedLaplace, focus: int) -> None:
        self._marginal = marginal
        self._calibrations = nested.calibrations
        self._focus = focus
        halfway = (nested.centres[:-1] + nested.centres[1:]) / 2
        self._borders = halfway[:, focus]
        jumps = np.zeros(len(halfway))
        for border, point in enumerate(halfway):
            before = self._log_densities(border, point[None])[0]
            after = self._log_densities(border + 1, point[None])[0]
            if np.isfinite([before, after]).all():
                jumps[border] = before - after
        self._offsets = np.r_[0, jumps.cumsum()]

    def __call__(self, points: Floats) -> Floats:
        nearest = np.searchsorted(self._borders, points[:, self._focus])
        values = self._offsets[nearest]
        for number in np.unique(nearest):
            rows = nearest == number
            values[rows] += self._log_densities(number, points[rows])
        return values

    def _log_densities(self, number: int, points: Floats) -> Floats:
        """Return each row's log posterior, under the calibration of this number."""
        with self._marginal.preserving_state():
            self._marginal.use_calibration(self._calibrations[number])
            return self._marginal.log_densities(points)


def importance_sample(proposal: ImportanceProposal, rng: np.random.Generator) -> WeightedSample:
    """Draw in batches until the errors are within their limits, or plainly never will be."""
    target = _Target(proposal.marginal, proposal.approximations[0], proposal.focus)
    points = np.zeros((0, len(proposal.modes[0].point)))
    log_ratios = np.zeros(0)
    while True:
        fresh, log_proposal = proposal.draws(_BATCH, rng)
        points = np.vstack([points, fresh])
        log_ratios = np.r_[log_ratios, target(fresh) - log_proposal]
        sample = WeightedSample(points, log_ratios)
        if len(points) >= 2 * _BATCH and _is_finished(sample, proposal.reported):
            return sample


def _is_finished(sample: WeightedSample, reported: Ints) -> bool:
    """Return whether the errors are within their limits, or more draws are not worth taking."""
    errors = sample.errors(reported)
    draws = len(sample.points)
    has_enough_for_its_tail = errors["pareto_k"] < 1 - 1 / np.log10(draws)  # as that paper advises
    if has_enough_for_its_tail and all(LIMITS[name].allows(errors[name]) for name in errors):
        return True
    needed = draws * (errors["mean_error"] / LIMITS["mean_error"].value) ** 2
    return draws >= _MOST_DRAWS or not needed < _HOPELESS * _MOST_DRAWS


def _errors_in_sds(values: Floats, weights: Floats) -> tuple[float, float]:
    """Return the Monte Carlo errors of the weighted mean and of the worse 95% limit.

    A limit's is that of the share of the weight beyond it, read off the quantile function.
    """
    order = np.argsort(values)
    values, weights = values[order], weights[order]
    deviations = values - weights @ values
    sd = np.sqrt(weights @ deviations**2)
    if not sd > 0:
        return np.inf, np.inf

    cumulative = weights.cumsum() - weights / 2
    limit_errors = []
    for share in (_TAIL, 1 - _TAIL):
        share_error = np.linalg.norm(weights * ((cumulative <= share) - share))
        below, above = np.interp([share - share_error, share + share_error], cumulative, values)
        limit_errors.append((above - below) / 2)
    return float(np.linalg.norm(weights * deviations) / sd), float(max(limit_errors) / sd)
