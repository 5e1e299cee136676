"""From a design to draws of its approximate posterior."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.progress import Progress
from tbwiv_core.engines.checks import Checks
from tbwiv_core.engines.laplace.coordinates import Coordinates
from tbwiv_core.engines.laplace.integrator import Threads
from tbwiv_core.engines.laplace.marginal import Marginal
from tbwiv_core.engines.laplace.posterior import Posterior
from tbwiv_core.engines.laplace.subjects import Subjects
from tbwiv_core.engines.sampling import Sampling, whole_draw_count
from tbwiv_core.engines.vectors import draws_of, vectors_of
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws

_MORE_POINTS = 3  # for scoring a sampler's draws, which have no search to say how many are needed
_TICKS_A_REPORT = 20
_HALFWAY = 150  # evaluations


@dataclass(frozen=True, eq=False)
class Approximation:
    """Independent draws, in the place of chains'. The first few of each "chain" are whole.

    Attributes:
        vectors: Every draw's population vector, and ``draws`` the same with no subjects' effects.
        whole: The rows that have effects too, and ``whole_draws`` those draws.
        log_likelihood, outcomes: Of each subject's outcome in a whole draw: given its effects,
            and with them integrated out.
    """

    vectors: Floats
    draws: Draws
    whole: Ints
    whole_draws: Draws
    log_likelihood: Floats
    outcomes: Floats
    checks: Checks


def approximate(
    design: Design, sampling: Sampling, cores: int, progress: Progress
) -> Approximation:
    rng, evaluations = np.random.default_rng(sampling.seed), count()

    def tick() -> None:
        """How long the search will take is not known, so progress only tends to 1."""
        if not (done := next(evaluations)) % _TICKS_A_REPORT:
            progress("Approximating", done / (done + _HALFWAY))

    with ThreadPoolExecutor(cores) as pool:
        subjects = Subjects(design, sampling.seed, Threads(pool, cores))
        population, coordinates = subjects.population, Coordinates(design, subjects.population)
        posterior = Posterior.of(
            design.model, Marginal(subjects, coordinates, tick), sampling.extend
        )

        # The whole draws are a balanced set by themselves.
        each = min(sampling.draws, -(-whole_draw_count(len(design.event)) // sampling.chains))
        parts = [
            posterior.draws(sampling.chains * size, rng) for size in (each, sampling.draws - each)
        ]
        points = np.hstack(
            [part.reshape(sampling.chains, -1, population.at.size) for part in parts]
        )
        vectors = coordinates.vectors(points := points.reshape(-1, population.at.size))[0]
        whole = np.flatnonzero(np.arange(len(vectors)) % sampling.draws < each)
        # Refining this rough rule too would double its time, and move LOOIC by under 1.
        centre, rough = coordinates.vector(posterior.peaks[0].point), subjects.rough_integrator()
        outcomes = subjects.outcomes(vectors[whole], centre, rough, tick)
        effects, log_likelihood = subjects.effects(vectors[whole], tick)

    misfit = _misfit(points[whole], outcomes, population.at.size - population.at.gamma)
    return Approximation(
        vectors,
        draws_of(population, vectors, np.zeros((len(vectors), 0, 0))),
        whole,
        draws_of(population, vectors[whole], effects),
        log_likelihood,
        outcomes,
        posterior.checks(int(subjects.fine.rule.counts.sum()), misfit),
    )


def integrated_outcomes(design: Design, draws: Draws, cores: int, progress: Progress) -> Floats:
    """log p(outcome | readings, θ) under another engine's draws, as (draw, subject)."""
    with ThreadPoolExecutor(cores) as pool:
        subjects = Subjects(design, 0, Threads(pool, cores))
        vectors = vectors_of(subjects.population, draws)
        distances = (
            ((vectors - np.median(vectors, axis=0)) / (vectors.std(axis=0) + 1e-12)) ** 2
        ).sum(axis=1)
        subjects.refine(_MORE_POINTS)
        subjects.adapt_to(centre := vectors[distances.argmin()])
        return subjects.outcomes(
            vectors, centre, subjects.rough, lambda: progress("Scoring each subject", 1.0)
        )


def _misfit(points: Floats, outcomes: Floats, hazard_size: int) -> float:
    """The SD over draws of the outcomes' log-likelihood, less its trend, against a χ²'s.

    Where the posterior bends away from the approximation, some draws fit the outcomes very badly.
    """
    rows, total = np.column_stack([np.ones(len(points)), points]), outcomes.sum(axis=1, dtype=float)
    if not np.isfinite(total).all():
        return np.inf
    rows = rows if len(points) > 2 * rows.shape[1] else rows[:, :1]
    residuals = total - rows @ np.linalg.lstsq(rows, total)[0]
    return float(residuals.std(ddof=rows.shape[1]) / np.sqrt(hazard_size / 2))
