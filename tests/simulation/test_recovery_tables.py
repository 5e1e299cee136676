import numpy as np
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.model.curves import Curves
from tbwiv_core.simulation import recovery
from tbwiv_core.workspace.store import Store


def test_saved_true_curves_pass_through_readings_that_have_no_noise():
    study = tbwiv.simulate(3, n=12, noise_sd=1e-9)
    saved_truth = Store().add(study.cohort(), "study", saved_truth=study.saved_truth).saved_truth()
    for id, visits in study.visits.groupby("id"):
        level = np.interp(visits["time"], saved_truth.grid, saved_truth.level([id - 1])[0])
        assert level == pytest.approx(visits["marker"].to_numpy(), abs=1e-4)


def test_alpha_has_a_true_value_only_under_the_simulated_definition_or_at_zero(small_fits):
    def true_alpha(**settings):
        saved_truth = tbwiv.simulate(2, n=80, **settings).saved_truth
        return recovery.parameters_against_truth(small_fits[1], saved_truth)["true"].get(
            "alpha_wiv"
        )

    assert true_alpha(wiv="cumulative") == 0.3
    assert true_alpha(wiv="current") is None
    assert true_alpha(wiv="current", alpha_wiv=0) == 0


def test_estimated_and_true_wiv_are_those_of_the_same_subject_and_time(small_fits):
    fit, saved_truth = small_fits[1], tbwiv.simulate(2, n=80).saved_truth
    pairs = recovery.wiv_against_truth(fit, saved_truth, np.array([3, 40]))
    time = fit.cohort.subjects["followup"][40] / 2
    curves = Curves(fit.design, fit.draws.thinned(100), np.array([40]))
    estimate = (
        fit.model.unit("wiv")
        * curves.feature("wiv", fit.model.scales.time(np.array([time]))).mean()
    )
    drift, _, wave = saved_truth.coefficients[40]
    grid = np.linspace(0, time, 10_000)
    true = np.sqrt(np.trapezoid((drift * (3 - grid) - wave * np.sin(grid)) ** 2, grid))
    assert pairs.loc[1].tolist() == pytest.approx([true, estimate], rel=1e-4)
    assert recovery.true_curves(fit, saved_truth, 40)["wiv"].is_monotonic_increasing
