"""What the readings alone show, through a mixed model that knows nothing of the outcome."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import stats

from tbwiv_core.arrays import Bools, Floats, Ints
from tbwiv_core.basis.face import by_subject, cross_products
from tbwiv_core.basis.fpca import Fpca, adjusted_visits, as_basis, fpca
from tbwiv_core.data.cohort import Cohort

_OUTLYING = 5.0  # times the spread of the subject's other residuals
_POOLED_WEIGHT = 3  # readings' worth of the typical spread that is mixed into that
_SKEWED = 0.75
_SPREAD_WITH_LEVEL = 0.5  # its power. At 1, the log has an even spread
LEAST_VISITS = 4  # to say anything of one subject's variability
_LEAST_SUBJECTS, _LEAST_SHARE = 5, 0.2  # who must have that many


@dataclass(frozen=True, eq=False)
class Readings:
    """In the user's units, with one entry a visit."""

    cohort: Cohort

    @cached_property
    def components(self) -> Fpca:
        return fpca(self.cohort, "learned")

    @cached_property
    def subject(self) -> Ints:
        return self.cohort.visits["subject"].to_numpy()

    def span_times(self, least: int) -> bool:
        """Whether the study has so many distinct times, and enough subjects have a few each."""
        visits = self.cohort.visits
        has_enough = visits.groupby("subject")["time"].nunique() >= LEAST_VISITS
        enough = max(_LEAST_SUBJECTS, _LEAST_SHARE * len(has_enough))
        return bool(visits["time"].nunique() >= least and has_enough.sum() >= enough)

    def scores_given(self, seen: Bools) -> tuple[Floats, Floats]:
        """The mean and covariance of each subject's scores, from these readings."""
        found, rows = self.components, self._rows * seen[:, None]
        total = by_subject(self.subject)
        precision = cross_products(total, rows, rows) / found.noise_variance
        covariance = np.linalg.inv(precision + np.diag(1 / found.eigenvalues))
        moments = total @ (rows * self._deviations[:, None]) / found.noise_variance
        return np.matvec(covariance, moments), covariance

    @cached_property
    def residuals(self) -> Floats:
        """About each subject's own curve. If the model is right they are standard normal."""
        mean, covariance = self.scores_given(np.ones(len(self.subject), bool))
        unsure = sum(
            column * np.vecdot(covariance[self.subject, place], self._rows)
            for place, column in enumerate(self._rows.T)
        )
        noise = self.components.noise_variance
        spread = np.sqrt(np.maximum(noise - unsure, 1e-6 * noise))
        return (self._deviations - np.vecdot(mean[self.subject], self._rows)) / spread

    @cached_property
    def outlying(self) -> Bools:
        """Against the subject's own scatter. A subject's first reading always stays."""
        squares = self.residuals**2
        typical = np.median(squares) / stats.chi2.median(1)
        others = np.bincount(self.subject, squares)[self.subject] - squares
        count = np.bincount(self.subject)[self.subject] - 1
        own = (others + _POOLED_WEIGHT * typical) / (count + _POOLED_WEIGHT)
        return (squares > _OUTLYING**2 * own) & ~_is_first(self.cohort)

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
        return Readings(
            replace(self.cohort, visits=self.cohort.visits.assign(marker=logs), columns=columns)
        )

    def without_outliers(self) -> Cohort:
        return _with_visits(self.cohort, self.cohort.visits[~self.outlying])

    @property
    def last_stretch(self) -> float:
        """Two usual gaps between visits, or a fifth of the usual time at risk if that is longer."""
        gaps, subjects = self.cohort.visits.groupby("subject")["time"].diff(), self.cohort.subjects
        at_risk = subjects["followup"] - subjects["entry"]
        return float(max(2 * gaps[gaps > 0].median(), at_risk.median() / 5))

    def without_last_stretch(self) -> Cohort:
        """Everyone loses the readings just before their exit, but for their first."""
        visits, exits = self.cohort.visits, self.cohort.subjects["followup"].to_numpy()
        is_early = visits["time"] < exits[self.subject] - self.last_stretch
        return _with_visits(self.cohort, visits[is_early | _is_first(self.cohort)])

    def _scatter_grows_with_level(self) -> bool:
        if not self.span_times(LEAST_VISITS):
            return False
        by = self.cohort.visits.assign(size=np.abs(self.residuals)).groupby("subject")
        means = by[["marker", "size"]].mean()[by.size() >= LEAST_VISITS]
        level, size = np.log(means[(means > 0).all(axis=1)].to_numpy().T)
        return len(set(level)) > 2 and stats.linregress(level, size).slope > _SPREAD_WITH_LEVEL

    @cached_property
    def _rows(self) -> Floats:
        return as_basis(self.components.eigenfunctions)(self.cohort.visits["time"].to_numpy())

    @cached_property
    def _deviations(self) -> Floats:
        time, marker = adjusted_visits(self.cohort)[["time", "marker"]].to_numpy().T
        return marker - as_basis(self.components.mean)(time)[:, 0]


def _is_first(cohort: Cohort) -> Bools:
    return ~cohort.visits["subject"].duplicated().to_numpy()


def _with_visits(cohort: Cohort, visits: pd.DataFrame) -> Cohort:
    return replace(cohort, visits=visits.reset_index(drop=True))
