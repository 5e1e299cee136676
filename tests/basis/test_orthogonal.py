import numpy as np
import pytest

from tbwiv_core.basis.orthogonal import orthogonal_basis
from tbwiv_core.basis.splines import difference_penalty, line, uniform_bsplines

GRID = np.linspace(0, 10, 1000)


def test_forty_bsplines_keep_ten_functions_as_in_the_paper():
    assert orthogonal_basis((0, 10), 40, 0.999).size == 10


def test_columns_are_scaled_eigenvectors_of_the_papers_matrix():
    bsplines = uniform_bsplines((0, 10), 40)(GRID)
    values, vectors = np.linalg.eigh(
        bsplines @ np.linalg.pinv(difference_penalty(40), 1e-10) @ bsplines.T
    )
    expected = (vectors[:, -10:] * np.sqrt(values[-10:]))[:, ::-1]
    expected /= np.sqrt((expected**2).sum(axis=1).mean())
    np.testing.assert_allclose(
        abs(orthogonal_basis((0, 10), 40, 0.999)(GRID)), abs(expected), atol=1e-7
    )


@pytest.mark.parametrize("basis", [line((-1, 10)), uniform_bsplines((-1, 10), 13).after_line()])
def test_a_line_is_one_and_t_even_past_the_knots(basis):
    times = np.array([-3, 0, 4.2, 10, 14])
    np.testing.assert_allclose(
        basis(times)[:, :2], np.column_stack([np.ones(5), times]), atol=1e-10
    )
