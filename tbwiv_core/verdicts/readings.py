"""What the readings alone show, through a model that knows nothing of the outcome."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from tbwiv_core.common.arrays import Bools, Floats
from tbwiv_core.common.caching import cached_property
from tbwiv_core.data.cohort.centres import with_centre_terms
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.noise.habits import RecordingHabits
from tbwiv_core.model.noise.learned import AdjustedReadings, LearnedModel
from tbwiv_core.model.noise.learning import fit_level_model, learn
from tbwiv_core.model.noise.visits import ScaledVisits
from tbwiv_core.model.scales import Scales

OUTLYING = 5.0  # times the spread of the subject's other residuals
_POOLED_WEIGHT = 3  # readings' worth of the typical spread that is mixed into a subject's
_SKEWED = 0.75  # the skewness over which the marker's log is considered
# The power of the level that scatter must outgrow for that. At 1, the log has an even spread.
_SPREAD_WITH_LEVEL = 0.5
LEAST_VISITS = 4  # to say anything of one subject's variability
_LEAST_SUBJECTS, _LEAST_SHARE = 5, 0.2  # who must have that many


@dataclass(frozen=True, eq=False)
class Readings:
    """A cohort's readings and the marker's model that is learned from them, on first use."""

    cohort: Cohort

    @cached_property
    def scales(self) -> Scales:
        return Scales.of(self.cohort)

    @cached_property
    def habits(self) -> RecordingHabits:
        return RecordingHabits.of(self.cohort)

    @cached_property
    def by_visit(self) -> Cohort:
        """The cohort with one mean reading for each visit, and no copied readings."""
        return self.habits.applied_to(self.cohort)

    @property
    def first_visits(self) -> Floats:
        """The time of each subject's first informative visit, or infinity if there is none.

        A visit says nothing if its value is everyone's first, as with a change from baseline.
        """
        first = self.by_visit.visits.groupby("subject")["time"].first()
        if self.habits.same_first:
            baseline = self.habits.merged(self.cohort.visits).groupby("subject")["time"].first()
            first = first.mask(baseline == first, np.inf)
        return first.to_numpy()

    @cached_property
    def visits(self) -> ScaledVisits:
        """The visits of ``by_visit``, as arrays on the model's scale."""
        return ScaledVisits.of(self.cohort, self.scales, self.habits)

    @cached_property
    def learned(self) -> LearnedModel:
        """The marker's mean, the covariance of its curves, and its noise."""
        return learn(self.cohort)

    @cached_property
    def adjusted_readings(self) -> AdjustedReadings:
        """The visits' values, noise covariance and residuals under the learned model."""
        return self.learned.adjusted_readings(self.visits)

    def has_enough_visits(self, least: int) -> bool:
        """Return whether there are ``least`` distinct times, and enough subjects with 4 visits."""
        has_enough = np.bincount(self.visits.subject) >= LEAST_VISITS
        enough = max(_LEAST_SUBJECTS, _LEAST_SHARE * len(has_enough))
        return bool(len(np.unique(self.visits.time)) >= least and has_enough.sum() >= enough)

    @property
    def outlying(self) -> Bools:
        """Whether each visit's residual is outlying.

        It is judged against the subject's other residuals, or the usual spread if that is larger.
        """
        squares = self.adjusted_readings.residual**2
        subject = self.visits.subject
        typical = np.median(squares) / stats.chi2.median(1)
        other_squares = np.bincount(subject, squares)[subject] - squares
        other_visits = np.bincount(subject)[subject] - 1
        variance = (other_squares + _POOLED_WEIGHT * typical) / (other_visits + _POOLED_WEIGHT)
        return squares > OUTLYING**2 * variance.clip(min=typical)

    @cached_property
    def outliers(self) -> list[str]:
        """The subject and time of each outlying visit, in words."""
        if not self.has_enough_visits(LEAST_VISITS):
            return []
        visits = self.by_visit.visits[self.outlying]
        pairs = zip(self.cohort.subjects["id"].iloc[visits["subject"]], visits["time"], strict=True)
        return [f"subject {id} at time {time:.4g}" for id, time in pairs]

    @property
    def last_stretch(self) -> float:
        """The time before an event whose readings the lagged step leaves out, in the user's units.

        It is two usual gaps between visits, or a fifth of the usual time at risk if that is longer.
        An exposure window that is shorter than the time at risk takes its place.
        """
        gap = self.scales.time_unit * np.median(self.visits.gap[self.visits.rank > 0])
        subjects = self.cohort.subjects
        start, end = self.cohort.curve_domain
        at_risk = (subjects["followup"] - subjects["entry"]).median()
        return float(max(2 * gap, min(at_risk, end - start) / 5))

    def on_best_scale(self) -> "Readings":
        """Return the readings of the marker's log where that is the better scale, or else these.

        The log is better if the marker is skewed, its log is less so, and scatter grows with the
        level.
        """
        marker = self.cohort.visits["marker"]
        if self.cohort.columns.log or marker.min() < 0 or not stats.skew(marker) > _SKEWED:
            return self
        # With zeros, the 10th centile of the positive readings is added first, to one digit.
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
        """Return whether subjects' mean residuals grow faster than the root of their levels."""
        if not self.has_enough_visits(LEAST_VISITS):
            return False
        visits = self.visits
        pilot = fit_level_model(visits, self.scales.domain(self.cohort))[0]
        from_others, leverage = pilot.levels(visits)
        size = np.abs(visits.marker - from_others) * np.sqrt(1 - leverage)
        table = pd.DataFrame({"level": self.by_visit.visits["marker"], "size": size})
        by_subject = table.groupby(visits.subject)
        means = by_subject.mean()[by_subject.size() >= LEAST_VISITS]
        log_level, log_size = np.log(means[(means > 0).all(axis=1)].to_numpy().T)
        if len(set(log_level)) <= 2:
            return False
        return stats.linregress(log_level, log_size).slope > _SPREAD_WITH_LEVEL
