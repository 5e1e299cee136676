"""Each trap on a small study, as the simple measures of applied papers see it."""

from dataclasses import dataclass
from functools import lru_cache

from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.simulation.traps import simulate_trap
from tbwiv_core.teaching.truth import lesson_settings
from tbwiv_core.verdicts.ratio import Ratio
from tbwiv_core.verdicts.simple import simple_ratios

SUBJECTS = 600

_ROWS = 8000  # in the Cox models' risk sets. With so few they answer at once


@dataclass(frozen=True, eq=False)
class TrapStudy:
    """A small simulated study of one trap, and what the simple measures find in it.

    Attributes:
        ratios: Each simple measure's hazard ratio per SD, beside the mean so far.
    """

    cohort: Cohort
    ratios: dict[str, Ratio]

    @property
    def linked(self) -> list[str]:
        """The measures whose interval excludes 1."""
        return [name for name, ratio in self.ratios.items() if ratio.side]


@lru_cache(64)
def trap_study(trap: str, seed: int = 1) -> TrapStudy:
    """Simulate a small study of this trap, and fit the simple measures to it."""
    family, _ = lesson_settings(trap)
    cohort = simulate_trap(trap, family=family, n=SUBJECTS, seed=seed).cohort()
    return TrapStudy(cohort, simple_ratios(cohort, _ROWS))
