"""A cohort's visits, as its habits count them and on the model's scale."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.hazard.varying import VaryingCovariates
from tbwiv_core.model.noise.habits import RecordingHabits
from tbwiv_core.model.scales import Scales


@dataclass(frozen=True, eq=False)
class ScaledVisits:
    """The visits that count under the learned noise, as arrays with one entry or row a visit.

    Attributes:
        subject, time, marker: The subject's row, the time, and the mean of the visit's readings.
        readings: The number of readings in that mean.
        limit: −1 below a limit or at a floor, 1 above one or at a ceiling, and else 0.
        rounding_variance: The variance that rounding adds to the reading.
        covariates: The covariates on which the noise may depend: those of either submodel, then
            the strata, and then the time-varying ones.
        marker_terms: The columns that the marker's β multiplies.
    """

    subject: Ints
    time: Floats
    marker: Floats
    readings: Ints
    limit: Ints
    rounding_variance: Floats
    covariates: Floats
    marker_terms: Floats

    @classmethod
    def of(cls, cohort: Cohort, scales: Scales, habits: RecordingHabits) -> "ScaledVisits":
        """Turn the cohort's readings into visits by these habits, and put them on these scales."""
        table = habits.visits(cohort)
        subject = table["subject"].to_numpy()
        marker = table["marker"].to_numpy(float)
        time = scales.time(table["time"].to_numpy(float))
        fixed = scales.covariates(cohort.terms.reindex(cohort.subjects.index))
        strata = np.eye(max(1, len(cohort.strata)))[cohort.stratum, 1:]
        # A value that is recorded at the visit itself counts, so look just after it.
        varying = VaryingCovariates.of(cohort, scales).at(subject, np.nextafter(time, np.inf))
        level_terms = scales.covariates(cohort.marker_covariates)
        trend_terms = scales.covariates(cohort.trend_covariates)
        return cls(
            subject,
            time,
            scales.marker(marker),
            readings=table["readings"].to_numpy(),
            limit=table["limit"].to_numpy(),
            rounding_variance=habits.rounding_variance(cohort, marker) / scales.marker_unit**2,
            covariates=np.hstack([fixed[subject], strata[subject], varying]),
            marker_terms=np.hstack([level_terms[subject], trend_terms[subject] * time[:, None]]),
        )

    @cached_property
    def rank(self) -> Ints:
        """Each visit's position among its subject's visits, counted from 0."""
        return np.arange(len(self.subject)) - np.searchsorted(self.subject, self.subject)

    @cached_property
    def gap(self) -> Floats:
        """The time since the subject's previous visit, which is infinite at its first."""
        return np.where(self.rank > 0, np.diff(self.time, prepend=0), np.inf)
