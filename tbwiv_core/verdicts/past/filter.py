"""What is known of each subject's curve and scatter after each of its visits, and no later one.

Given σ_i the marker's model is linear and normal, so there is one Kalman filter for each of a grid
of σ_i. They are weighed by how well each has foretold the readings.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, softmax

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.caching import cached_property
from tbwiv_core.model.noise.learned import Learned
from tbwiv_core.model.noise.subjects import WILD, beyond
from tbwiv_core.model.noise.visits import Visits

_SCORES = np.arange(-3, 3.6, 0.5)  # of log σ_i, in units of κ
# SDs of the forecast, beyond which a reading moves the curve less. It is further out than WILD,
# since a subject's first readings may rightly be a surprise.
_WILD_FOR_CURVE = 4.0
_MOST_KEPT = 500_000  # visits
_AT_ONCE = 400  # subjects, so that the work stays in the processor's cache


class Known(NamedTuple):
    """The mean and covariance of the curve's z, and the same of σ_i.

    There is one row a visit, and a last one for a subject who has not been seen.
    """

    mean: Floats
    covariance: Floats
    scatter: Floats
    scatter_variance: Floats


class Filter:
    """The filter's results at the visits that are asked for.

    For most studies it runs once, and keeps them all. For dense readings those would take
    gigabytes, so it runs again for each request.
    """

    def __init__(self, learned: Learned, visits: Visits) -> None:
        self._learned, self._visits = learned, visits

    def at(self, rows: Ints) -> tuple[Known, Ints]:
        """Return results, and the place among them of each of these visits. −1 is none yet."""
        if len(self._visits.time) <= _MOST_KEPT:
            return self._everywhere, rows
        wanted = np.unique(rows[rows >= 0])
        places = np.where(rows >= 0, np.searchsorted(wanted, rows), -1)
        return filtered(self._learned, self._visits, wanted), places

    @cached_property
    def _everywhere(self) -> Known:
        return filtered(self._learned, self._visits)


def filtered(learned: Learned, visits: Visits, wanted: Ints | None = None) -> Known:
    """Run the filter, and keep its results at the ``wanted`` visits, which by default are all.

    The noise has the learned pattern, at the level that the earlier readings foretell.
    """
    scores = _SCORES if learned.subjects_differ else np.zeros(1)
    sd, pattern = learned.variance**0.5 * np.exp(learned.spread * scores), learned.pattern
    rows, deviation = learned.loading(visits.time), learned.deviation(visits, visits.marker)
    both, usual = np.column_stack([rows, deviation]), visits.marker - deviation
    log_variance, correlation = pattern.apart_from_level(visits), pattern.correlation(visits)

    first, size = np.flatnonzero(visits.rank == 0), rows.shape[1]
    counts, unseen = np.diff(first, append=len(rows)), _Bank(1, size, scores).summary(sd)
    wanted = np.arange(len(rows)) if wanted is None else wanted
    known = Known(*(np.repeat(part, len(wanted) + 1, axis=0) for part in unseen))
    places = np.full(len(rows), -1)
    places[wanted] = np.arange(len(wanted))
    # With those who have most visits first, the subjects still being filtered are a leading slice.
    for batch in np.array_split(np.argsort(-counts, stable=True), 1 + len(first) // _AT_ONCE):
        bank, mean = _Bank(len(batch), size, scores), np.zeros((len(batch), size))
        for rank in range(counts[batch[0]]):
            now = first[batch[counts[batch] > rank]] + rank
            level = usual[now] + np.vecdot(rows[now], mean[: len(now)])
            unit = np.exp((log_variance[now] + pattern.of_level(level)) / 2)
            both[now] /= unit[:, None]
            rho = correlation[now, None]
            white = (both[now] - rho * both[now - 1]) / np.sqrt(1 - rho**2)
            bank.update(white, visits.limit[now], visits.rounding_variance[now] / unit**2, sd**2)
            summary, is_wanted = bank.summary(sd), places[now] >= 0
            mean = np.ascontiguousarray(summary.mean)
            for whole, part in zip(known, summary, strict=True):
                whole[places[now[is_wanted]]] = part[is_wanted]
    return known


class _Bank:
    """The filters of the subjects who have visits left, as (..., σ, subject).

    NumPy's inner loops run along the last axis, so that is the long one.
    """

    def __init__(self, subjects: int, size: int, scores: Floats) -> None:
        self._log_weight = np.tile(-(scores[:, None] ** 2) / 2, subjects)
        self._mean = np.zeros((size, *self._log_weight.shape))
        self._covariance = np.multiply.outer(np.eye(size), np.ones_like(self._log_weight))

    def update(self, white: Floats, limit: Ints, rounding: Floats, noise: Floats) -> None:
        """``white`` has each subject's row, and then its reading."""
        left, rows = slice(len(white)), white[:, :-1].T.copy()
        mean, covariance = self._mean[..., left], self._covariance[..., left]
        reach = np.einsum("jkgi,ki->jgi", covariance, rows)
        sd = np.sqrt(np.einsum("jgi,ji->gi", reach, rows) + noise[:, None])
        surprise = (white[:, -1] - np.einsum("jgi,ji->gi", mean, rows)) / sd
        square = surprise**2 + rounding / sd**2
        misfit = square.clip(max=WILD**2) + WILD**2 * np.log((square / WILD**2).clip(min=1))
        evidence, unsure = -np.log(sd) - misfit / 2, np.zeros_like(sd)

        at = np.flatnonzero(limit)  # such a reading says only that the value was beyond it
        lead = (-limit[at] * surprise[:, at]).clip(min=-30)
        shift, unsure[:, at] = beyond(lead)
        surprise[:, at], evidence[:, at] = limit[at] * shift, log_ndtr(lead)

        gain, weight = reach / sd, 1 / (surprise**2 / _WILD_FOR_CURVE**2).clip(min=1)
        self._mean = mean + gain * weight * surprise
        taken = (gain * weight * (1 - unsure))[:, None] * gain
        self._covariance = np.subtract(covariance, taken, out=taken)
        self._log_weight = self._log_weight[:, left] + evidence

    def summary(self, sd: Floats) -> Known:
        weight = softmax(self._log_weight, axis=0)
        mean, scatter = np.einsum("jgi,gi->ji", self._mean, weight), sd @ weight
        apart = self._mean - mean[:, None]
        covariance = np.einsum("jkgi,gi->jki", self._covariance, weight)
        covariance += np.einsum("jgi,kgi->jki", apart * weight, apart)
        return Known(mean.T, covariance.T, scatter, (sd**2 @ weight - scatter**2).clip(min=0))
