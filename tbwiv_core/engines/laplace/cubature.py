"""Where to evaluate each subject's effects: adaptive quadrature, with antithetic points.

A subject's scales, s_i and σ_i, are taken by their normal scores, on Gauss-Hermite nodes that
follow their posterior. Given a node the other effects are normal, and get points in opposite pairs
with the right covariance. Most of the noise that is left would come from the hazard at the event,
so the points are stratified along the direction that moves it. Each subject has points of its own.
See docs/mathematics.md#each-subjects-integral.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.engines.kernels.population import PopulationModel
from tbwiv_core.engines.kernels.simd import LANES, aligned_zeros, blocked
from tbwiv_core.engines.laplace.kernels.arrays import Cubature

_LEAST_WEIGHT = 1e-4  # of a node, over that of the heaviest
_LEAST_SETS, _MOST_SETS = 8, 32  # blocks with points of their own, after which they repeat
_NARROWING = 0.15  # a proposal keeps at least this much of its variance in one adaptation
_LONGEST_SHIFT = 3.0
_RANDOM_NODES = 8
_RANDOM_POINTS = 32
_WIDENING = 1.2  # of random nodes, so that their tails cover those of the scales' posterior


@dataclass(frozen=True, eq=False)
class SubjectProposal:
    """How the standard nodes and points are moved to each subject's posterior, one row a subject.

    Attributes:
        centre, root: The mean and Cholesky factor of a normal approximation to its scales' scores.
        householder: The reflection that turns its points' first axis to the direction that moves
            the hazard at its exit.
        shift: What is then added to its points.
    """

    centre: Floats
    root: Floats
    householder: Floats
    shift: Floats

    @classmethod
    def prior(cls, population: PopulationModel, subjects: int) -> "SubjectProposal":
        """Return the proposal that leaves the standard nodes and points where they are."""
        scales = scale_count(population)
        effects = population.at.correlation - population.at.sd
        root = np.tile(np.eye(scales), (subjects, 1, 1))
        return cls(np.zeros((subjects, scales)), root, *np.zeros((2, subjects, effects)))

    def with_moments(self, nodes: Floats, probability: Floats) -> "SubjectProposal":
        """Return the proposal with the mean and variance of each subject's scores.

        ``nodes`` are the standard ones, as (node, scale), and ``probability`` is (subject, node).
        """
        mean = probability @ nodes
        second_moment = np.einsum("ig,gj,gk->ijk", probability, nodes, nodes)
        variance = second_moment - mean[:, :, None] * mean[:, None]
        values, axes = np.linalg.eigh(variance)
        variance = (axes * values.clip(min=_NARROWING)[:, None]) @ axes.mT
        centre = self.centre + np.matvec(self.root, mean)
        return replace(self, centre=centre, root=self.root @ np.linalg.cholesky(variance))

    def stratified_along(self, direction: Floats) -> "SubjectProposal":
        """Return the proposal with each subject's points stratified along its ``direction``.

        The first axis is reflected to that direction or its opposite, whichever is further from it.
        """
        householder = direction * np.where(direction[:, :1] < 0, -1, 1)
        householder[:, 0] += np.linalg.norm(direction, axis=1)
        length = np.linalg.norm(householder, axis=1, keepdims=True).clip(min=1e-100)
        return replace(self, householder=np.sqrt(2) * householder / length)

    def shifted(self, mean_z: Floats) -> "SubjectProposal":
        """Return the proposal with its points centred on ``mean_z``, or as near as is allowed."""
        length = np.linalg.norm(mean_z, axis=1, keepdims=True)
        return replace(self, shift=mean_z / (length / _LONGEST_SHIFT).clip(min=1))


def scale_count(population: PopulationModel) -> int:
    """Return how many scales each subject has, among s_i and σ_i: 0, 1 or 2."""
    return population.local_global + (population.subject_noise or population.location_scale)


@dataclass(frozen=True, eq=False)
class CubatureRule:
    """A rule of about so many ``points`` a subject, on ``order`` nodes along each scale."""

    population: PopulationModel
    points: int
    order: int
    seed: int

    @cached_property
    def _grid(self) -> tuple[Floats, Floats]:
        """The product grid's nodes and weights, the heaviest first, without the negligible ones."""
        line = zip(*np.polynomial.hermite_e.hermegauss(self.order), strict=True)
        grid = np.array(list(product(line, repeat=scale_count(self.population))))
        grid = grid.reshape(len(grid), scale_count(self.population), 2)
        weights = grid[:, :, 1].prod(axis=1)
        kept_count = np.sum(weights > _LEAST_WEIGHT * weights.max())
        kept = np.argsort(-weights, stable=True)[:kept_count]
        return grid[kept, :, 0], weights[kept] / weights[kept].sum()

    @property
    def nodes(self) -> Floats:
        """The standard normal nodes, as (node, scale), the heaviest first."""
        return self._grid[0]

    @cached_property
    def counts(self) -> Ints:
        """The number of points at each node.

        Where s_i is large the hazard varies more, and needs more.
        """
        nodes, weights = self._grid
        share = weights**0.8 * (np.exp(0.7 * nodes[:, 0]) if self.population.local_global else 1)
        return 2 * np.rint(self.points / 2 * share / share.sum()).astype(int).clip(min=1)

    def cubature(self, proposal: SubjectProposal) -> Cubature:
        """Return this rule's nodes and points under a proposal. The seed fixes the points."""
        rng = np.random.default_rng(self.seed)
        subjects = min(len(proposal.shift), _MOST_SETS * LANES)
        effects = proposal.shift.shape[1]
        shape = max(subjects, _LEAST_SETS * LANES), effects
        drawn = np.hstack([_normal_points(*shape, count // 2, rng) for count in self.counts])
        return Cubature(
            *self.placed(proposal),
            start=np.r_[0, self.counts.cumsum()],
            points=blocked(drawn),
            householder=blocked(proposal.householder),
            shift=blocked(proposal.shift),
            uniform=blocked(rng.random(len(drawn))),
        )

    def placed(self, proposal: SubjectProposal) -> tuple[Floats, Floats, Floats]:
        """Return the nodes' scales, noise scores and log weights under a proposal."""
        nodes, weights = self._grid
        return _placed_nodes(self.population, proposal, nodes, np.log(weights / self.counts))


def random_cubature(
    population: PopulationModel, proposal: SubjectProposal, rng: np.random.Generator
) -> Cubature:
    """Return fresh random nodes and points, from which one draw of the effects can be chosen.

    A rule's own would give every posterior draw the same few values to choose among.
    """
    subjects, effects = proposal.shift.shape
    scales = scale_count(population)
    node_count = _RANDOM_NODES if scales else 1
    permutations = [rng.permutation(node_count) for _ in range(scales)]
    strata = np.array(permutations).reshape(-1, node_count).T  # a Latin hypercube
    normal = ndtri((strata + rng.random((subjects, node_count, scales))) / node_count)
    nodes = _WIDENING * normal
    log_weights = (normal**2 - nodes**2).sum(axis=2) / 2

    sets = min(subjects // LANES, _MOST_SETS)
    points = aligned_zeros(sets, _RANDOM_POINTS, effects)
    points[:, ::2] = rng.standard_normal(points[:, ::2].shape)
    points[:, 1::2] = -points[:, ::2]
    return Cubature(
        *_placed_nodes(population, proposal, nodes, log_weights),
        start=np.arange(0, _RANDOM_POINTS + 1, _RANDOM_POINTS // node_count),
        points=points,
        householder=blocked(proposal.householder),
        shift=blocked(proposal.shift),
        uniform=blocked(rng.random(sets * LANES)),
    )


def _placed_nodes(
    population: PopulationModel, proposal: SubjectProposal, nodes: Floats, log_weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Move standard normal nodes to each subject's proposal.

    Return the ``scale``, ``noise_score`` and ``log_weight`` of a ``Cubature``.
    """
    scores = proposal.centre[:, None] + nodes @ proposal.root.mT
    log_jacobian = np.log(proposal.root.diagonal(axis1=1, axis2=2)).sum(axis=1, keepdims=True)
    log_weight = log_weights + log_jacobian + (nodes**2 - scores**2).sum(axis=2) / 2
    scale = np.ones_like(log_weight)
    noise_score = scores[:, :, -1:].sum(axis=2)
    if population.local_global:  # the half-normal's quantile
        scale = -ndtri_exp(log_ndtr(-scores[:, :, 0].clip(min=-6)) - np.log(2))
    return blocked(scale), blocked(noise_score), blocked(log_weight)


def _normal_points(subjects: int, effects: int, pairs: int, rng: np.random.Generator) -> Floats:
    """Return opposite pairs of standard normal points, as (subject, point, effect).

    They are stratified on the first axis. Their covariance is made exactly the identity, unless
    there are too few pairs for that.
    """
    half = rng.standard_normal((subjects, pairs, effects))
    half[:, :, 0] = ndtri((np.arange(pairs) + rng.random((subjects, pairs))) / (2 * pairs))
    if pairs >= effects:
        half = half @ np.linalg.inv(np.linalg.cholesky(half.mT @ half / pairs)).mT
    return np.hstack([half, -half])
