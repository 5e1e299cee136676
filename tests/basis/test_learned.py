import numpy as np
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.basis.fpca import covariance_surface, fpca_of_visits
from tbwiv_core.simulation.traps import simulate_trap


def test_the_covariance_and_the_noise_are_recovered_from_curves_that_are_not_splines():
    study = tbwiv.simulate(2, n=1500)
    found, truth = tbwiv.fpca(study.cohort(), "learned"), study.saved_truth
    early = slice(0, 1400, 100)
    true = np.cov(truth.level(slice(None))[:, early].T)
    np.testing.assert_allclose(covariance_surface(found, truth.grid[early]), true, atol=0.1)
    assert found.noise_variance == pytest.approx(study.truth["sigma2"], rel=0.05)


@pytest.mark.parametrize("times", [3, 5])
def test_few_visit_times_leave_the_noise_its_share(times):
    visits = tbwiv.simulate(2, n=800).cohort().visits.query("time < 0.4 * @times - 0.1")
    found = fpca_of_visits(visits, (0, 6), "learned")
    assert len(found.eigenvalues) < times
    assert found.noise_variance == pytest.approx(0.16, rel=0.25)


def test_where_the_papers_pspline_slides_the_learned_one_stays():
    """Curvature has no effect here. NUTS puts the P-spline's lower limit near −0.8 per SD."""
    cohort = simulate_trap("level", family="splines").cohort()
    brief = tbwiv.Sampling(engine="laplace", chains=1, draws=100, extend=1)
    learned, papers = (
        tbwiv.fit(cohort, tbwiv.ModelSpec(approach=name), brief).parameters.loc["alpha_wiv_per_sd"]
        for name in ("learned", "pspline")
    )
    assert papers["lower"] < -0.6 < -0.3 < learned["lower"]
    assert abs(learned["mean"]) < 3 * learned["sd"]
