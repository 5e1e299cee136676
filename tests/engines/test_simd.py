import numba
import numpy as np
import pytest

from tbwiv_core.engines.kernels.simd import LANES, exp, packs


@numba.njit
def exp_into(numbers, result):
    for row in range(len(numbers)):
        packs(result)[row] = exp(packs(numbers)[row])


def vector_exp(numbers):
    result = np.empty((len(numbers) // LANES, LANES))
    exp_into(numbers.reshape(result.shape), result)
    return result.ravel()


def test_exp_is_accurate_over_its_whole_range():
    numbers = np.random.default_rng(0).uniform(-700, 700, 1000 * LANES)
    assert vector_exp(numbers) == pytest.approx(np.exp(numbers), rel=1e-13, abs=0)


def test_exp_clips_its_argument_and_passes_nan_on():
    result = vector_exp(np.resize([1e9, -np.inf, np.nan], LANES))
    assert result[:2] == pytest.approx(np.exp([700, -700]), rel=1e-13, abs=0)
    assert np.isnan(result[2])
