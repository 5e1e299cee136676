"""The placebo test, which keeps a study's readings and draws its outcome by chance.

Every finding is then false, so the test shows how often such readings fool the verdict.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import bdtrc

from tbwiv_core.common.arrays import Floats
from tbwiv_core.data.cohort.centres import with_centre_terms
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.guards import too_small
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.grading import Grading
from tbwiv_core.verdicts.steps import KINDS

USUAL_RUNS, MOST_RUNS = 20, 1000
ROBUST_BY_CHANCE, CLEAR_BY_CHANCE = 0.02, 0.05  # the shares of runs that chance should give
_SHARE_WITH_EVENT = 0.5
_BEYOND_CHANCE = 0.05  # the one-sided p-value under which false findings are too many


@dataclass(frozen=True)
class Placebo:
    """The counts of a placebo test, for one kind of variability.

    Attributes:
        runs: The outcomes that were drawn.
        estimated: The runs that gave a ratio to publish.
        clear: The runs in which that ratio's interval excluded 1.
        robust: The runs in which the verdict was ``robust``.
    """

    runs: int = 0
    estimated: int = 0
    clear: int = 0
    robust: int = 0

    @property
    def fools_the_verdict(self) -> bool:
        """Whether more runs were robust than chance allows."""
        return self._is_beyond(self.robust, ROBUST_BY_CHANCE)

    @property
    def fools_the_interval(self) -> bool:
        """Whether more intervals excluded 1 than chance allows."""
        return self._is_beyond(self.clear, CLEAR_BY_CHANCE)

    def with_run(self, grading: Grading | None) -> "Placebo":
        """Return the counts with one more run, whose grading is None if it was too small to fit."""
        if grading is None or not grading.published.exists:
            return replace(self, runs=self.runs + 1)
        return Placebo(
            runs=self.runs + 1,
            estimated=self.estimated + 1,
            clear=self.clear + bool(grading.published.side),
            robust=self.robust + grading.is_robust,
        )

    def _is_beyond(self, count: int, chance: float) -> bool:
        """Return whether so many runs are too many for this chance, by a binomial test."""
        return bool(count and bdtrc(count - 1, self.estimated, chance) < _BEYOND_CHANCE)


def placebo_test(
    cohort: Cohort, runs: int, seed: int, evidence_of: Callable[[Cohort, int], Evidence]
) -> dict[str, Placebo]:
    """Run the test, and return its counts by kind of variability.

    ``evidence_of`` is given each run's cohort and the run's number.
    """
    counts = dict.fromkeys(KINDS, Placebo())
    for run in range(runs):
        placebo_cohort = with_placebo_outcome(cohort, seed * MOST_RUNS + run)
        evidence = None if too_small(placebo_cohort) else evidence_of(placebo_cohort, run)
        for kind in KINDS:
            counts[kind] = counts[kind].with_run(Grading(evidence, kind) if evidence else None)
    return counts


def with_placebo_outcome(cohort: Cohort, seed: int, planted: Floats | float = 0.0) -> Cohort:
    """Return the cohort with event times that are drawn from one constant hazard for all.

    The hazard runs from the first visit, or from the entry if that is later. A real exit of any
    kind censors the event, and the readings after the new exit are dropped. A benchmark can have a
    log hazard ratio ``planted`` in each subject.
    """
    ratios = np.exp(planted) * np.ones(len(cohort.subjects))
    first_visit = cohort.visits.groupby("subject")["time"].first().to_numpy()
    kept = np.flatnonzero(first_visit < cohort.subjects["followup"])
    cohort = cohort.only(kept)
    entry = np.maximum(cohort.subjects["entry"].to_numpy(), first_visit[kept])
    at_risk = cohort.subjects["followup"].to_numpy() - entry

    rng = np.random.default_rng([seed, *b"placebo"])
    wait = rng.exponential(_mean_wait(at_risk) / ratios[kept])
    has_event = wait < at_risk
    followup = np.where(has_event, entry + wait, cohort.subjects["followup"])

    subjects = cohort.subjects.drop(columns="competing", errors="ignore")
    visits, changes = cohort.visits, cohort.varying
    change_subjects = changes.index.get_level_values(0).to_numpy()
    change_times = changes.index.get_level_values(1).to_numpy()
    placebo_cohort = replace(
        cohort,
        subjects=subjects.assign(entry=entry, followup=followup, event=has_event),
        visits=visits[visits["time"] <= followup[visits["subject"]]].reset_index(drop=True),
        varying=changes[change_times < followup[change_subjects]],
        columns=replace(cohort.columns, competing=(), competing_date=()),
    )
    return with_centre_terms(placebo_cohort)


def _mean_wait(at_risk: Floats) -> float:
    """Return the mean exponential wait that gives half of these times at risk an event."""

    def excess_share(log_rate: float) -> float:
        chances = -np.expm1(-np.exp(log_rate) * at_risk / at_risk.max())
        return float(np.mean(chances) - _SHARE_WITH_EVENT)

    return at_risk.max() / np.exp(brentq(excess_share, -5, 40))
