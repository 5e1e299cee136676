"""Time-varying covariates, as step functions."""

from dataclasses import dataclass

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.scales import Scales


@dataclass(frozen=True, eq=False)
class VaryingCovariates:
    """Subjects' time-varying covariates, on the model's scale.

    There is a row for a subject's first values and for each change, by subject and then by time.
    ``values`` is (row, term).
    """

    subject: Ints
    time: Floats
    values: Floats

    @classmethod
    def of(cls, cohort: Cohort, scales: Scales) -> "VaryingCovariates":
        subject = cohort.varying.index.get_level_values(0).to_numpy()
        time = cohort.varying.index.get_level_values(1).to_numpy()
        return cls(subject, scales.time(time), scales.covariates(cohort.varying))

    @property
    def changes(self) -> tuple[Ints, Floats]:
        """The subject and time of each change: of each row that is not a subject's first."""
        later = np.diff(self.subject, prepend=-1) == 0
        return self.subject[later], self.time[later]

    def at(self, subjects: Ints, times: Floats) -> Floats:
        """Return each subject's last values from before each time, or else its first values.

        ``subjects`` and ``times`` broadcast together, and the result is (..., term).
        """
        if not self.values.size:
            return np.zeros((*np.broadcast(subjects, times).shape, 0))
        # NumPy orders complex numbers by the real part, and then by the imaginary.
        row = np.searchsorted(self.subject + 1j * self.time, subjects + 1j * times) - 1
        return self.values[np.maximum(row, np.searchsorted(self.subject, subjects))]

    def alone(self, subject: int) -> "VaryingCovariates":
        """Return one subject's rows, with that subject numbered 0."""
        rows = slice(*np.searchsorted(self.subject, [subject, subject + 1]))
        return VaryingCovariates(self.subject[rows] - subject, self.time[rows], self.values[rows])
