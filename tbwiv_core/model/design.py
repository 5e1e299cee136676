"""A model bound to a cohort: the numbers that an engine samples from."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from tbwiv_core.arrays import Floats, Ints
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.model.hazard.quadrature import Quadrature, quadrature
from tbwiv_core.model.joint import JointModel


@dataclass(frozen=True, eq=False)
class Design:
    """All on the model's scale. ``subject``, ``time`` and ``marker`` have one entry a visit."""

    model: JointModel
    subject: Ints
    time: Floats
    marker: Floats
    marker_covariates: Floats
    hazard_covariates: Floats
    entry: Floats
    followup: Floats
    event: Floats

    @classmethod
    def of(cls, cohort: Cohort, model: JointModel) -> "Design":
        scales, visits, subjects = model.scales, cohort.visits, cohort.subjects
        return cls(
            model,
            subject=visits["subject"].to_numpy(),
            time=scales.time(visits["time"].to_numpy(float)),
            marker=scales.marker(visits["marker"].to_numpy(float)),
            marker_covariates=scales.covariates(cohort.marker_covariates),
            hazard_covariates=scales.covariates(cohort.hazard_covariates),
            entry=scales.time(subjects["entry"].to_numpy(float)),
            followup=scales.time(subjects["followup"].to_numpy(float)),
            event=subjects["event"].to_numpy(float),
        )

    def one_by_one(self) -> Iterator["Design"]:
        """A design for each subject alone."""
        starts = np.searchsorted(self.subject, np.arange(len(self.event) + 1))
        of_visits = (np.zeros_like(self.subject), self.time, self.marker)
        of_subjects = (self.marker_covariates, self.hazard_covariates)
        outcomes = (self.entry, self.followup, self.event)
        for row, (first, last) in enumerate(pairwise(starts)):
            own: list[Any] = [part[first:last] for part in of_visits]
            yield Design(self.model, *own, *(part[[row]] for part in of_subjects + outcomes))

    @property
    def fixed_rows(self) -> Floats:
        """X, one row a visit: the covariates, then the mean's basis."""
        mean = self.model.trajectory.mean(self.time)
        return np.hstack([self.marker_covariates[self.subject], mean])

    @property
    def subject_rows(self) -> Floats:
        """Z, one row a visit."""
        return self.model.trajectory.subject(self.time)

    @property
    def quadrature(self) -> Quadrature:
        edges, singular = self.model.panel_edges, self.model.baseline.singular
        return quadrature(edges, self.entry, self.followup, singular=singular)
