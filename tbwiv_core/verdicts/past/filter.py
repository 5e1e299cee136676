"""What is known of each subject's curve and scatter after each visit, from no later reading.

A subject's curve is the learned mean, plus the learned loading times standard normals z. Given the
subject's noise SD σ_i that model is linear and normal, so there is one Kalman filter for each of a
grid of σ_i. The filters are weighed by how well each has predicted the readings.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, softmax

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.caching import cached_property
from tbwiv_core.model.noise.learned import LearnedModel
from tbwiv_core.model.noise.subjects import WILD, truncated_normal_moments
from tbwiv_core.model.noise.visits import ScaledVisits

_SCORES = np.arange(-3, 3.6, 0.5)  # the grid of log σ_i, in units of its SD between subjects
# SDs of the forecast, beyond which a reading moves the curve less. It is further out than WILD,
# since a subject's first readings may rightly be a surprise.
_WILD_FOR_CURVE = 4.0
_MOST_KEPT = 500_000  # visits, beyond which the results are not all kept
_AT_ONCE = 400  # subjects, so that the work stays in the processor's cache


class FilterState(NamedTuple):
    """The filter's posterior for a subject's z and σ_i, after each of some visits.

    Each array has a row for each visit, and a last row for a subject who has not yet been seen.

    Attributes:
        mean, covariance: The moments of z, as (row, z) and (row, z, z).
        scatter, scatter_variance: The mean and variance of σ_i.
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

    def __init__(self, learned: LearnedModel, visits: ScaledVisits) -> None:
        self._learned = learned
        self._visits = visits

    def at(self, rows: Ints) -> tuple[FilterState, Ints]:
        """Return the filter's results, and the row in them of each of these visits.

        A visit of −1 stands for a subject who has not yet been seen.
        """
        if len(self._visits.time) <= _MOST_KEPT:
            return self._at_every_visit, rows
        return filtered_at(self._learned, self._visits, rows)

    @cached_property
    def _at_every_visit(self) -> FilterState:
        return filtered(self._learned, self._visits)


def filtered_at(
    learned: LearnedModel, visits: ScaledVisits, rows: Ints
) -> tuple[FilterState, Ints]:
    """Run the filter for these visits alone, and return what ``Filter.at`` does."""
    wanted = np.unique(rows[rows >= 0])
    places = np.where(rows >= 0, np.searchsorted(wanted, rows), -1)
    return filtered(learned, visits, wanted), places


def filtered(
    learned: LearnedModel, visits: ScaledVisits, wanted: Ints | None = None
) -> FilterState:
    """Run the filter, and return its results at the ``wanted`` visits, which by default are all.

    The noise has the learned pattern, at the level that the earlier readings predict.
    """
    pattern = learned.pattern
    scores = _SCORES if learned.subjects_differ else np.zeros(1)
    noise_sds = learned.variance**0.5 * np.exp(learned.spread * scores)
    loading = learned.loading(visits.time)
    deviation = learned.deviation(visits, visits.marker)
    mean_level = visits.marker - deviation
    log_variance = pattern.log_variance_without_level(visits)
    correlation = pattern.correlation(visits)
    # Each visit's loading and then its deviation, which the loop divides by its relative noise.
    scaled = np.column_stack([loading, deviation])

    visit_count, size = loading.shape
    first_visits = np.flatnonzero(visits.rank == 0)
    counts = np.diff(first_visits, append=visit_count)
    if wanted is None:
        wanted = np.arange(visit_count)
    prior = _FilterBank(1, size, scores).posterior(noise_sds)
    results = FilterState(*(np.repeat(part, len(wanted) + 1, axis=0) for part in prior))
    result_row = np.full(visit_count, -1)
    result_row[wanted] = np.arange(len(wanted))

    # With those who have most visits first, the subjects still being filtered are a leading slice.
    most_visits_first = np.argsort(-counts, stable=True)
    for batch in np.array_split(most_visits_first, 1 + len(first_visits) // _AT_ONCE):
        bank = _FilterBank(len(batch), size, scores)
        mean = np.zeros((len(batch), size))
        for rank in range(counts[batch[0]]):
            now = first_visits[batch[counts[batch] > rank]] + rank
            level = mean_level[now] + np.vecdot(loading[now], mean[: len(now)])
            relative_sd = np.exp((log_variance[now] + pattern.log_variance_of_level(level)) / 2)
            scaled[now] /= relative_sd[:, None]
            rho = correlation[now, None]
            whitened = (scaled[now] - rho * scaled[now - 1]) / np.sqrt(1 - rho**2)
            rounding = visits.rounding_variance[now] / relative_sd**2
            bank.update(whitened, visits.limit[now], rounding, noise_sds**2)

            posterior = bank.posterior(noise_sds)
            mean = np.ascontiguousarray(posterior.mean)
            is_wanted = result_row[now] >= 0
            for result, part in zip(results, posterior, strict=True):
                result[result_row[now[is_wanted]]] = part[is_wanted]
    return results


class _FilterBank:
    """A Kalman filter for each σ of the grid and each subject who has visits left.

    Its arrays are (..., σ, subject). NumPy's inner loops run along the last axis, so that is the
    long one. In the subscripts, j and k run over z, g over the grid, and i over the subjects.
    """

    def __init__(self, subjects: int, size: int, scores: Floats) -> None:
        self._log_weight = np.tile(-(scores[:, None] ** 2) / 2, subjects)
        self._mean = np.zeros((size, *self._log_weight.shape))
        self._covariance = np.multiply.outer(np.eye(size), np.ones_like(self._log_weight))

    def update(self, whitened: Floats, limit: Ints, rounding: Floats, noise: Floats) -> None:
        """Take in one more visit of each leading subject, and drop the subjects who have none.

        Args:
            whitened: Each subject's loading and then its reading, as (subject, z + 1), transformed
                to have independent noise.
            limit: Each reading's side of a limit, as in ``ScaledVisits``.
            rounding: Each reading's variance from rounding.
            noise: The noise's variance at each σ of the grid.
        """
        active = slice(len(whitened))
        loading = whitened[:, :-1].T.copy()
        mean, covariance = self._mean[..., active], self._covariance[..., active]
        cross_covariance = np.einsum("jkgi,ki->jgi", covariance, loading)
        forecast_sd = np.sqrt(np.einsum("jgi,ji->gi", cross_covariance, loading) + noise[:, None])
        innovation = (whitened[:, -1] - np.einsum("jgi,ji->gi", mean, loading)) / forecast_sd

        # The likelihood is normal up to WILD SDs, and has heavy tails beyond.
        square = innovation**2 + rounding / forecast_sd**2
        misfit = square.clip(max=WILD**2) + WILD**2 * np.log((square / WILD**2).clip(min=1))
        log_likelihood = -np.log(forecast_sd) - misfit / 2

        # A reading at a limit says only that the value was beyond it, so its innovation is random.
        censored = np.flatnonzero(limit)
        lead = (-limit[censored] * innovation[:, censored]).clip(min=-30)
        innovation_variance = np.zeros_like(forecast_sd)
        shift, innovation_variance[:, censored] = truncated_normal_moments(lead)
        innovation[:, censored] = limit[censored] * shift
        log_likelihood[:, censored] = log_ndtr(lead)

        gain = cross_covariance / forecast_sd
        weight = 1 / (innovation**2 / _WILD_FOR_CURVE**2).clip(min=1)
        self._mean = mean + gain * weight * innovation
        explained = (gain * weight * (1 - innovation_variance))[:, None] * gain
        self._covariance = np.subtract(covariance, explained, out=explained)
        self._log_weight = self._log_weight[:, active] + log_likelihood

    def posterior(self, noise_sds: Floats) -> FilterState:
        """Return the moments of each subject's mixture of filters, given the grid's σ."""
        weight = softmax(self._log_weight, axis=0)
        mean = np.einsum("jgi,gi->ji", self._mean, weight)
        apart = self._mean - mean[:, None]
        covariance = np.einsum("jkgi,gi->jki", self._covariance, weight)
        covariance += np.einsum("jgi,kgi->jki", apart * weight, apart)
        scatter = noise_sds @ weight
        scatter_variance = (noise_sds**2 @ weight - scatter**2).clip(min=0)
        return FilterState(mean.T, covariance.T, scatter, scatter_variance)
