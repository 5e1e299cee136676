"""From a design to draws of its approximate posterior."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.common.progress import Progress
from tbwiv_core.engines.checks import Checks
from tbwiv_core.engines.laplace.coordinates import Coordinates
from tbwiv_core.engines.laplace.importance import WeightedSample, importance_sample
from tbwiv_core.engines.laplace.integrator import Threads
from tbwiv_core.engines.laplace.marginal import Marginal
from tbwiv_core.engines.laplace.masses import most_central
from tbwiv_core.engines.laplace.posterior import Posterior
from tbwiv_core.engines.laplace.subjects import Subjects
from tbwiv_core.engines.sampling import Sampling, scored_draw_count, whole_draw_count
from tbwiv_core.engines.vectors import draws_of, vectors_of
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws

_MORE_POINTS = 3  # for scoring a sampler's draws, which have no search to say how many are needed
_WILD = 100.0  # so far below the best log-likelihood of the outcomes
_LEAST_PLAUSIBLE = 25
_TICKS_A_REPORT = 50
_HALFWAY = 600  # evaluations


@dataclass(frozen=True, eq=False)
class Approximation:
    """Independent draws, in the place of chains'. The first few of each "chain" are whole.

    Attributes:
        predictors: For every draw, what the spread of a term between subjects can be regressed on.
        draws: Every draw, with no subjects' effects.
        whole: The rows that have effects too, and ``whole_draws`` those draws.
        log_likelihood: Of each subject's outcome in a whole draw, given its effects.
        outcomes: The same with the effects integrated out, in draws of their own, for the LOOIC.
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
    rng, evaluations = np.random.default_rng(sampling.seed), count()

    def tick() -> None:
        """How long the search will take is not known, so progress only tends to 1."""
        if not (done := next(evaluations)) % _TICKS_A_REPORT:
            progress("Approximating", done / (done + _HALFWAY))

    with ThreadPoolExecutor(cores) as pool:
        subjects = Subjects(design, sampling.seed, Threads(pool, cores))
        population = subjects.population
        coordinates = Coordinates(design, population)
        marginal = Marginal(subjects, coordinates, tick)
        posterior = Posterior.of(design.model, marginal, sampling.extend)
        sample = importance_sample(posterior, rng)
        checks = _checks(posterior, sample)
        if checks.problems and give_up_if_doubtful:
            return None

        points, whole = _resampled(sample, posterior.focus, sampling, len(design.event), rng)
        vectors = coordinates.vectors(points)[0]
        # Refining this rough rule too would double its time, and move LOOIC by under 1.
        centre, rough = coordinates.vector(posterior.peaks[0].point), subjects.rough_integrator()
        scored = sample.resample(scored_draw_count(len(design.event)), posterior.focus, rng)
        outcomes = subjects.outcomes(coordinates.vectors(scored)[0], centre, rough, tick)
        effects, log_likelihood = subjects.effects(vectors[whole], rng, tick)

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


def _checks(posterior: Posterior, sample: WeightedSample) -> Checks:
    figures = sample.errors(posterior.reported) | {
        "noise": posterior.noise,
        "edge_share": sample.edge_share(posterior.focus),
        "second_peak": posterior.second_peak,
    }
    return Checks(int(posterior.marginal.subjects.fine.rule.counts.sum()), figures)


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
    """log p(outcome | readings, θ) under another engine's draws, as (draw, subject)."""
    with ThreadPoolExecutor(cores) as pool:
        subjects = Subjects(design, 0, Threads(pool, cores))
        vectors = vectors_of(subjects.population, draws)
        subjects.refine(_MORE_POINTS)
        subjects.adapt_to(centre := most_central(vectors))
        return subjects.outcomes(
            vectors, centre, subjects.rough, lambda: progress("Scoring each subject", 1.0)
        )
