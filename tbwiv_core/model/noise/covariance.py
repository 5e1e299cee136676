"""The covariance V_i of every subject's errors, held as a first-order autoregression.

    ε_j / sd_j = ρ_j ε_j−1 / sd_j−1 + √(1 − ρ_j²) u_j,    u_j ~ N(0, σ_i² / weight_j)

So V^(−1/2) has two diagonals, and a model with V is the usual one on whitened rows.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import solve_banded

from tbwiv_core.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class NoiseCovariance:
    """The covariance V of all subjects' errors, with one entry a visit, by subject and then time.

    Attributes:
        sd: The error's SD, as a multiple of σ_i.
        correlation: ρ, the error's correlation with the one before. It is 0 at a first visit.
        weight: Huber's weight, which is under 1 for a wild reading.
        unseen: What rounding or a limit may have hidden of the squared residual. It is added to
            that square, so that no subject's σ_i can run to 0.
    """

    sd: Floats
    correlation: Floats
    weight: Floats
    unseen: Floats

    @classmethod
    def even(cls, visits: int) -> "NoiseCovariance":
        """Return V = I, for so many visits: independent errors of one size."""
        return cls(np.ones(visits), np.zeros(visits), np.ones(visits), np.zeros(visits))

    def __getitem__(self, subjects_visits: slice) -> "NoiseCovariance":
        """Return the covariance of a run of visits, which must not split any subject's."""
        return NoiseCovariance(
            *(getattr(self, part.name)[subjects_visits] for part in fields(self))
        )

    @cached_property
    def own(self) -> Floats:
        """The diagonal of V^(−1/2): the coefficient of ε_j in the whitened error j."""
        return np.sqrt(self.weight / (1 - self.correlation**2)) / self.sd

    @cached_property
    def before(self) -> Floats:
        """The subdiagonal of V^(−1/2): the coefficient of ε_j−1 in the whitened error j."""
        return -self.correlation * self.own * self.sd / np.roll(self.sd, 1)

    @cached_property
    def _whitener(self) -> sparse.csr_array:
        """The sparse matrix V^(−1/2)."""
        size = len(self.sd)
        diagonals = np.array([self.own, np.roll(self.before, -1)])
        return sparse.dia_array((diagonals, [0, -1]), shape=(size, size)).tocsr()

    def whiten(self, rows: Floats) -> Floats:
        """Return V^(−1/2) times an array with one row a visit."""
        return self._whitener @ rows

    def colour(self, white: Floats) -> Floats:
        """Undo ``whiten``: turn independent errors into errors with the covariance V."""
        return solve_banded((1, 0), [self.own, np.roll(self.before, -1)], white)

    @property
    def unseen_squares(self) -> Floats:
        """What ``unseen`` adds to each squared whitened residual."""
        return self.unseen * self.own**2 + np.roll(self.unseen, 1) * self.before**2
