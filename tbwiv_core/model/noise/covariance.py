"""V_i for every subject, held as what each visit's error owes to the one before.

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
class Covariance:
    """One entry a visit, in order of subject and time.

    Attributes:
        sd: Of its error, as a multiple of σ_i.
        correlation: ρ, which is 0 at a subject's first visit.
        weight: Under 1 for a wild reading.
        unseen: What rounding or a limit may have hidden of its squared residual. It is added to
            that, so no subject's σ_i can run to 0.
    """

    sd: Floats
    correlation: Floats
    weight: Floats
    unseen: Floats

    @classmethod
    def even(cls, visits: int) -> "Covariance":
        return cls(np.ones(visits), np.zeros(visits), np.ones(visits), np.zeros(visits))

    def __getitem__(self, subjects_visits: slice) -> "Covariance":
        return Covariance(*(getattr(self, part.name)[subjects_visits] for part in fields(self)))

    @cached_property
    def own(self) -> Floats:
        """What multiplies ε_j in the whitened u_j."""
        return np.sqrt(self.weight / (1 - self.correlation**2)) / self.sd

    @cached_property
    def before(self) -> Floats:
        """And ε_j−1."""
        return -self.correlation * self.own * self.sd / np.roll(self.sd, 1)

    @cached_property
    def _whitener(self) -> sparse.csr_array:
        size = len(self.sd)
        diagonals = np.array([self.own, np.roll(self.before, -1)])
        return sparse.dia_array((diagonals, [0, -1]), shape=(size, size)).tocsr()

    def whiten(self, rows: Floats) -> Floats:
        """V^(−1/2) times these, which have one row a visit."""
        return self._whitener @ rows

    def colour(self, white: Floats) -> Floats:
        """The reverse: errors from their u."""
        return solve_banded((1, 0), [self.own, np.roll(self.before, -1)], white)

    @property
    def unseen_squares(self) -> Floats:
        """``unseen`` on the whitened scale."""
        return self.unseen * self.own**2 + np.roll(self.unseen, 1) * self.before**2
