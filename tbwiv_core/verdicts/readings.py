"""What the readings alone show, through a model that knows nothing of the outcome."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from tbwiv_core.common.arrays import Bools, Floats
from tbwiv_core.common.caching import cached_property
from tbwiv_core.data.cohort.centres import with_centre_terms
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.noise.habits import Habits
from tbwiv_core.model.noise.learned import Learned, Standing
from tbwiv_core.model.noise.learning import learn, pilot_of
from tbwiv_core.model.noise.visits import Visits
from tbwiv_core.model.scales import Scales

OUTLYING = 5.0  # times the spread of the subject's other residuals
_POOLED_WEIGHT = 3  # readings' worth of the typical spread that is mixed into that
_SKEWED = 0.75
_SPREAD_WITH_LEVEL = 0.5  # its power. At 1, the log has an even spread
LEAST_VISITS = 4  # to say anything of one subject's variability
_LEAST_SUBJECTS, _LEAST_SHARE = 5, 0.2  # who must have that many


@dataclass(frozen=True, eq=False)
class Readings:
    cohort: Cohort

    @cached_property
    def scales(self) -> Scales:
        return Scales.of(self.cohort)

    @cached_property
    def habits(self) -> Habits:
        return Habits.of(self.cohort)

    @cached_property
    def by_visit(self) -> Cohort:
        """With one mean for each visit, and no copies."""
        return self.habits.applied_to(self.cohort)

    @property
    def first_visits(self) -> Floats:
        """When each subject was first measured, which is never if that value is everyone's."""
        first = self.by_visit.visits.groupby("subject")["time"].first()
        if self.habits.same_first:
            first = first.mask(
                self.habits.merged(self.cohort.visits).groupby("subject")["time"].first() == first,
                np.inf,
            )
        return first.to_numpy()

    @cached_property
    def visits(self) -> Visits:
        """The same, on the model's scale."""
        return Visits.of(self.cohort, self.scales, self.habits)

    @cached_property
    def learned(self) -> Learned:
        return learn(self.cohort)

    @cached_property
    def standing(self) -> Standing:
        return self.learned.standing(self.visits)

    def span_times(self, least: int) -> bool:
        """Whether the study has so many distinct times, and enough subjects have a few each."""
        has_enough = np.bincount(self.visits.subject) >= LEAST_VISITS
        enough = max(_LEAST_SUBJECTS, _LEAST_SHARE * len(has_enough))
        return bool(len(np.unique(self.visits.time)) >= least and has_enough.sum() >= enough)

    @property
    def outlying(self) -> Bools:
        """For each visit, against the subject's own scatter, or the usual one if that is larger."""
        squares, subject = self.standing.residual**2, self.visits.subject
        typical = np.median(squares) / stats.chi2.median(1)
        others = np.bincount(subject, squares)[subject] - squares
        count = np.bincount(subject)[subject] - 1
        own = (others + _POOLED_WEIGHT * typical) / (count + _POOLED_WEIGHT)
        return squares > OUTLYING**2 * own.clip(min=typical)

    @cached_property
    def outliers(self) -> list[str]:
        if not self.span_times(LEAST_VISITS):
            return []
        visits = self.by_visit.visits[self.outlying]
        pairs = zip(self.cohort.subjects["id"].iloc[visits["subject"]], visits["time"], strict=True)
        return [f"subject {id} at time {time:.4g}" for id, time in pairs]

    @property
    def last_stretch(self) -> float:
        """Two usual gaps between visits, or a fifth of the usual time at risk if that is longer.

        An exposure window that is shorter than the time at risk takes its place.
        """
        gap = self.scales.time_unit * np.median(self.visits.gap[self.visits.rank > 0])
        subjects, (start, end) = self.cohort.subjects, self.cohort.curve_domain
        at_risk = (subjects["followup"] - subjects["entry"]).median()
        return float(max(2 * gap, min(at_risk, end - start) / 5))

    def on_best_scale(self) -> "Readings":
        """Logged if that is less skewed, and the scatter grows with the level. Else these."""
        marker = self.cohort.visits["marker"]
        if self.cohort.columns.log or marker.min() < 0 or not stats.skew(marker) > _SKEWED:
            return self
        shift = 0.0 if marker.min() > 0 else float(f"{marker[marker > 0].quantile(0.1):.0e}")
        logs = np.log(marker + shift)
        if abs(stats.skew(logs)) > stats.skew(marker) or not self._scatter_grows_with_level():
            return self
        columns = replace(self.cohort.columns, log=True, log_shift=shift)
        logged = replace(
            self.cohort, visits=self.cohort.visits.assign(marker=logs), columns=columns
        )
        return Readings(with_centre_terms(logged))

    def _scatter_grows_with_level(self) -> bool:
        if not self.span_times(LEAST_VISITS):
            return False
        visits = self.visits
        from_others, leverage = pilot_of(visits, self.scales.domain(self.cohort))[0].levels(visits)
        size = np.abs(visits.marker - from_others) * np.sqrt(1 - leverage)
        by = pd.DataFrame({"level": self.by_visit.visits["marker"], "size": size}).groupby(
            visits.subject
        )
        means = by.mean()[by.size() >= LEAST_VISITS]
        level, size = np.log(means[(means > 0).all(axis=1)].to_numpy().T)
        return len(set(level)) > 2 and stats.linregress(level, size).slope > _SPREAD_WITH_LEVEL
