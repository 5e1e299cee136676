"""A design's subjects, ready to be integrated by a rough rule and by a fine one.

The rough rule serves where only differences matter, and the fine one sets it right at a few points.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from tbwiv_core.basis.splines import DEGREE, uniform_bsplines
from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.packed_data import pack, subject_order
from tbwiv_core.engines.kernels.packed_hazard import pack_hazard
from tbwiv_core.engines.kernels.simd import LANES, unblocked
from tbwiv_core.engines.laplace.cubature import Proposal, Rule, random_cubature, scale_count
from tbwiv_core.engines.laplace.integrator import Integrator, RuleIntegrator, Threads
from tbwiv_core.engines.laplace.kernels import compiled
from tbwiv_core.engines.laplace.kernels.arrays import Results
from tbwiv_core.engines.vectors import effects_of
from tbwiv_core.model.design import Design
from tbwiv_core.model.hazard.term import Feature
from tbwiv_core.model.marker.trajectory import Effects

_FEWER_PANELS = 3
_PIECES_A_FUNCTION = 1.6
_LEAST_PAIRS = 8
_FINE_POINTS = 64
_ORDERS = 5, 7  # of the rough and the fine rule, along each scale
# Where the hazard has σ_i, survival falls off a cliff in it, which few visits do not locate.
_SCATTER_ORDERS = 13, 17
_POINTS_TO_CHOOSE_FROM = 8
_ADAPTATIONS = 4


class Subjects:
    """``places`` takes results from the blocks' order to the design's."""

    def __init__(self, design: Design, seed: int, threads: Threads) -> None:
        order, self._threads, self._seed = subject_order(design), threads, seed
        self.places, self._packed = np.argsort(order), pack(design, own_squares=True)
        self._coarse = self._packed._replace(survival=pack_hazard(_coarser(design), order))
        self.population = self._packed.population
        self.proposal = Proposal.prior(self.population, len(self._packed.marker.zy) * LANES)
        self._at_event = np.zeros_like(self.proposal.shift)
        if not self.population.loaded:  # the others have few effects, and little noise
            self._at_event[: len(order)] = _at_event(design)[order]
        has_scatter = any(term.feature == Feature.NOISE for term in design.model.terms.values())
        is_only_scale = self.population.subject_noise and not self.population.local_global
        self._orders = _SCATTER_ORDERS if has_scatter and is_only_scale else _ORDERS
        self.refine(1)

    def refine(self, factor: float, rough_power: float = 0.5) -> None:
        """Give the fine rule this many times its usual points, and the rough one a power of it."""
        self.rough = self.rough_integrator(factor**rough_power)
        self.fine = self.integrator(round(factor * _FINE_POINTS), self._orders[1])

    def rough_integrator(self, factor: float = 1) -> RuleIntegrator:
        effects = self.proposal.shift.shape[1]
        pairs = max(_LEAST_PAIRS, effects + 2) + 4 * scale_count(self.population)
        return self.integrator(round(2 * pairs * factor), self._orders[0], coarse=True)

    def integrator(self, points: int, order: int, *, coarse: bool = False) -> RuleIntegrator:
        rule = Rule(self.population, points, order, self._seed)
        return RuleIntegrator(
            self._coarse if coarse else self._packed, rule, self.proposal, self._threads
        )

    def propose(self, proposal: Proposal) -> None:
        self.proposal = proposal
        self.rough.propose(proposal)
        self.fine.propose(proposal)

    def follow(self, integrator: RuleIntegrator) -> None:
        self.propose(integrator.better_proposal(self._at_event))

    def adapt_to(self, theta: Floats) -> None:
        for _ in range(_ADAPTATIONS):
            self.fine.run(theta)
            self.follow(self.fine)

    def log_posterior(self, theta: Floats, integrator: RuleIntegrator) -> float:
        """Return θ's, up to a constant. With no gradient, it takes about half as long."""
        joint = integrator.run(theta, choosing=True).joint.ravel()[: len(self.places)]
        return float(joint.sum()) + compiled.prior(self.population, theta, np.zeros(len(theta)))

    def noise(self, theta: Floats) -> Floats:
        """Each subject's error in its score under the fine rule, from two sets of points."""
        first = self.fine.run(theta, turn=1).scores.copy()
        first -= self.fine.run(theta).scores
        return first.reshape(-1, len(theta))[: len(self.places)] / np.sqrt(2)

    def outcomes(
        self, thetas: Floats, centre: Floats, rough: RuleIntegrator, tick: Callable[[], None]
    ) -> Floats:
        """log p(outcome | readings, θ), as (draw, subject). The proposal suits the ``centre``."""

        def by(integrator: RuleIntegrator, theta: Floats) -> Floats:
            integrator.run(theta, choosing=True)
            return integrator.outcomes()[self.places]

        correction = by(self.fine, centre) - by(rough, centre)
        found = np.empty((len(thetas), len(self.places)), np.float32)
        for row, theta in enumerate(thetas):
            tick()
            found[row] = by(rough, theta) + correction
        return found

    def effects(
        self, thetas: Floats, rng: np.random.Generator, tick: Callable[[], None]
    ) -> tuple[Floats, Floats]:
        """Draw b for each θ, by importance resampling among fresh points.

        Also return the log-likelihood of each outcome given it.
        """
        fresh = partial(random_cubature, self.population, self.proposal, rng)
        integrator = Integrator(self._packed, fresh(), self._threads)

        def choose(row: int) -> Results:
            integrator.take(fresh())
            return integrator.run(thetas[row], choosing=True)

        return self._chosen_effects(thetas, choose, tick)

    def rough_effects(self, thetas: Floats, tick: Callable[[], None]) -> Floats:
        """Draw b among a few fixed points. That shows how subjects differ, but gives no bands."""
        integrator = self.integrator(_POINTS_TO_CHOOSE_FROM, 3)

        def choose(row: int) -> Results:
            return integrator.run(thetas[row], choosing=True, turn=row)

        return self._chosen_effects(thetas, choose, tick)[0]

    def _chosen_effects(
        self, thetas: Floats, choose: Callable[[int], Results], tick: Callable[[], None]
    ) -> tuple[Floats, Floats]:
        size = self.proposal.shift.shape[1] + self.population.subject_noise
        effects = np.empty((len(thetas), len(self.places), size), np.float32)
        outcomes = np.empty(effects.shape[:2], np.float32)
        for row, theta in enumerate(thetas):
            tick()
            chosen = unblocked(choose(row).chosen)[self.places]
            effects[row] = effects_of(self.population, theta, chosen[:, :-2], chosen[:, -2])
            outcomes[row] = chosen[:, -1]
        return effects, outcomes


def _at_event(design: Design) -> Floats:
    """Each subject's basis at its exit: its curvature if the hazard has that, or else its level."""
    basis = design.model.trajectory.subject
    for term in design.model.terms.values():
        if term.feature == Feature.ROOT:
            return basis(term.lagged(design.followup), 2)
    return basis(design.followup)


def _coarser(design: Design) -> Design:
    """With fewer panels, and the subjects' basis on fewer knots if it has many."""
    model, trajectory = design.model, design.model.trajectory
    edges, basis = model.panel_edges, trajectory.subject
    places = np.linspace(0, len(edges) - 1, max(4, (len(edges) - 1) // _FEWER_PANELS) + 1)
    pieces = len(trajectory.mean.breaks) - 1
    splines = uniform_bsplines(
        model.domain, DEGREE + pieces * math.ceil(_PIECES_A_FUNCTION * basis.size / pieces)
    )
    if trajectory.effects == Effects.LOCAL_GLOBAL and splines.size < len(basis.coefficients):
        trajectory = replace(trajectory, subject=splines.mixed(splines.coefficients_of(basis)))
    edges = np.interp(places, np.arange(len(edges)), edges)
    return replace(design, model=replace(model, trajectory=trajectory, panel_edges=edges))
