"""Every subject's integral by one rule, on all the cores."""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.bundle import Bundle
from tbwiv_core.engines.kernels.packed_data import PackedData
from tbwiv_core.engines.kernels.simd import LANES, aligned_zeros, blocked, unblocked
from tbwiv_core.engines.kernels.workbench import workbench_for
from tbwiv_core.engines.laplace.cubature import Proposal, Rule
from tbwiv_core.engines.laplace.kernels.arrays import Cubature, Integral, Results, Scratch
from tbwiv_core.engines.laplace.kernels.compiled import integrator


class Threads(NamedTuple):
    """The caller's own thread is one of the ``size``."""

    pool: Executor
    size: int


ONE_THREAD = Threads(Executor(), 1)  # its pool is never given any work


class Integrator:
    """Subjects are in the blocks' order, with the padding. A run leaves its ``results``."""

    def __init__(self, packed: PackedData, cubature: Cubature, threads: Threads) -> None:
        self.cubature, self._pool = cubature, threads.pool
        self._theta = np.zeros(packed.population.at.size)
        blocks, nodes, _ = cubature.scale.shape
        effects = cubature.shift.shape[1]
        self.results = Results(
            joint=aligned_zeros(blocks),
            marker=aligned_zeros(blocks, nodes),
            mass=aligned_zeros(blocks, nodes),
            chosen=aligned_zeros(blocks, effects + 2),
            mean_z=aligned_zeros(blocks, effects),
            inverse=aligned_zeros(blocks, effects, effects),
            scores=np.zeros((blocks, LANES, len(self._theta))),
        )

        def bundle() -> Bundle:
            sums = aligned_zeros(effects), aligned_zeros(effects, effects)
            scratch = Scratch(aligned_zeros(effects), *sums, np.eye(LANES))
            work = workbench_for(packed)
            return Bundle(Integral(packed, cubature, self._theta, work, scratch, self.results))

        self._bundles = [bundle() for _ in range(min(threads.size, blocks))]
        self._integrate = integrator(self._bundles[0].kind)

    def run(self, theta: Floats, *, choosing: bool = False, turn: int = 0) -> Results:
        """With ``choosing``, one point of each subject's takes the place of its score."""
        self._theta[:] = theta
        own, *others = (
            (first, len(self._bundles), turn, choosing, bundle.address)
            for first, bundle in enumerate(self._bundles)
        )
        running = [self._pool.submit(self._integrate, *arguments) for arguments in others]
        self._integrate(*own)
        for thread in running:
            thread.result()
        return self.results

    def take(self, cubature: Cubature) -> None:
        """Use these nodes and points from now on. They have the shapes of the first."""
        for own, new in zip(self.cubature, cubature, strict=True):
            own[:] = new


class RuleIntegrator(Integrator):
    """An integrator whose points are fixed by a rule, so that its result is smooth in θ."""

    def __init__(
        self, packed: PackedData, rule: Rule, proposal: Proposal, threads: Threads
    ) -> None:
        super().__init__(packed, rule.cubature(proposal), threads)
        self.rule, self._proposal = rule, proposal

    def outcomes(self) -> Floats:
        """log p(outcome | readings, θ)."""
        terms = self.results.marker + np.log(self.rule.counts)[:, None]
        peak = terms.max(axis=1)
        return (
            self.results.joint - peak - np.log(np.exp(terms - peak[:, None]).sum(axis=1))
        ).ravel()

    def better_proposal(self, at_event: Floats) -> Proposal:
        """Where the last run, if it gave scores, found each subject's posterior.

        ``at_event`` is the linear form in the effects that matters most at each one's exit.
        """
        mass, mean_z = unblocked(self.results.mass), unblocked(self.results.mean_z)
        if not (np.isfinite(mass).all() and np.isfinite(mean_z).all()):
            return self._proposal
        if self.rule.population.location_scale:
            mean_z[:, 0] = 0
        direction = np.matvec(unblocked(self.results.inverse), at_event)
        return self._proposal.following(self.rule.nodes, mass).facing(direction).shifted(mean_z)

    def propose(self, proposal: Proposal) -> None:
        self._proposal, cubature = proposal, self.cubature
        cubature.scale[:], cubature.noise_score[:], cubature.log_weight[:] = self.rule.placed(
            proposal
        )
        cubature.mirror[:], cubature.shift[:] = blocked(proposal.mirror), blocked(proposal.shift)
