"""Which subjects and fits make up a grid of trajectories, as in the paper's Figure 1."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tbwiv_core.common.arrays import Ints
from tbwiv_core.fits.comparison import in_table_order, ranked, unsuperseded
from tbwiv_core.fits.fit import Fit

GRID_SIDE = 3
_LEAST_VISITS = 4


@dataclass(frozen=True, eq=False)
class SubjectGrid:
    """A random few subjects under some fits of one cohort. Another ``seed`` draws others."""

    fits: Sequence[Fit]
    seed: int = 0

    @property
    def subjects(self) -> Ints:
        """The rows in the cohort of the subjects who are shown."""
        rows = self._with_enough_visits if self._is_selective else np.arange(self._cohort_size)
        count = min(len(rows), GRID_SIDE**2)
        return np.sort(np.random.default_rng(self.seed).choice(rows, count, replace=False))

    @property
    def caption(self) -> str:
        """The figure's caption, which says how the subjects were chosen."""
        who = "Random subjects"
        if self._is_selective:
            who += f" with {_LEAST_VISITS} visits or more"
        return (
            f"{who}: their readings and posterior median trajectories, dotted where extrapolated. "
            "The upright line is the end of follow-up."
        )

    @property
    def _cohort_size(self) -> int:
        return len(self.fits[0].cohort.subjects)

    @property
    def _with_enough_visits(self) -> Ints:
        """The rows of the subjects who have enough visits to show a shape."""
        visits = self.fits[0].cohort.visits.groupby("subject")["time"].nunique()
        return np.flatnonzero(visits >= _LEAST_VISITS)

    @property
    def _is_selective(self) -> bool:
        """Whether the subjects with enough visits can fill the grid by themselves."""
        return len(self._with_enough_visits) >= GRID_SIDE**2


def one_of_each_approach(chosen: Fit, fits: Sequence[Fit]) -> list[Fit]:
    """Return this fit, and a ranked one of each other approach that can bend.

    Each has the same variability as the chosen fit if it can. Trajectories depend little on that.
    """
    by_approach = {chosen.spec.approach: chosen}
    candidates = [fit for fit in ranked(unsuperseded(fits)) if not fit.spec.has_straight_lines]
    for fit in sorted(candidates, key=lambda fit: fit.spec.wiv_label != chosen.spec.wiv_label):
        by_approach.setdefault(fit.spec.approach, fit)
    return in_table_order(list(by_approach.values()))
