"""The answer to "how many subjects and visits do I need?"."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.progress import Progress
from tbwiv_core.common.system import usable_cores
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.cohort.readings_only import cohort_without_outcome
from tbwiv_core.data.roles.columns import VisitColumns
from tbwiv_core.planning import sentences
from tbwiv_core.planning.confirmation import Outcome, SimulatedPower, replicates
from tbwiv_core.planning.pilot import MarkerModel, Pilot
from tbwiv_core.planning.power import PowerCurve, subjects_needed
from tbwiv_core.planning.precision import precision_of
from tbwiv_core.planning.proposal import (
    LEAST_SUBJECTS,
    MOST_SUBJECTS,
    Proposal,
    propose,
    within_reach,
)

_OTHER_GAPS = (0.5, 1, 2)  # times the proposed one
_POINTS_ON_A_CURVE = 40


@dataclass(frozen=True, eq=False)
class StudyPlan:
    """The power of a design, and the subjects that it needs. Powers are shares of 1.

    Attributes:
        asked: The design as it was given.
        proposal: The design that the figures are for, whose follow-up the pilot covers.
        model: The marker's model over that follow-up.
        simulated: The two powers in simulated studies, if any were asked for.
    """

    pilot: Pilot
    asked: Proposal
    proposal: Proposal
    model: MarkerModel
    simulated: SimulatedPower | None = None

    @classmethod
    def of(cls, pilot: Pilot, asked: Proposal) -> "StudyPlan":
        """Plan this design, or refuse it if the pilot cannot speak for it at all."""
        proposal = within_reach(pilot, asked)
        return cls(pilot, asked, proposal, pilot.model_for(proposal.kind, proposal.years))

    @property
    def power(self) -> float:
        """The chance that the joint model, beside the level alone, finds the association."""
        return self._curve.of_one_model(self.proposal.n)

    @property
    def verdict_power(self) -> float:
        """The chance of a ``robust`` verdict."""
        return self._curve.of_the_verdict(self.proposal.n)

    @cached_property
    def needed(self) -> int | None:
        """The subjects who give one model 80% power, or None if that is over a million."""
        return subjects_needed(self._curve.of_one_model)

    @cached_property
    def verdict_needed(self) -> int | None:
        """The subjects who give an 80% chance of a ``robust`` verdict, or None likewise."""
        return subjects_needed(self._curve.of_the_verdict)

    @property
    def reliability(self) -> float:
        """The share of the variability's variance that such visits would explain."""
        return self._curve.precision.reliability

    @cached_property
    def curves(self) -> pd.DataFrame:
        """Both powers against the number of subjects, for this gap, its half and its double."""
        largest = max(2 * (self.verdict_needed or MOST_SUBJECTS), 1.2 * self.proposal.n)
        sizes = np.linspace(LEAST_SUBJECTS, min(largest, MOST_SUBJECTS), _POINTS_ON_A_CURVE)
        rows = []
        for factor in _OTHER_GAPS:
            with suppress(InputError):  # that gap leaves too few visits, or too many
                gap = factor * self.proposal.gap
                curve = self._curve_of(replace(self.proposal, gap=gap))
                for n in map(int, sizes):
                    rows.append((gap, n, curve.of_one_model(n), curve.of_the_verdict(n)))
        return pd.DataFrame(rows, columns=["gap", "subjects", "power", "verdict_power"])

    @property
    def subjects_answer(self) -> str:
        return sentences.subjects_answer(self.needed, self.verdict_needed)

    @property
    def power_answer(self) -> str:
        return sentences.power_answer(self.proposal, self.power, self.verdict_power)

    @property
    def finding(self) -> str:
        """The subjects needed and the power, in sentences."""
        answers = [self.subjects_answer, self.power_answer]
        if self.simulated:
            answers.append(sentences.simulation_answer(self.simulated))
        return " ".join(answers)

    @property
    def cautions(self) -> list[Notice]:
        return sentences.cautions(self.pilot, self.asked, self._curve.precision)

    @property
    def notices(self) -> list[str]:
        """What the pilot cannot speak for."""
        return [*map(str, self.cautions), sentences.limits(self.pilot)]

    @property
    def protocol(self) -> str:
        """A paragraph with the design, every assumption, and the answer."""
        assumptions = sentences.assumptions(self.pilot, self.proposal, self.reliability)
        cautions = [caution.statement for caution in self.cautions]
        return " ".join([assumptions, self.finding, *cautions])

    @cached_property
    def _curve(self) -> PowerCurve:
        return self._curve_of(self.proposal)

    def _curve_of(self, proposal: Proposal) -> PowerCurve:
        with threadpool_limits(1):  # the matrices are small
            return PowerCurve(proposal, precision_of(self.model, proposal))


def plan(
    pilot: Cohort | pd.DataFrame,
    *,
    kind: str,
    ratio: float,
    n: int | None = None,
    gap: float | None = None,
    years: float | None = None,
    event_share: float | None = None,
    simulate: int = 0,
    seed: int = 1,
    progress: Progress | None = None,
) -> StudyPlan:
    """Work out how many subjects a study needs, from a pilot's readings. Nothing is saved.

    Args:
        pilot: A cohort. Or readings alone, in the columns ``id``, ``time`` and ``marker``.
        kind: ``curvature`` or ``scatter``.
        ratio: The hazard ratio that would matter, per SD of that variability between subjects.
        n, gap, years, event_share: The number of subjects, the time between visits, the length of
            follow-up, and the share with an event. Each is the pilot's own by default, and times
            are in its unit.
        simulate: Also simulate and analyse so many studies of this design.
        seed: The seed of those studies. The rest does not depend on it.
        progress: Called now and then with the stage and the fraction done. To stop, it raises.
    """
    if not isinstance(pilot, Cohort):
        pilot = cohort_without_outcome(pilot, VisitColumns(id="id", time="time", marker="marker"))
    described = Pilot.of(pilot)
    result = StudyPlan.of(described, propose(described, kind, ratio, n, gap, years, event_share))
    if not simulate:
        return result
    outcomes: list[Outcome] = []
    for replicate in replicates(result.model, result.proposal, simulate, seed):
        if progress:
            progress("Simulating studies", len(outcomes) / simulate)
        outcomes.append(replicate.run(usable_cores()))
    return replace(result, simulated=SimulatedPower.of(outcomes))
