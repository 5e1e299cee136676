"""Time-varying covariates, as step functions."""

from dataclasses import dataclass

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.scales import Scales


@dataclass(frozen=True, eq=False)
class Varying:
    """One row a change, by subject and then by time. ``values`` has a column a term."""

    subject: Ints
    time: Floats
    values: Floats

    @classmethod
    def of(cls, cohort: Cohort, scales: Scales) -> "Varying":
        owners, times = (cohort.varying.index.get_level_values(k).to_numpy() for k in range(2))
        return cls(owners, scales.time(times), scales.covariates(cohort.varying))

    @property
    def changes(self) -> tuple[Ints, Floats]:
        """The subjects and times of the rows that are not a subject's first."""
        later = np.diff(self.subject, prepend=-1) == 0
        return self.subject[later], self.time[later]

    def at(self, subjects: Ints, times: Floats) -> Floats:
        """The last values from before each time, or else the first, as (..., term)."""
        if not self.values.size:
            return np.zeros((*np.broadcast(subjects, times).shape, 0))
        # NumPy orders complex numbers by the real part, and then by the imaginary.
        row = np.searchsorted(self.subject + 1j * self.time, subjects + 1j * times) - 1
        return self.values[np.maximum(row, np.searchsorted(self.subject, subjects))]

    def alone(self, subject: int) -> "Varying":
        rows = slice(*np.searchsorted(self.subject, [subject, subject + 1]))
        return Varying(self.subject[rows] - subject, self.time[rows], self.values[rows])
