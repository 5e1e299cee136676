"""Each subject's small matrix products, done many subjects at a time."""

import numpy as np

from tbwiv_core.common.arrays import Floats, Ints

_MOST_VISITS = 100_000  # in a batch, which is copied
_GROWTH = 1.3  # subjects whose numbers of visits are within this factor share a batch


class Batches:
    """Subjects in batches with about the same number of visits, padded to one length.

    The rows that it multiplies are visits, in order of subject. Every subject has at least one.
    """

    def __init__(self, subject: Ints) -> None:
        counts = np.bincount(subject)
        starts = counts.cumsum() - counts
        size_class = (np.log(counts) / np.log(_GROWTH)).astype(int)
        self._subjects = len(counts)
        # Each batch is its subjects, and their rows as (subject, visit), with −1 for padding.
        self._batches = []
        for size in np.unique(size_class):
            alike = np.flatnonzero(size_class == size)
            parts = min(len(alike), 1 + counts[alike].sum() // _MOST_VISITS)
            for members in np.array_split(alike, parts):
                rank = np.arange(counts[members].max())
                is_real = rank < counts[members, None]
                self._batches.append((members, np.where(is_real, starts[members, None] + rank, -1)))

    def grams(self, rows: Floats) -> Floats:
        """Return R_i'R_i, as (subject, column, column), where R_i is subject i's rows."""
        grams = np.empty((self._subjects, rows.shape[1], rows.shape[1]))
        for members, places in self._batches:
            padded = rows.take(places, axis=0)
            padded[places < 0] = 0
            # Two separate arrays take NumPy's general product, which is quicker here.
            grams[members] = padded.mT @ padded.copy()
        return grams

    def products(self, rows: Floats, matrices: Floats) -> Floats:
        """Return each visit's row times its subject's matrix, with one row a visit."""
        products = np.empty((len(rows) + 1, matrices.shape[2]))  # the last row takes the padding
        for members, places in self._batches:
            products[places] = rows.take(places, axis=0) @ matrices[members]
        return products[:-1]
