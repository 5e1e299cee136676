import numpy as np
import pytest

from tbwiv_core import InputError
from tbwiv_core.basis.natural import NaturalSpline
from tests.support.paper import natural_spline


def test_its_functions_are_natural_splines_and_uncorrelated_with_a_line():
    values = np.random.default_rng(0).gamma(2, size=500)
    spline, grid = NaturalSpline.of(values), np.linspace(-3, 15)
    assert spline(grid) == pytest.approx(natural_spline(spline, grid))
    columns = np.column_stack([np.ones(500), values, spline(values)])
    assert columns.T @ spline(values) / 500 == pytest.approx(np.eye(4)[:, 2:], abs=1e-9)


def test_a_marker_of_two_values_has_no_spline():
    with pytest.raises(InputError, match="too few different values"):
        NaturalSpline.of(np.tile([0.0, 1.0], 50))
