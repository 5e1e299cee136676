"""Where to evaluate each subject's effects.

Its scales, s_i and σ_i, are taken by their normal scores, on Gauss-Hermite nodes that follow their
posterior. Given a node the other effects are normal, and get points in opposite pairs with the
right covariance. Most of the noise that is left would come from the hazard at the event, so the
points are stratified along the direction that moves it. Each subject has points of its own.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.engines.kernels.population import Population
from tbwiv_core.engines.kernels.simd import LANES, aligned_zeros, blocked
from tbwiv_core.engines.laplace.kernels.arrays import Cubature

_LEAST_WEIGHT = 1e-4  # of a node, over that of the heaviest
_LEAST_SETS, _SETS = 8, 32  # blocks with points of their own, after which they repeat
_NARROWING = 0.15  # a proposal keeps at least this much of its variance in one adaptation
_LONGEST_SHIFT = 3.0
_RANDOM_NODES, _RANDOM_POINTS = 8, 32
_WIDENING = 1.2  # of random nodes, so that their tails cover those of the scales' posterior


@dataclass(frozen=True, eq=False)
class Proposal:
    """One row a subject: the ``centre`` and Cholesky ``root`` of its scores, and for its points
    the ``mirror`` that turns their first axis to the event's direction, and their ``shift``."""

    centre: Floats
    root: Floats
    mirror: Floats
    shift: Floats

    @classmethod
    def prior(cls, population: Population, subjects: int) -> "Proposal":
        scales, effects = scale_count(population), population.at.correlation - population.at.sd
        root = np.tile(np.eye(scales), (subjects, 1, 1))
        return cls(np.zeros((subjects, scales)), root, *np.zeros((2, subjects, effects)))

    def following(self, nodes: Floats, mass: Floats) -> "Proposal":
        """With the moments of each subject's ``mass`` on the standard nodes."""
        mean = mass @ nodes
        variance = np.einsum("ig,gj,gk->ijk", mass, nodes, nodes) - mean[:, :, None] * mean[:, None]
        values, axes = np.linalg.eigh(variance)
        variance = (axes * values.clip(min=_NARROWING)[:, None]) @ axes.mT
        centre = self.centre + np.matvec(self.root, mean)
        return replace(self, centre=centre, root=self.root @ np.linalg.cholesky(variance))

    def facing(self, direction: Floats) -> "Proposal":
        """The first axis goes to the direction or its opposite, whichever is further."""
        mirror = direction * np.where(direction[:, :1] < 0, -1, 1)
        mirror[:, 0] += np.linalg.norm(direction, axis=1)
        length = np.linalg.norm(mirror, axis=1, keepdims=True).clip(min=1e-100)
        return replace(self, mirror=np.sqrt(2) * mirror / length)

    def shifted(self, mean_z: Floats) -> "Proposal":
        length = np.linalg.norm(mean_z, axis=1, keepdims=True)
        return replace(self, shift=mean_z / (length / _LONGEST_SHIFT).clip(min=1))


def scale_count(population: Population) -> int:
    return population.local_global + (population.subject_noise or population.location_scale)


@dataclass(frozen=True, eq=False)
class Rule:
    """About so many ``points`` for each subject, on ``order`` nodes along each of its scales."""

    population: Population
    points: int
    order: int
    seed: int

    @cached_property
    def _grid(self) -> tuple[Floats, Floats]:
        line = zip(*np.polynomial.hermite_e.hermegauss(self.order), strict=True)
        grid = np.array(list(product(line, repeat=scale_count(self.population))))
        grid = grid.reshape(len(grid), scale_count(self.population), 2)
        weights = grid[:, :, 1].prod(axis=1)
        kept = np.argsort(-weights, stable=True)[: np.sum(weights > _LEAST_WEIGHT * weights.max())]
        return grid[kept, :, 0], weights[kept] / weights[kept].sum()

    @property
    def nodes(self) -> Floats:
        """Standard normal ones, as (node, scale), the heaviest first."""
        return self._grid[0]

    @cached_property
    def counts(self) -> Ints:
        """Of each node's points. Where s_i is large the hazard varies more, and needs more."""
        nodes, weights = self._grid
        share = weights**0.8 * (np.exp(0.7 * nodes[:, 0]) if self.population.local_global else 1)
        return 2 * np.rint(self.points / 2 * share / share.sum()).astype(int).clip(min=1)

    def cubature(self, proposal: Proposal) -> Cubature:
        rng = np.random.default_rng(self.seed)
        subjects, effects = min(len(proposal.shift), _SETS * LANES), proposal.shift.shape[1]
        shape = max(subjects, _LEAST_SETS * LANES), effects
        drawn = np.hstack([_normal_points(*shape, count // 2, rng) for count in self.counts])
        return Cubature(
            *self.placed(proposal),
            start=np.r_[0, self.counts.cumsum()],
            points=blocked(drawn),
            mirror=blocked(proposal.mirror),
            shift=blocked(proposal.shift),
            uniform=blocked(rng.random(len(drawn))),
        )

    def placed(self, proposal: Proposal) -> tuple[Floats, Floats, Floats]:
        """The nodes' scales, noise scores and log weights."""
        nodes, weights = self._grid
        return _placed(self.population, proposal, nodes, np.log(weights / self.counts))


def random_cubature(
    population: Population, proposal: Proposal, rng: np.random.Generator
) -> Cubature:
    """Return fresh random nodes and points, from which one draw of the effects can be chosen.

    A rule's own would give every posterior draw the same few values to choose among.
    """
    subjects, effects = proposal.shift.shape
    scales = scale_count(population)
    node_count = _RANDOM_NODES if scales else 1
    strata = (
        np.array([rng.permutation(node_count) for _ in range(scales)]).reshape(-1, node_count).T
    )
    normal = ndtri((strata + rng.random((subjects, node_count, scales))) / node_count)
    nodes = _WIDENING * normal
    log_weights = (normal**2 - nodes**2).sum(axis=2) / 2

    sets = min(subjects // LANES, _SETS)
    points = aligned_zeros(sets, _RANDOM_POINTS, effects)
    points[:, ::2] = rng.standard_normal(points[:, ::2].shape)
    points[:, 1::2] = -points[:, ::2]
    return Cubature(
        *_placed(population, proposal, nodes, log_weights),
        start=np.arange(0, _RANDOM_POINTS + 1, _RANDOM_POINTS // node_count),
        points=points,
        mirror=blocked(proposal.mirror),
        shift=blocked(proposal.shift),
        uniform=blocked(rng.random(sets * LANES)),
    )


def _placed(
    population: Population, proposal: Proposal, nodes: Floats, log_weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Move standard normal nodes to each subject's proposal, as ``Rule.placed`` describes."""
    scores = proposal.centre[:, None] + nodes @ proposal.root.mT
    stretch = np.log(proposal.root.diagonal(axis1=1, axis2=2)).sum(axis=1, keepdims=True)
    log_weight = log_weights + stretch + (nodes**2 - scores**2).sum(axis=2) / 2
    scale, noise_score = np.ones_like(log_weight), scores[:, :, -1:].sum(axis=2)
    if population.local_global:  # the half-normal's quantile
        scale = -ndtri_exp(log_ndtr(-scores[:, :, 0].clip(min=-6)) - np.log(2))
    return blocked(scale), blocked(noise_score), blocked(log_weight)


def _normal_points(subjects: int, effects: int, pairs: int, rng: np.random.Generator) -> Floats:
    """As (subject, point, effect). If they are too few, their covariance is left as drawn."""
    half = rng.standard_normal((subjects, pairs, effects))
    half[:, :, 0] = ndtri((np.arange(pairs) + rng.random((subjects, pairs))) / (2 * pairs))
    if pairs >= effects:
        half = half @ np.linalg.inv(np.linalg.cholesky(half.mT @ half / pairs)).mT
    return np.hstack([half, -half])
