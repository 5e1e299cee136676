"""Every subject's integral over its effects, by a rough rule and by a fine one.

The rough rule serves where only differences matter, and the fine one corrects it at a few points.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from tbwiv_core.basis.splines import DEGREE, uniform_bsplines
from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.conversion import effects_of
from tbwiv_core.engines.kernels.packed_data import pack, subject_order
from tbwiv_core.engines.kernels.packed_hazard import pack_hazard
from tbwiv_core.engines.kernels.simd import LANES, unblocked
from tbwiv_core.engines.laplace.cubature import (
    CubatureRule,
    SubjectProposal,
    random_cubature,
    scale_count,
)
from tbwiv_core.engines.laplace.integrator import Integrator, RuleIntegrator, Threads
from tbwiv_core.engines.laplace.kernels import compiled
from tbwiv_core.engines.laplace.kernels.arrays import IntegralResults
from tbwiv_core.model.design import Design
from tbwiv_core.model.hazard.term import Feature
from tbwiv_core.model.marker.trajectory import Effects

_FEWER_PANELS = 3  # the rough rule has so many times fewer panels in the hazard's quadrature
_PIECES_A_FUNCTION = 1.6  # of the rough rule's spline, for each function of the subject basis
_LEAST_PAIRS = 8  # of opposite points in the rough rule
_FINE_POINTS = 64
_ORDERS = 5, 7  # of the rough and the fine rule, along each scale
# Where the hazard has σ_i, survival falls off a cliff in it, which few visits do not locate.
_SCATTER_ORDERS = 13, 17
_POINTS_TO_CHOOSE_FROM = 8
_ADAPTATIONS = 4


class SubjectIntegrals:
    """A design's integrals over its subjects' effects, and the proposal that they share.

    Attributes:
        rough, fine: The two rules' integrators.
        proposal: Where both put each subject's nodes and points.
        places: The index that takes results from the blocks' order to the design's.
    """

    def __init__(self, design: Design, seed: int, threads: Threads) -> None:
        order = subject_order(design)
        self._threads = threads
        self._seed = seed
        self.places = np.argsort(order)
        self._packed = pack(design, squares_by_subject=True)
        self._coarse = self._packed._replace(survival=pack_hazard(_coarser(design), order))
        self.population = self._packed.population
        self.proposal = SubjectProposal.prior(self.population, len(self._packed.marker.zy) * LANES)
        self._at_event = np.zeros_like(self.proposal.shift)
        if not self.population.has_loading:  # the others have few effects, and little noise
            self._at_event[: len(order)] = _basis_at_exit(design)[order]
        has_scatter = any(term.feature == Feature.NOISE for term in design.model.terms.values())
        is_only_scale = self.population.subject_noise and not self.population.local_global
        self._orders = _SCATTER_ORDERS if has_scatter and is_only_scale else _ORDERS
        self.refine(1)

    def refine(self, factor: float, rough_power: float = 0.5) -> None:
        """Give the fine rule this many times its usual points, and the rough one a power of it."""
        self.rough = self.rough_integrator(factor**rough_power)
        self.fine = self.integrator(round(factor * _FINE_POINTS), self._orders[1])

    def rough_integrator(self, factor: float = 1) -> RuleIntegrator:
        """Return an integrator by the rough rule, with this many times its usual points."""
        effects = self.proposal.shift.shape[1]
        pairs = max(_LEAST_PAIRS, effects + 2) + 4 * scale_count(self.population)
        return self.integrator(round(2 * pairs * factor), self._orders[0], coarse=True)

    def integrator(self, points: int, order: int, *, coarse: bool = False) -> RuleIntegrator:
        """Return an integrator by a new rule. A ``coarse`` one has fewer panels and knots."""
        rule = CubatureRule(self.population, points, order, self._seed)
        return RuleIntegrator(
            self._coarse if coarse else self._packed, rule, self.proposal, self._threads
        )

    def propose(self, proposal: SubjectProposal) -> None:
        """Set where each subject's nodes and points lie, for both the rough and the fine rule."""
        self.proposal = proposal
        self.rough.propose(proposal)
        self.fine.propose(proposal)

    def follow(self, integrator: RuleIntegrator) -> None:
        """Move the proposal to the subjects' posteriors in this integrator's last run."""
        self.propose(integrator.better_proposal(self._at_event))

    def adapt_to(self, theta: Floats) -> None:
        """Fit the proposal to the subjects' posteriors at θ, in a few rounds."""
        for _ in range(_ADAPTATIONS):
            self.fine.run(theta)
            self.follow(self.fine)

    def log_posterior(self, theta: Floats, integrator: RuleIntegrator) -> float:
        """Return θ's marginal log posterior, up to a constant.

        It is computed with no gradient, which takes about half as long.
        """
        joint = integrator.run(theta, resampling=True).joint.ravel()[: len(self.places)]
        return float(joint.sum()) + compiled.prior(self.population, theta, np.zeros(len(theta)))

    def score_errors(self, theta: Floats) -> Floats:
        """Return the error of each subject's score under the fine rule, as (subject, parameter).

        It is estimated from the difference between two sets of points.
        """
        difference = self.fine.run(theta, set_offset=1).scores.copy()
        difference -= self.fine.run(theta).scores
        return difference.reshape(-1, len(theta))[: len(self.places)] / np.sqrt(2)

    def outcomes(
        self, thetas: Floats, centre: Floats, rough: RuleIntegrator, tick: Callable[[], None]
    ) -> Floats:
        """Return log p(outcome | readings, θ) for each row of θ, as (draw, subject).

        Each is by the ``rough`` integrator, corrected by its gap from the fine rule at the
        ``centre``, which is a θ that the proposal suits.
        """

        def outcomes_by(integrator: RuleIntegrator, theta: Floats) -> Floats:
            integrator.run(theta, resampling=True)
            return integrator.outcomes()[self.places]

        correction = outcomes_by(self.fine, centre) - outcomes_by(rough, centre)
        log_likelihoods = np.empty((len(thetas), len(self.places)), np.float32)
        for row, theta in enumerate(thetas):
            tick()
            with np.errstate(over="ignore"):  # a wild draw's may be −∞ in single precision
                log_likelihoods[row] = outcomes_by(rough, theta) + correction
        return log_likelihoods

    def effects(
        self, thetas: Floats, rng: np.random.Generator, tick: Callable[[], None]
    ) -> tuple[Floats, Floats]:
        """Draw b for each θ, by importance resampling among fresh points.

        Return b as (draw, subject, effect), and each outcome's log-likelihood given it.
        """
        fresh = partial(random_cubature, self.population, self.proposal, rng)
        integrator = Integrator(self._packed, fresh(), self._threads)

        def choose(row: int) -> IntegralResults:
            integrator.use_cubature(fresh())
            return integrator.run(thetas[row], resampling=True)

        return self._chosen_effects(thetas, choose, tick)

    def rough_effects(self, thetas: Floats, tick: Callable[[], None]) -> Floats:
        """Draw b among a few fixed points. That shows how subjects differ, but gives no bands."""
        integrator = self.integrator(_POINTS_TO_CHOOSE_FROM, 3)

        def choose(row: int) -> IntegralResults:
            return integrator.run(thetas[row], resampling=True, set_offset=row)

        return self._chosen_effects(thetas, choose, tick)[0]

    def _chosen_effects(
        self, thetas: Floats, choose: Callable[[int], IntegralResults], tick: Callable[[], None]
    ) -> tuple[Floats, Floats]:
        """Return the effects and log-likelihoods of the points that ``choose`` picks."""
        size = self.proposal.shift.shape[1] + self.population.subject_noise
        effects = np.empty((len(thetas), len(self.places), size), np.float32)
        outcomes = np.empty(effects.shape[:2], np.float32)
        for row, theta in enumerate(thetas):
            tick()
            chosen = unblocked(choose(row).chosen)[self.places]
            effects[row] = effects_of(self.population, theta, chosen[:, :-2], chosen[:, -2])
            outcomes[row] = chosen[:, -1]
        return effects, outcomes


def _basis_at_exit(design: Design) -> Floats:
    """Return the basis at each exit: its curvature if the hazard has that, or else its level."""
    basis = design.model.trajectory.subject
    for term in design.model.terms.values():
        if term.feature == Feature.ROOT:
            return basis(term.lagged(design.followup), 2)
    return basis(design.followup)


def _coarser(design: Design) -> Design:
    """Return the design with fewer panels, and its subject basis on fewer knots if it has many."""
    model = design.model
    trajectory = design.model.trajectory
    edges = model.panel_edges
    basis = trajectory.subject
    places = np.linspace(0, len(edges) - 1, max(4, (len(edges) - 1) // _FEWER_PANELS) + 1)
    pieces = len(trajectory.mean.breaks) - 1
    splines = uniform_bsplines(
        model.domain, DEGREE + pieces * math.ceil(_PIECES_A_FUNCTION * basis.size / pieces)
    )
    if trajectory.effects == Effects.LOCAL_GLOBAL and splines.size < len(basis.coefficients):
        trajectory = replace(trajectory, subject=splines.mixed(splines.coefficients_of(basis)))
    edges = np.interp(places, np.arange(len(edges)), edges)
    return replace(design, model=replace(model, trajectory=trajectory, panel_edges=edges))
