"""What the plan and the rule make of one kind of variability, for one event."""

from dataclasses import dataclass

from tbwiv_core.common.caching import cached_property
from tbwiv_core.verdicts import rule
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.outlook import Outlook
from tbwiv_core.verdicts.plan import (
    ADJUSTED,
    ALONE,
    MARKS,
    PAST_ADJUSTED,
    PAST_ALONE,
    SINGLE_RIVALS,
    Step,
)
from tbwiv_core.verdicts.ratio import Estimate, Ratio
from tbwiv_core.verdicts.rule import Grade


@dataclass(frozen=True, eq=False)
class Finding:
    """Cause 0 is the main event. A study that cannot answer has no steps, and no estimates."""

    evidence: Evidence
    kind: str
    cause: int = 0

    @cached_property
    def outlook(self) -> Outlook:
        return self.evidence.outlook(self.kind, self.cause)

    def estimate(self, step: Step) -> Estimate:
        if not self.outlook.is_promising:
            return Estimate()
        return self.evidence.estimate(self.kind, step, self.cause)

    def ratio(self, step: Step) -> Ratio:
        return self.estimate(step).ratio

    def holds(self, step: Step) -> bool:
        return rule.holds(self.kind, step, self.ratio)

    def takes_it(self, step: Step) -> bool:
        return rule.takes_it(self.kind, step, self.ratio)

    @property
    def asked(self) -> list[Step]:
        return list(rule.asked(self.kind, self.ratio))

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
        """Those that are shown: the joint model's, and then the other method's."""
        if not self.outlook.is_promising:
            return []
        singles = list(SINGLE_RIVALS) if self.takes_it(ADJUSTED) else []
        if not self.evidence.readings.learned.subjects_differ:
            singles = [step for step in singles if not step.with_both]
        of_past = [PAST_ALONE, PAST_ADJUSTED, *(step for step in MARKS[self.kind] if step.lagged)]
        return [ALONE, *singles, ADJUSTED, *of_past]

    @property
    def culprits(self) -> list[Step]:
        """The simplest steps at which the association is lost, since later ones contain them."""
        groups = (SINGLE_RIVALS, [ADJUSTED], self.asked)
        lost = (
            [each for each in self.steps if each in group and self.takes_it(each)]
            for group in groups
        )
        return next(filter(None, lost), [])
