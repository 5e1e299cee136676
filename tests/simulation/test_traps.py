import numpy as np
import pytest

from tbwiv_core.simulation.families import FAMILIES, trajectories
from tbwiv_core.simulation.traps import TRAPS, simulate_trap


@pytest.mark.parametrize("family", FAMILIES)
def test_a_familys_curvature_is_its_second_derivative(family):
    functions, times = trajectories(family, 3, np.random.default_rng(0)).functions, np.r_[1.0, 5.0]
    near = [functions(times + step, 0) for step in (-1e-3, 0, 1e-3)]
    np.testing.assert_allclose(np.diff(near, 2, axis=0)[0] / 1e-6, functions(times, 2), atol=1e-4)


@pytest.mark.parametrize("name", TRAPS)
def test_a_trap_is_a_clean_study_in_which_curvature_matters_only_if_it_says_so(name):
    study = simulate_trap(name, n=300)
    cohort = study.cohort()
    assert not [notice for notice in cohort.notices if notice.is_exclusion]
    assert 0.2 < cohort.subjects["event"].mean() < 0.7
    assert (study.truth["alpha_wiv"] != 0) == (TRAPS[name].real == "curvature")


def test_the_terminal_climb_is_in_the_last_year_of_those_with_the_event():
    study = simulate_trap("terminal", n=1000)
    visits, truth = study.visits.merge(study.subjects), study.saved_truth
    levels = truth.level(slice(None))
    true = [np.interp(row.time, truth.grid, levels[row.id - 1]) for row in visits.itertuples()]
    left = visits["followup"] - visits["time"]
    expected = 1.5 * (1 - left).clip(lower=0) ** 2 * visits["event"]
    slope, intercept = np.polyfit(expected, visits["marker"] - true, 1)
    assert [slope, intercept] == pytest.approx([1, 0], abs=0.1)


def test_those_who_enter_late_are_the_healthier():
    study = simulate_trap("survivors", n=4000)
    level, is_late = study.saved_truth.coefficients[:, 0], study.subjects["entry"] > 2
    assert level[is_late].mean() < level[~is_late].mean() - 0.05
