"""A cohort's visits, as its habits count them and on the model's scale."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.hazard.varying import Varying
from tbwiv_core.model.noise.habits import Habits
from tbwiv_core.model.scales import Scales


@dataclass(frozen=True, eq=False)
class Visits:
    """One entry or row a visit.

    Attributes:
        limit: −1 below a limit or at a floor, 1 above one or at a ceiling, and else 0.
        covariates: Those of either submodel, then the strata, and then those that change.
        marker_terms: What the marker's β multiplies.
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
    def of(cls, cohort: Cohort, scales: Scales, habits: Habits) -> "Visits":
        table = habits.visits(cohort)
        subject, marker = table["subject"].to_numpy(), table["marker"].to_numpy(float)
        terms = scales.covariates(cohort.terms.reindex(cohort.subjects.index))
        strata = np.eye(max(1, len(cohort.strata)))[cohort.stratum, 1:]
        time = scales.time(table["time"].to_numpy(float))
        varying = Varying.of(cohort, scales).at(subject, np.nextafter(time, np.inf))
        level, trend = map(scales.covariates, (cohort.marker_covariates, cohort.trend_covariates))
        return cls(
            subject,
            time,
            scales.marker(marker),
            table["readings"].to_numpy(),
            table["limit"].to_numpy(),
            habits.rounding_variance(cohort, marker) / scales.marker_unit**2,
            np.hstack([terms[subject], strata[subject], varying]),
            np.hstack([level[subject], trend[subject] * time[:, None]]),
        )

    @cached_property
    def rank(self) -> Ints:
        """Among the subject's visits, from 0."""
        return np.arange(len(self.subject)) - np.searchsorted(self.subject, self.subject)

    @cached_property
    def gap(self) -> Floats:
        """Since the visit before, and infinite at a subject's first."""
        return np.where(self.rank > 0, np.diff(self.time, prepend=0), np.inf)
