"""A model bound to a cohort: the numbers that an engine samples from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.hazard.quadrature import Quadrature, quadrature
from tbwiv_core.model.hazard.varying import VaryingCovariates
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.noise.covariance import NoiseCovariance
from tbwiv_core.model.noise.learned import AdjustedReadings
from tbwiv_core.model.noise.visits import ScaledVisits

_VISIT_FIELDS = "subject", "time", "marker", "covariance"
_SUBJECT_FIELDS = (
    "marker_covariates",
    "trend_covariates",
    "hazard_covariates",
    "stratum",
    "entry",
    "followup",
    "cause",
)


@dataclass(frozen=True, eq=False)
class Design:
    """A model with a cohort's data as arrays, all on the model's scale.

    ``subject``, ``time``, ``marker`` and the noise's ``covariance`` have one entry a visit. Under
    the learned noise those are the visits that its habits count, which can be fewer than the
    cohort's readings. The other arrays have one entry or row a subject, and ``cause`` and
    ``stratum`` are as in a Cohort.
    """

    model: JointModel
    subject: Ints
    time: Floats
    marker: Floats
    covariance: NoiseCovariance
    marker_covariates: Floats
    trend_covariates: Floats
    hazard_covariates: Floats
    varying: VaryingCovariates
    stratum: Ints
    entry: Floats
    followup: Floats
    cause: Ints

    @classmethod
    def of(
        cls, cohort: Cohort, model: JointModel, adjusted: AdjustedReadings | None = None
    ) -> "Design":
        """Bind the model to a cohort, which need not be the one that it was built from.

        Under the learned noise, a caller who already has the cohort's ``adjusted`` readings can
        pass them, so that they are not computed again.
        """
        scales = model.scales
        return cls(
            model,
            *_visit_fields(cohort, model, adjusted),
            marker_covariates=scales.covariates(cohort.marker_covariates),
            trend_covariates=scales.covariates(cohort.trend_covariates),
            hazard_covariates=scales.covariates(cohort.hazard_covariates),
            varying=VaryingCovariates.of(cohort, scales),
            stratum=cohort.stratum,
            entry=scales.time(cohort.subjects["entry"].to_numpy(float)),
            followup=scales.time(cohort.subjects["followup"].to_numpy(float)),
            cause=cohort.cause,
        )

    def one_by_one(self) -> Iterator["Design"]:
        """Yield a design for each subject alone."""
        starts = np.searchsorted(self.subject, np.arange(len(self.cause) + 1))
        for row, (first, last) in enumerate(pairwise(starts)):
            fields: dict[str, Any] = {name: getattr(self, name)[[row]] for name in _SUBJECT_FIELDS}
            yield replace(
                self._with_visits(first, last),
                subject=np.zeros(last - first, int),
                varying=self.varying.alone(row),
                **fields,
            )

    def by_runs_of_visits(self, about: int) -> Iterator["Design"]:
        """Yield designs that keep all the subjects, and about so many of the visits each.

        No subject's visits are split between two of them.
        """
        cuts = np.unique(np.searchsorted(self.subject, self.subject[::about]))
        for first, last in pairwise([*cuts, len(self.subject)]):
            yield self._with_visits(first, last)

    def _with_visits(self, first: int, last: int) -> "Design":
        """Return this design with only the visits ``first:last``."""
        return replace(self, **{name: getattr(self, name)[first:last] for name in _VISIT_FIELDS})

    @property
    def event(self) -> Floats:
        """An indicator of the main event: 1.0 or 0.0 for each subject."""
        return 1.0 * (self.cause == 1)

    @property
    def events(self) -> Floats:
        """An indicator of each cause, as (subject, cause). The main event is first."""
        return 1.0 * (self.cause[:, None] == 1 + np.arange(self.model.causes))

    @property
    def beta_size(self) -> int:
        """The number of covariates' effects on the marker, those on its trend included."""
        return self.marker_covariates.shape[1] + self.trend_covariates.shape[1]

    @property
    def gamma_size(self) -> int:
        """The number of covariates' effects on one cause's hazard, time-varying ones included."""
        return self.hazard_covariates.shape[1] + self.varying.values.shape[1]

    @property
    def fixed_rows(self) -> Floats:
        """The fixed effects' design matrix X, with one row a visit.

        Its columns are the covariates, the trend's covariates times t, and the mean's basis.
        """
        trend = self.trend_covariates[self.subject] * self.time[:, None]
        mean = self.model.trajectory.mean(self.time)
        return np.hstack([self.marker_covariates[self.subject], trend, mean])

    @property
    def subject_rows(self) -> Floats:
        """The random effects' design matrix Z: the subjects' basis, with one row a visit."""
        return self.model.trajectory.subject(self.time)

    @property
    def quadrature(self) -> Quadrature:
        """The nodes and weights that integrate each subject's hazard from entry to exit."""
        return quadrature(
            self.model.panel_edges,
            self.entry,
            self.followup,
            self.varying.changes,
            singular=self.model.baseline.singular,
        )


def _visit_fields(
    cohort: Cohort, model: JointModel, adjusted: AdjustedReadings | None
) -> tuple[Ints, Floats, Floats, NoiseCovariance]:
    """Return a design's ``subject``, ``time``, ``marker`` and ``covariance``."""
    scales = model.scales
    if model.learned:
        visits = ScaledVisits.of(cohort, scales, model.learned.pattern.habits)
        adjusted = adjusted or model.learned.adjusted_readings(visits)
        return visits.subject, visits.time, adjusted.marker, adjusted.covariance
    table = cohort.visits
    return (
        table["subject"].to_numpy(),
        scales.time(table["time"].to_numpy(float)),
        scales.marker(table["marker"].to_numpy(float)),
        NoiseCovariance.even(len(table)),
    )
