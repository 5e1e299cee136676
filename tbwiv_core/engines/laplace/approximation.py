"""The instant engine's way in: from a design to checked draws of its posterior."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.common.progress import Progress
from tbwiv_core.engines.checks import LIMITS, Checks
from tbwiv_core.engines.conversion import draws_of, vectors_of
from tbwiv_core.engines.laplace.coordinates import LaplaceCoordinates
from tbwiv_core.engines.laplace.importance import WeightedSample, importance_sample
from tbwiv_core.engines.laplace.integrator import Threads
from tbwiv_core.engines.laplace.marginal import MarginalPosterior
from tbwiv_core.engines.laplace.posterior_mass import most_central
from tbwiv_core.engines.laplace.proposal import ImportanceProposal
from tbwiv_core.engines.laplace.subject_integrals import SubjectIntegrals
from tbwiv_core.engines.sampling import Sampling, scored_draw_count, whole_draw_count
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws

_MORE_POINTS = 3  # for scoring a sampler's draws, which have no search to say how many are needed
_WILD = 100.0  # a draw is dropped if its outcomes' log-likelihood is so far below the best
_LEAST_PLAUSIBLE = 25  # draws that must be left
_TICKS_A_REPORT = 50
_HALFWAY = 600  # the evaluations at which progress shows a half


@dataclass(frozen=True, eq=False)
class Approximation:
    """The instant engine's independent draws, arranged as if they were chains.

    The first few draws of each "chain" are whole: they have subjects' effects too.

    Attributes:
        predictors: θ and log ρ for every draw, on which a term's spread between subjects can be
            regressed.
        draws: Every draw, with no subjects' effects.
        whole, whole_draws: The rows of the whole draws, and those draws with their effects.
        log_likelihood: The log-likelihood of each outcome given its effects, as (whole draw,
            subject).
        outcomes: log p(outcome | readings, θ) as (draw, subject), in draws of its own, for the
            LOOIC.
    """

    predictors: Floats
    draws: Draws
    whole: Ints
    whole_draws: Draws
    log_likelihood: Floats
    outcomes: Floats
    checks: Checks


def approximate(
    design: Design,
    sampling: Sampling,
    cores: int,
    progress: Progress,
    *,
    give_up_if_doubtful: bool = False,
) -> Approximation | None:
    """Return the approximation, or None if it fails its checks and is to be given up."""
    rng = np.random.default_rng(sampling.seed)
    evaluations = count()

    def tick() -> None:
        """Report progress now and then. The search's length is unknown, so it only tends to 1."""
        done = next(evaluations)
        if done % _TICKS_A_REPORT == 0:
            progress("Approximating", done / (done + _HALFWAY))

    with ThreadPoolExecutor(cores) as pool:
        integrals = SubjectIntegrals(design, sampling.seed, Threads(pool, cores))
        population = integrals.population
        coordinates = LaplaceCoordinates(design, population)
        marginal = MarginalPosterior(integrals, coordinates, tick)
        proposal = ImportanceProposal.of(design.model, marginal, sampling.extend)
        if give_up_if_doubtful and not LIMITS["second_peak"].allows(proposal.second_peak):
            return None  # no number of draws would mend that
        sample = importance_sample(proposal, rng)
        checks = _checks(proposal, sample)
        if checks.problems and give_up_if_doubtful:
            return None

        points, whole = _resampled(sample, proposal.focus, sampling, len(design.event), rng)
        vectors = coordinates.vectors(points)[0]
        centre = coordinates.vector(proposal.modes[0].point)
        # Refining this rough rule too would double its time, and move LOOIC by under 1.
        rough = integrals.rough_integrator()
        scored = sample.resample(scored_draw_count(len(design.event)), proposal.focus, rng)
        outcomes = integrals.outcomes(coordinates.vectors(scored)[0], centre, rough, tick)
        effects, log_likelihood = integrals.effects(vectors[whole], rng, tick)

    return Approximation(
        np.column_stack([vectors, np.log(coordinates.wiv_sizes(points))]),
        draws_of(population, vectors, np.zeros((len(vectors), 0, 0))),
        whole,
        draws_of(population, vectors[whole], effects),
        log_likelihood,
        _without_wild_draws(outcomes),
        checks,
    )


def _without_wild_draws(outcomes: Floats) -> Floats:
    """Return the rows that fit the outcomes about as well as the best, as a posterior's all do.

    A doubtful fit can have others, and one of them would put its LOOIC out by thousands.
    """
    totals = np.nan_to_num(outcomes.sum(axis=1, dtype=float), nan=-np.inf)
    is_plausible = totals > totals.max() - _WILD
    if is_plausible.sum() < _LEAST_PLAUSIBLE:
        raise FitFailure("the approximation had failed, since hardly a draw fitted the outcomes")
    return outcomes[is_plausible]


def _checks(proposal: ImportanceProposal, sample: WeightedSample) -> Checks:
    """Return the figures by which the fit is judged."""
    figures = sample.errors(proposal.reported) | {
        "noise": proposal.noise,
        "edge_share": sample.edge_share(proposal.focus),
        "second_peak": proposal.second_peak,
    }
    return Checks(int(proposal.marginal.integrals.fine.rule.counts.sum()), figures)


def _resampled(
    sample: WeightedSample, focus: int, sampling: Sampling, subjects: int, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """Return equally weighted draws, chain after chain, and the rows that will be whole draws.

    Those are the first of each chain, and are a balanced sample by themselves.
    """
    whole = min(sampling.draws, math.ceil(whole_draw_count(subjects) / sampling.chains))
    size = sample.points.shape[1]
    parts = [
        sample.resample(sampling.chains * count, focus, rng).reshape(sampling.chains, count, size)
        for count in (whole, sampling.draws - whole)
    ]
    points = np.hstack(parts).reshape(-1, size)
    return points, np.flatnonzero(np.arange(len(points)) % sampling.draws < whole)


def integrated_outcomes(design: Design, draws: Draws, cores: int, progress: Progress) -> Floats:
    """Return log p(outcome | readings, θ) under another engine's draws, as (draw, subject)."""
    with ThreadPoolExecutor(cores) as pool:
        integrals = SubjectIntegrals(design, 0, Threads(pool, cores))
        vectors = vectors_of(integrals.population, draws)
        integrals.refine(_MORE_POINTS)
        centre = most_central(vectors)
        integrals.adapt_to(centre)
        return integrals.outcomes(
            vectors, centre, integrals.rough, lambda: progress("Scoring each subject", 1.0)
        )
