"""Each subject's small matrix products, done many subjects at a time."""

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints

_MOST_VISITS = 100_000  # in a batch, which is copied
_GROWTH = 1.3  # subjects whose numbers of visits are within this factor share a batch


class Batches:
    """Rows are visits, in order of subject. Every subject has at least one."""

    def __init__(self, subject: Ints) -> None:
        counts = np.bincount(subject)
        starts, kind = counts.cumsum() - counts, (np.log(counts) / np.log(_GROWTH)).astype(int)
        self._subjects, self._batches = len(counts), []
        for alike in (np.flatnonzero(kind == each) for each in np.unique(kind)):
            parts = min(len(alike), 1 + counts[alike].sum() // _MOST_VISITS)
            for members in np.array_split(alike, parts):
                rank = np.arange(counts[members].max())
                is_real = rank < counts[members, None]
                self._batches.append((members, np.where(is_real, starts[members, None] + rank, -1)))

    def grams(self, rows: Floats) -> Floats:
        """R_i'R_i, as (subject, column, column)."""
        found = np.empty((self._subjects, rows.shape[1], rows.shape[1]))
        for members, places in self._batches:
            own = rows.take(places, axis=0)
            own[places < 0] = 0
            found[members] = own.mT @ own.copy()  # two arrays take the quicker general product
        return found

    def times(self, rows: Floats, matrices: Floats) -> Floats:
        """R_i M_i, with one row a visit."""
        found = np.empty((len(rows) + 1, matrices.shape[2]))  # the last row takes the padding
        for members, places in self._batches:
            found[places] = rows.take(places, axis=0) @ matrices[members]
        return found[:-1]
