"""The grading of one kind of variability, for one event."""

from dataclasses import dataclass

from tbwiv_core.common.caching import cached_property
from tbwiv_core.verdicts import rule
from tbwiv_core.verdicts.detectability import Detectability
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.ratio import Estimate, Ratio
from tbwiv_core.verdicts.rule import Grade
from tbwiv_core.verdicts.steps import (
    ADJUSTED,
    ALONE,
    MARKS,
    PAST_ADJUSTED,
    PAST_ALONE,
    SINGLE_RIVALS,
    Step,
)


@dataclass(frozen=True, eq=False)
class Grading:
    """The rule, applied to the evidence on one kind of variability and one event.

    Cause 0 is the main event. A study that cannot answer has no steps and no estimates. The
    functions of the same names in ``rule`` explain most of the methods.
    """

    evidence: Evidence
    kind: str
    cause: int = 0

    @cached_property
    def detectability(self) -> Detectability:
        return self.evidence.detectability(self.kind, self.cause)

    def estimate(self, step: Step) -> Estimate:
        """Return this step's estimate, and fit its model if that has not yet been done."""
        if not self.detectability.can_answer:
            return Estimate()
        return self.evidence.estimate(self.kind, step, self.cause)

    def ratio(self, step: Step) -> Ratio:
        return self.estimate(step).ratio

    def holds(self, step: Step) -> bool:
        return rule.holds(self.kind, step, self.ratio)

    def is_lost_at(self, step: Step) -> bool:
        return rule.is_lost_at(self.kind, step, self.ratio)

    @property
    def required_steps(self) -> list[Step]:
        return list(rule.required_steps(self.kind, self.ratio))

    @property
    def published(self) -> Ratio:
        return rule.published(self.kind, self.ratio)

    @property
    def is_robust(self) -> bool:
        return rule.is_robust(self.kind, self.ratio)

    @property
    def grade(self) -> Grade:
        return rule.grade(self.kind, self.ratio)

    @property
    def steps(self) -> list[Step]:
        """The steps to show: the joint model's, and then the other method's."""
        if not self.detectability.can_answer:
            return []
        singles = list(SINGLE_RIVALS) if self.is_lost_at(ADJUSTED) else []
        if not self.evidence.readings.learned.subjects_differ:
            singles = [step for step in singles if not step.with_other_kind]
        lagged = [step for step in MARKS[self.kind] if step.lagged]
        return [ALONE, *singles, ADJUSTED, PAST_ALONE, PAST_ADJUSTED, *lagged]

    @property
    def culprits(self) -> list[Step]:
        """The simplest steps at which the association is lost, since later ones contain them."""
        for candidates in (SINGLE_RIVALS, [ADJUSTED], self.required_steps):
            lost = [step for step in self.steps if step in candidates and self.is_lost_at(step)]
            if lost:
                return lost
        return []
