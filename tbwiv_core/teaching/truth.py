"""What is true of a simulated study, and whether a verdict's models saw it."""

from dataclasses import dataclass

from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.kinds import Kind
from tbwiv_core.simulation.saved_truth import SavedTruth
from tbwiv_core.simulation.traps import TRAPS, TRUE_EFFECT
from tbwiv_core.verdicts.ratio import Ratio
from tbwiv_core.verdicts.rule import Grade
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.wording.findings import ratio_text

# The trajectories and the number of subjects with which a rival nearly always fools one model.
# In a small study of waves, a rising marker seldom does.
_LESSONS = {"slope": ("drifts", 2500), "terminal": ("splines", 1200)}
_USUAL_LESSON = "waves", 800


def lesson_settings(trap: str) -> tuple[str, int]:
    """Return the family of trajectories and the number of subjects that best show this trap."""
    return _LESSONS.get(trap, _USUAL_LESSON)


@dataclass(frozen=True)
class Truth:
    """What is true of a simulated study.

    Attributes:
        sentence: The truth in words.
        real: The kind of variability that affects the hazard, if any.
    """

    sentence: str
    real: str | None

    @classmethod
    def of_trap(cls, name: str) -> "Truth":
        """Return the truth of the named trap."""
        trap = TRAPS[name]
        effect = "Neither curvature nor scatter has any effect."
        if trap.real:
            effect = (
                f"Its log hazard ratio is {TRUE_EFFECT} per SD, and the other kind has no effect."
            )
        return cls(f"{trap.label}. {effect}", trap.real)

    @classmethod
    def of_case(cls, saved: SavedTruth) -> "Truth":
        """Return the truth of a study that was simulated from one of the paper's cases."""
        alpha = 0.0 if saved.wiv == "none" else saved.parameters["alpha_wiv"]
        if not alpha:
            return cls("Neither curvature nor scatter has any effect.", None)
        label = WIVS[saved.wiv].label
        return cls(
            f"The hazard depends on {label}, with α₂ = {alpha:g}, and not on scatter.",
            Kind.CURVATURE,
        )

    def against(self, verdict: Verdict) -> list[str]:
        """Say for each kind whether the verdict's first model, and its grade, got it right."""
        return [self._against(verdict, kind) for kind in verdict.drafts]

    def _against(self, verdict: Verdict, kind: str) -> str:
        grade = verdict.drafts[kind].verdict
        rows = verdict.checks[verdict.checks["kind"] == kind]
        first = Ratio(*rows[list(Ratio._fields)].to_numpy(float)[0]) if len(rows) else Ratio()
        if kind == self.real:
            saw = "found it" if first.side else "missed it"
            judged = "is right" if grade == Grade.ROBUST else "falls short of the truth"
        else:
            saw = "was fooled" if first.side else "was not fooled"
            judged = "was fooled" if grade == Grade.ROBUST else "was not fooled"
        model = f"{saw}, at {ratio_text(*first)}" if first.exists else "gave no estimate"
        has = "a true effect" if kind == self.real else "no effect"
        return (
            f"{kind.title()} has {has}. The first model {model}. The verdict, '{grade}', {judged}."
        )
