from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import simpson
from skfda import FDataBasis
from skfda.representation.basis import MonomialBasis

import tbwiv_core as tbwiv
from tbwiv_core.basis.fpca import (
    covariance_surface,
    curvature_shares,
    evaluate,
    fpca_of_visits,
    rank_one_share,
)
from tbwiv_core.data.cohort.readings_only import load_visits
from tbwiv_core.data.roles.columns import VisitColumns
from tbwiv_core.model.joint import JointModel
from tests.support.studies import shared_file


@pytest.mark.parametrize(
    ("study", "columns", "noise"),
    [
        ("pbc2", {"time": "year", "marker": "serBilir", "log": True}, 0.1861649),
        ("prothro", {"time": "time", "marker": "pro", "log": False}, 254.8118),
    ],
)
def test_face_matches_the_r_package_on_its_grid(study, columns, noise):
    visits, _ = load_visits(shared_file(f"data/{study}.csv"), VisitColumns(id="id", **columns))
    reference, result = (
        pd.read_csv(shared_file(f"reference/face_{study}.csv")),
        fpca_of_visits(visits),
    )
    grid = np.linspace(visits["time"].min(), visits["time"].max(), 101)
    assert result.noise_variance == pytest.approx(noise, rel=1e-5)
    assert evaluate(result.mean, grid)[0] == pytest.approx(reference["mean"], rel=1e-5)
    assert covariance_surface(result, grid).diagonal() == pytest.approx(
        reference["variance"], rel=1e-5
    )


def test_face_matches_the_r_package_on_the_bundled_pbc_study(pbc_cohort):
    """From face 0.1-8, which scales eigenfunctions to mean square 1 on 101 points."""
    result = fpca_of_visits(pbc_cohort.visits)
    surface = covariance_surface(result, np.linspace(0, pbc_cohort.visits["time"].max(), 101))
    assert result.noise_variance == pytest.approx(0.1861649, rel=1e-5)
    expected = [0.9389635, 0.2155862, 0.0302845, 0.0072534, 0.0016435]
    assert np.linalg.eigvalsh(surface / 101)[::-1][:5] == pytest.approx(expected, rel=1e-3)


def test_eigenfunctions_are_orthonormal_and_shares_match_integration(pbc_cohort):
    result, grid = tbwiv.fpca(pbc_cohort), np.linspace(*pbc_cohort.domain, 4001)
    values = evaluate(result.eigenfunctions, grid)
    np.testing.assert_allclose(
        simpson(values[:, None] * values, x=grid), np.eye(len(values)), atol=1e-6
    )
    energy = result.eigenvalues * simpson(evaluate(result.eigenfunctions, grid, 2) ** 2, x=grid)
    assert curvature_shares(result) == pytest.approx(energy / energy.sum(), abs=1e-5)


def test_the_models_eigenfunctions_have_integral_one_on_its_own_scale(pbc_cohort):
    model, grid = (
        JointModel.of(pbc_cohort, tbwiv.ModelSpec(approach="fpca")),
        np.linspace(0, 10, 2001),
    )
    assert simpson(model.trajectory.subject(grid).T ** 2, x=grid) == pytest.approx(1, abs=1e-6)


def test_scores_are_conditional_expectations(pbc_cohort):
    result, own = fpca_of_visits(pbc_cohort.visits), pbc_cohort.visits.query("subject == 1")
    times = own["time"].to_numpy()
    psi = evaluate(result.eigenfunctions, times)
    covariance = covariance_surface(result, times) + result.noise_variance * np.eye(len(own))
    residual = own["marker"] - evaluate(result.mean, times)[0]
    assert result.scores[1] == pytest.approx(
        result.eigenvalues * (psi @ np.linalg.solve(covariance, residual))
    )


@pytest.mark.parametrize(("shift", "stretch"), [(0, 365.25), (2000, 1), (0, 1e-3)])
def test_the_clock_changes_only_the_eigenvalues_unit(pbc_cohort, shift, stretch):
    visits = pbc_cohort.visits
    usual, moved = (
        fpca_of_visits(v) for v in (visits, visits.assign(time=shift + stretch * visits["time"]))
    )
    assert moved.eigenvalues[:5] == pytest.approx(stretch * usual.eigenvalues[:5], rel=1e-5)
    assert curvature_shares(moved) == pytest.approx(curvature_shares(usual), abs=1e-5)


def test_a_covariates_effect_is_not_taken_for_variation(pbc_cohort):
    visits = pbc_cohort.visits
    effect = 0.3 * pbc_cohort.marker_covariates["age"].to_numpy()[visits["subject"]]
    shifted = replace(pbc_cohort, visits=visits.assign(marker=visits["marker"] + effect))
    assert tbwiv.fpca(shifted).eigenvalues[:4] == pytest.approx(
        tbwiv.fpca(pbc_cohort).eigenvalues[:4], rel=1e-4
    )


def test_the_rank_one_share_is_that_of_known_shapes():
    """Legendre polynomials: a line, then variances 3 and 1 in two orthogonal bends."""
    shapes = [
        np.polynomial.Legendre.basis(k).convert(kind=np.polynomial.Polynomial) * np.sqrt(k + 0.5)
        for k in (1, 2, 3)
    ]
    functions = FDataBasis(
        MonomialBasis(domain_range=(-1, 1), n_basis=4),
        [np.pad(s.coef, (0, 3 - s.degree())) for s in shapes],
    )
    result = tbwiv.Fpca(functions[0], functions, np.array([50.0, 3, 1]), 1.0, np.zeros((1, 3)))
    assert rank_one_share(result) == pytest.approx(0.75, abs=1e-4)


def test_single_visits_are_refused(pbc_cohort):
    with pytest.raises(tbwiv.InputError, match="repeated visits"):
        fpca_of_visits(pbc_cohort.visits.drop_duplicates("subject", keep="last"))
