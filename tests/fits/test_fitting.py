import threading
from dataclasses import replace

import numpy as np
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.engines.builtin.sampler import frozen_chains
from tbwiv_core.engines.sampling import thinned_statistics
from tbwiv_core.fits.builder import with_multipliers_averaging_one
from tbwiv_core.model.curves import Curves
from tests.support.studies import SHORT

LINEAR = tbwiv.ModelSpec(approach="linear")


def test_a_seed_fixes_the_result_however_many_cores_run_it(small_cohort):
    spec = tbwiv.ModelSpec(approach="smre")
    one, two = (tbwiv.fit(small_cohort, spec, SHORT, cores=cores).parameters for cores in (1, 2))
    assert one.equals(two)
    assert not one.equals(tbwiv.fit(small_cohort, spec, replace(SHORT, seed=2)).parameters)


def test_chains_that_have_not_converged_run_on(small_cohort):
    too_short = tbwiv.Sampling(chains=1, warmup=150, draws=50, extend=1)  # ESS ≤ 50 log₁₀ 50
    stopped = tbwiv.fit(small_cohort, LINEAR, too_short)
    assert stopped.convergence.problems
    assert stopped.iterations_per_draw == 1

    extended = tbwiv.fit(small_cohort, LINEAR, replace(too_short, extend=4))
    assert extended.iterations_per_draw == 4
    assert extended.convergence.iterations == 50 * 4
    assert extended.inference_data.posterior.sizes["draw"] == 50


def test_a_chain_that_hardly_moves_is_frozen_and_one_in_another_mode_is_not():
    noise = np.random.default_rng(0).standard_normal((3, 200))
    assert frozen_chains(noise * [[1], [0.05], [0.6]] + [[0], [0], [9]]) == [1]


def test_thinning_hides_no_divergence():
    chain = {"diverging": np.array([True, False, True, True, False, False])}
    assert thinned_statistics([chain], 2)["divergences"].tolist() == [[1, 2, 0]]


def test_raising_from_progress_stops_the_chains(small_cohort):
    def stop_while_sampling(stage, fraction):
        if stage == "Sampling":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tbwiv.fit(small_cohort, LINEAR, replace(SHORT, draws=100_000), progress=stop_while_sampling)
    assert not [thread for thread in threading.enumerate() if "ThreadPool" in thread.name]


def test_one_chain_still_gets_diagnostics(small_cohort):
    fit = tbwiv.fit(small_cohort, LINEAR, replace(SHORT, chains=1))
    assert np.isfinite(fit.parameters.to_numpy()).all()
    assert np.isfinite(fit.loo.looic)


def test_smre_multipliers_average_one_and_rescaling_keeps_the_curves(small_fits):
    fit, times = small_fits[1], np.linspace(0, 10, 7)
    assert fit.draws.effects[:, :, 2].mean(axis=1) == pytest.approx(1, abs=1e-5)

    skewed = replace(fit.draws, effects=fit.draws.effects + np.array([0, 0, 0.5]))
    before, after = (
        Curves(fit.design, draws, slice(None)).level(times)
        for draws in (skewed, with_multipliers_averaging_one(skewed))
    )
    np.testing.assert_allclose(after, before, atol=1e-9)


def test_a_study_with_nobody_censored_is_fitted():
    study = tbwiv.simulate(2, n=60)
    cohort = tbwiv.load_cohort(study.visits, study.columns, subjects=study.subjects.assign(event=1))
    assert np.isfinite(tbwiv.fit(cohort, LINEAR, SHORT).parameters["mean"]).all()


def test_a_tiny_study_is_refused_with_its_counts():
    with pytest.raises(tbwiv.InputError, match=r"8 subjects and \d events.*too small"):
        tbwiv.fit(tbwiv.simulate(2, n=8).cohort())
