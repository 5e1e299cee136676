"""A model bound to a cohort: the numbers that an engine samples from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.hazard.quadrature import Quadrature, quadrature
from tbwiv_core.model.hazard.varying import Varying
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.noise.covariance import Covariance
from tbwiv_core.model.noise.learned import Standing
from tbwiv_core.model.noise.visits import Visits

_OF_VISITS = "subject", "time", "marker", "covariance"
_OF_SUBJECTS = (
    *("marker_covariates", "trend_covariates", "hazard_covariates"),
    *("stratum", "entry", "followup", "cause"),
)


@dataclass(frozen=True, eq=False)
class Design:
    """All on the model's scale. ``subject``, ``time`` and ``marker`` have one entry a visit.

    Under the learned noise those are the visits that its habits count, which can be fewer than the
    cohort's readings. ``cause`` and ``stratum`` are as in a Cohort.
    """

    model: JointModel
    subject: Ints
    time: Floats
    marker: Floats
    covariance: Covariance
    marker_covariates: Floats
    trend_covariates: Floats
    hazard_covariates: Floats
    varying: Varying
    stratum: Ints
    entry: Floats
    followup: Floats
    cause: Ints

    @classmethod
    def of(cls, cohort: Cohort, model: JointModel, standing: Standing | None = None) -> "Design":
        """``standing`` is that of the cohort's visits under the learned noise, if it is at hand."""
        scales, subjects = model.scales, cohort.subjects
        return cls(
            model,
            *_readings(cohort, model, standing),
            marker_covariates=scales.covariates(cohort.marker_covariates),
            trend_covariates=scales.covariates(cohort.trend_covariates),
            hazard_covariates=scales.covariates(cohort.hazard_covariates),
            varying=Varying.of(cohort, scales),
            stratum=cohort.stratum,
            entry=scales.time(subjects["entry"].to_numpy(float)),
            followup=scales.time(subjects["followup"].to_numpy(float)),
            cause=cohort.cause,
        )

    def one_by_one(self) -> Iterator["Design"]:
        """A design for each subject alone."""
        starts = np.searchsorted(self.subject, np.arange(len(self.cause) + 1))
        for row, (first, last) in enumerate(pairwise(starts)):
            own: dict[str, Any] = {name: getattr(self, name)[[row]] for name in _OF_SUBJECTS}
            yield replace(
                self._with_visits(first, last),
                subject=np.zeros(last - first, int),
                varying=self.varying.alone(row),
                **own,
            )

    def by_runs_of_visits(self, about: int) -> Iterator["Design"]:
        """The same subjects, with about so many of the visits at a time. No subject's are split."""
        cuts = np.unique(np.searchsorted(self.subject, self.subject[::about]))
        for first, last in pairwise([*cuts, len(self.subject)]):
            yield self._with_visits(first, last)

    def _with_visits(self, first: int, last: int) -> "Design":
        return replace(self, **{name: getattr(self, name)[first:last] for name in _OF_VISITS})

    @property
    def event(self) -> Floats:
        """1 for those who had the main event."""
        return 1.0 * (self.cause == 1)

    @property
    def events(self) -> Floats:
        """The same for each cause, as (subject, cause)."""
        return 1.0 * (self.cause[:, None] == 1 + np.arange(self.model.causes))

    @property
    def beta_size(self) -> int:
        return self.marker_covariates.shape[1] + self.trend_covariates.shape[1]

    @property
    def gamma_size(self) -> int:
        return self.hazard_covariates.shape[1] + self.varying.values.shape[1]

    @property
    def fixed_rows(self) -> Floats:
        """X, one row a visit: the covariates, some again times t, then the mean's basis."""
        trend = self.trend_covariates[self.subject] * self.time[:, None]
        mean = self.model.trajectory.mean(self.time)
        return np.hstack([self.marker_covariates[self.subject], trend, mean])

    @property
    def subject_rows(self) -> Floats:
        """Z, one row a visit."""
        return self.model.trajectory.subject(self.time)

    @property
    def quadrature(self) -> Quadrature:
        edges, singular = self.model.panel_edges, self.model.baseline.singular
        return quadrature(edges, self.entry, self.followup, self.varying.changes, singular=singular)


def _readings(
    cohort: Cohort, model: JointModel, standing: Standing | None
) -> tuple[Ints, Floats, Floats, Covariance]:
    scales, table = model.scales, cohort.visits
    if model.learned:
        visits = Visits.of(cohort, scales, model.learned.pattern.habits)
        standing = standing or model.learned.standing(visits)
        return visits.subject, visits.time, standing.marker, standing.covariance
    return (
        table["subject"].to_numpy(),
        scales.time(table["time"].to_numpy(float)),
        scales.marker(table["marker"].to_numpy(float)),
        Covariance.even(len(table)),
    )
