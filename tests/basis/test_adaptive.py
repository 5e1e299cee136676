import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal
from statsmodels.regression.mixed_linear_model import MixedLM

import tbwiv_core as tbwiv
from tbwiv_core.basis.fpca import covariance_surface, curvature_shares, evaluate, fpca_of_visits
from tbwiv_core.basis.mixed import fit_mixed

GRID = np.linspace(0, 10, 401)


def visits_of(curves, n, visits, noise, seed=0):
    """``curves(t, z)`` is a trajectory with standard normal effects z. Times are irregular."""
    rng = np.random.default_rng(seed)
    time, z = np.sort(rng.uniform(0, 10, (n, visits))), rng.standard_normal((4, n, 1))
    table = {"subject": np.repeat(np.arange(n), visits), "time": time.ravel()}
    return pd.DataFrame(table | {"marker": rng.normal(curves(time, z), noise).ravel()})


def curvature_variance(result):
    return result.eigenvalues @ evaluate(result.eigenfunctions, GRID, 2) ** 2


@pytest.mark.filterwarnings("ignore")
def test_the_likelihood_is_as_high_as_statsmodels_gets_it():
    def cubics(t, z):
        return np.polynomial.legendre.legval(t / 5 - 1, z + 1, tensor=False)

    visits = visits_of(cubics, 60, 8, 0.3)
    subject, time, marker = (visits[name].to_numpy() for name in visits)
    found = fit_mixed(subject, time, marker, (0, 10))
    assert (found.bsplines.size, found.mean.breaks.tolist()) == (4, [0, 10])
    rows = found.bsplines(time)
    ours = sum(
        multivariate_normal(
            found.mean(time[own])[:, 0],
            rows[own] @ found.covariance @ rows[own].T + found.noise_variance * np.eye(8),
        ).logpdf(marker[own])
        for own in np.arange(len(time)).reshape(-1, 8)
    )
    theirs = MixedLM(marker, rows, subject, rows).fit(reml=False, method="bfgs", maxiter=2000)
    assert ours == pytest.approx(theirs.llf, abs=0.02)
    assert found.noise_variance == pytest.approx(theirs.scale, rel=0.01)


def test_case_1_gets_its_true_knots_and_the_spread_of_curvature_that_face_flattens():
    study = tbwiv.simulate(1)
    adaptive, face = (tbwiv.fpca(study.cohort(), method) for method in ("adaptive", "face"))
    true = study.saved_truth.curvature(slice(None)).var(axis=0).mean()
    assert adaptive.eigenfunctions.basis.knots == pytest.approx([0, 2.5, 5, 7.5, 10])
    assert curvature_variance(adaptive).mean() == pytest.approx(true, rel=0.15)
    assert curvature_variance(face).mean() < 0.7 * true


def test_it_follows_shapes_that_no_case_has():
    def waves(t, z):
        return np.log1p(t) + z[0] + z[1] * np.sin(0.9 * t) + z[2] * np.cos(0.9 * t)

    result = fpca_of_visits(visits_of(waves, 400, 10, 0.3), (0, 10), "adaptive")
    expected = 1 + np.cos(0.9 * (GRID[:, None] - GRID))
    assert np.abs(covariance_surface(result, GRID) - expected).mean() < 0.15
    assert np.median(curvature_variance(result)) == pytest.approx(0.9**4, rel=0.25)
    assert result.noise_variance == pytest.approx(0.09, rel=0.1)


def test_a_wavy_mean_does_not_buy_subjects_knots():
    def lines(t, z):
        return 2 * np.sin(t) + z[0] + z[1] * t / 5

    result = fpca_of_visits(visits_of(lines, 300, 8, 0.3), (0, 10), "adaptive")
    assert result.eigenfunctions.basis.n_basis == 4
    assert evaluate(result.mean, GRID)[0] == pytest.approx(2 * np.sin(GRID), abs=0.3)


def test_a_component_goes_only_if_it_is_small_in_both_variance_and_curvature():
    result = tbwiv.fpca(tbwiv.simulate(1, n=300).cohort(), "adaptive")
    kept = result.components(0.9)
    assert result.pve[kept - 2] > 0.9 > curvature_shares(result)[: kept - 1].sum()
    assert curvature_shares(result)[:kept].sum() >= 0.9


def test_too_few_visit_times_are_refused():
    visits = visits_of(lambda t, z: z[0] + 0 * t, 30, 4, 0.3).assign(time=[0, 1, 2, 3] * 30)
    with pytest.raises(tbwiv.InputError, match="5 distinct visit times"):
        fpca_of_visits(visits, method="adaptive")
