"""A study's own readings, with an outcome that is drawn by chance. Every finding is then false."""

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
from tbwiv_core.verdicts.finding import Finding
from tbwiv_core.verdicts.plan import KINDS

USUAL_RUNS, MOST_RUNS = 20, 1000
ROBUST_BY_CHANCE, CLEAR_BY_CHANCE = 0.02, 0.05
_SHARE_WITH_EVENT = 0.5
_BEYOND_CHANCE = 0.05


@dataclass(frozen=True)
class Placebo:
    """Of so many ``runs``, how many gave a ratio to publish, and how many a false finding.

    Attributes:
        clear: Those in which its interval excluded 1.
        robust: Those in which the verdict was ``robust``.
    """

    runs: int = 0
    estimated: int = 0
    clear: int = 0
    robust: int = 0

    @property
    def fools_the_verdict(self) -> bool:
        return self._is_beyond(self.robust, ROBUST_BY_CHANCE)

    @property
    def fools_the_interval(self) -> bool:
        return self._is_beyond(self.clear, CLEAR_BY_CHANCE)

    def counting(self, finding: Finding | None) -> "Placebo":
        """With one more run, which is None if its study was too small to fit."""
        if not (finding and (ratio := finding.published).exists):
            return replace(self, runs=self.runs + 1)
        clear, robust = self.clear + bool(ratio.side), self.robust + finding.is_robust
        return Placebo(self.runs + 1, self.estimated + 1, clear, robust)

    def _is_beyond(self, count: int, chance: float) -> bool:
        return bool(count and bdtrc(count - 1, self.estimated, chance) < _BEYOND_CHANCE)


def placebo_test(
    cohort: Cohort, runs: int, seed: int, evidence_of: Callable[[Cohort, int], Evidence]
) -> dict[str, Placebo]:
    """By kind. ``evidence_of`` takes each run's study and number."""
    found = dict.fromkeys(KINDS, Placebo())
    for run in range(runs):
        study = with_placebo_outcome(cohort, seed * MOST_RUNS + run)
        evidence = None if too_small(study) else evidence_of(study, run)
        for kind in KINDS:
            found[kind] = found[kind].counting(Finding(evidence, kind) if evidence else None)
    return found


def with_placebo_outcome(cohort: Cohort, seed: int, planted: Floats | float = 0.0) -> Cohort:
    """One constant hazard for all, from the first visit or the entry if that is later.

    A real exit of any kind censors it, and the readings after it are dropped. A benchmark can have
    a log hazard ratio ``planted`` in each subject.
    """
    ratios = np.exp(planted) * np.ones(len(cohort.subjects))
    first = cohort.visits.groupby("subject")["time"].first().to_numpy()
    cohort = cohort.only(rows := np.flatnonzero(first < cohort.subjects["followup"]))
    entry = np.maximum(cohort.subjects["entry"].to_numpy(), first[rows])
    span = cohort.subjects["followup"].to_numpy() - entry

    def excess(log_rate: float) -> float:
        return float(np.mean(-np.expm1(-np.exp(log_rate) * span / span.max())) - _SHARE_WITH_EVENT)

    mean_wait = span.max() / np.exp(brentq(excess, -5, 40))
    wait = np.random.default_rng([seed, *b"placebo"]).exponential(mean_wait / ratios[rows])
    followup = np.where(wait < span, entry + wait, cohort.subjects["followup"])
    subjects = cohort.subjects.drop(columns="competing", errors="ignore")
    visits, changes = cohort.visits, cohort.varying
    owners, times = (changes.index.get_level_values(k).to_numpy() for k in range(2))
    study = replace(
        cohort,
        subjects=subjects.assign(entry=entry, followup=followup, event=wait < span),
        visits=visits[visits["time"] <= followup[visits["subject"]]].reset_index(drop=True),
        varying=changes[times < followup[owners]],
        columns=replace(cohort.columns, competing=(), competing_date=()),
    )
    return with_centre_terms(study)
