"""Check a design by simulation: draw whole studies from the pilot's model, and analyse each."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tbwiv_core.common.errors import Cancelled, InputError, MachineFault, check_range
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.model.guards import too_small
from tbwiv_core.model.kinds import Kind
from tbwiv_core.planning.pilot import MarkerModel
from tbwiv_core.planning.population import draw_population
from tbwiv_core.planning.proposal import Proposal
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.grading import Grading
from tbwiv_core.verdicts.readings import Readings
from tbwiv_core.verdicts.steps import ALONE, base_model

_INTERVALS = 200  # of follow-up, in each of which the hazard is constant
_LEAST_POPULATION = 2000  # subjects, from whom the SD and the rate of events are worked out
_COLUMNS = Columns(
    id="id", time="time", marker="marker", followup="followup", event="event", entry="entry"
)

MOST_STUDIES, USUAL_STUDIES = 10_000, 100
_MOST_READINGS = 2_000_000  # in one study


class Outcome(NamedTuple):
    """What one simulated study showed. Only a finding in the true direction counts."""

    has_estimate: bool
    is_found: bool
    is_robust: bool


@dataclass(frozen=True)
class SimulatedPower:
    """The shares of ``studies`` in which one model found it, and in which the verdict was robust.

    The ``without_estimate`` studies, whose model gave none, count as not finding it.
    """

    studies: int
    power: float
    verdict_power: float
    without_estimate: int

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> "SimulatedPower":
        estimated, findings, robust = (int(total) for total in np.sum(outcomes, axis=0))
        studies = len(outcomes)
        return cls(studies, findings / studies, robust / studies, studies - estimated)

    @property
    def power_error(self) -> float:
        return self._monte_carlo_error(self.power)

    @property
    def verdict_power_error(self) -> float:
        return self._monte_carlo_error(self.verdict_power)

    def _monte_carlo_error(self, share: float) -> float:
        """Return Agresti and Coull's standard error, which is not 0 when all the studies agree."""
        smoothed = (share * self.studies + 2) / (self.studies + 4)
        return math.sqrt(smoothed * (1 - smoothed) / (self.studies + 4))


@dataclass(frozen=True, eq=False)
class Replicate:
    """One study to simulate and analyse, here or on a cluster."""

    model: MarkerModel
    proposal: Proposal
    seed: int
    number: int

    def run(self, cores: int = 1, tick: Callable[[], None] = lambda: None) -> Outcome:
        """Simulate and analyse it. ``tick`` is called often, and may raise to stop the work."""
        with threadpool_limits(1):  # the matrices are small
            rng = np.random.default_rng([self.seed, self.number])
            cohort = simulated_cohort(self.model, self.proposal, rng)
            return analysed(cohort, self.proposal.kind, self.proposal.ratio, cores, tick)


def replicates(model: MarkerModel, proposal: Proposal, studies: int, seed: int) -> list[Replicate]:
    """Return the studies to simulate, after refusing a simulation that is too large."""
    check_range("simulate", studies, 1, MOST_STUDIES)
    check_range("seed", seed, 0, 2**31 - 1)
    if proposal.n * proposal.visits > _MOST_READINGS:
        raise InputError(
            f"A study of {proposal.n:,} subjects with {proposal.visits} visits each is too large "
            f"to simulate. The most is {_MOST_READINGS:,} readings."
        )
    return [Replicate(model, proposal, seed, number) for number in range(studies)]


def analysed(
    cohort: Cohort, kind: str, ratio: float, cores: int = 1, tick: Callable[[], None] = lambda: None
) -> Outcome:
    """Fit the joint model beside the level alone, and as much more as the verdict's rule needs."""
    failed = Outcome(has_estimate=False, is_found=False, is_robust=False)
    if too_small(cohort):
        return failed
    try:
        evidence = Evidence(Readings(cohort).on_best_scale(), base_model(), cores, tick)
        if kind == Kind.SCATTER and not evidence.readings.learned.subjects_differ:
            return failed
        estimate = evidence.estimate(kind, ALONE).ratio
        is_found = estimate.side == (1 if ratio > 1 else -1)
        return Outcome(estimate.exists, is_found, is_found and Grading(evidence, kind).is_robust)
    except (Cancelled, MachineFault):
        raise
    except InputError:  # these readings are too few to learn from
        return failed


def simulated_cohort(model: MarkerModel, proposal: Proposal, rng: np.random.Generator) -> Cohort:
    """Draw one study of this design, with its times and readings on the model's scale."""
    n = proposal.n
    population = draw_population(model, proposal, max(n, _LEAST_POPULATION), rng)
    grid = np.linspace(0, population.followup, _INTERVALS + 1)
    hazards = population.cumulative_hazard(_INTERVALS)[:n]
    entry = population.entry[:n]
    thresholds = rng.exponential(size=n)
    waits = [np.interp(*pair, grid) for pair in zip(thresholds, hazards, strict=True)]
    subjects = pd.DataFrame(
        {
            "id": np.arange(n).astype(str),
            "entry": entry,
            "followup": entry + waits,
            "event": thresholds < hazards[:, -1],
        }
    )

    planned = population.visits
    visits = pd.DataFrame(
        {"subject": planned.subject, "time": planned.time, "marker": planned.marker}
    )
    is_attended = visits["time"] < visits["subject"].map(subjects["followup"])
    no_covariates = pd.DataFrame(index=subjects.index)
    return Cohort(
        subjects,
        visits[is_attended].reset_index(drop=True),
        marker_covariates=no_covariates,
        hazard_covariates=no_covariates,
        origin=float(entry.min()),
        columns=_COLUMNS,
    )
