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
    visits = errors_of("terminal", 1000)
    left = visits["followup"] - visits["time"]
    expected = 1.5 * (1 - left).clip(lower=0) ** 2 * visits["event"]
    slope, intercept = np.polyfit(expected, visits["error"], 1)
    assert [slope, intercept] == pytest.approx([1, 0], abs=0.1)


def errors_of(name, n=1500):
    study = simulate_trap(name, n=n)
    visits, truth = study.visits.merge(study.subjects), study.saved_truth
    levels = truth.level(slice(None))
    true = [np.interp(row.time, truth.grid, levels[row.id - 1]) for row in visits.itertuples()]
    return visits.assign(level=true, error=visits["marker"] - true)


@pytest.mark.parametrize(
    ("name", "larger", "smaller", "factor"),
    [
        ("settling", "time == 0", "time > 6", 2),
        ("noisy-group", "w == 0", "w == 1", 2),
        ("noisy-level", "10.5 < level < 11.5", "8.5 < level < 9.5", np.exp(0.6)),
    ],
)
def test_uneven_noise_is_as_uneven_as_it_says(name, larger, smaller, factor):
    errors = errors_of(name)
    sizes = [errors.query(which)["error"].abs().mean() for which in (larger, smaller)]
    assert sizes[0] / sizes[1] == pytest.approx(factor, rel=0.12)


@pytest.mark.parametrize(
    ("name", "gap", "kept"), [("lingering", 0.5, 0.29), ("rechecked", 2 / 365, 0.85)]
)
def test_an_error_that_lasts_does(name, gap, kept):
    errors = errors_of(name)
    before = errors.groupby("id")[["time", "error"]].shift()
    is_at_gap = ((errors["time"] - before["time"]) / gap).between(0.8, 1.2)
    slope = np.polyfit(before["error"][is_at_gap], errors["error"][is_at_gap], 1)[0]
    assert slope == pytest.approx(kept, abs=0.05)


def test_those_who_enter_late_are_the_healthier():
    study = simulate_trap("survivors", n=4000)
    level, is_late = study.saved_truth.coefficients[:, 0], study.subjects["entry"] > 2
    assert level[is_late].mean() < level[~is_late].mean() - 0.05
