import numpy as np
import pytest
from statsmodels.genmod.api import GLM
from statsmodels.genmod.families import Poisson

import tbwiv_core as tbwiv
from tbwiv_core.model.spec import PAPERS_APPROACHES
from tbwiv_core.simulation.traps import TRAPS, simulate_trap
from tbwiv_core.teaching import components, dilution, scoring, smoothing, traps
from tbwiv_core.teaching.patients import Patient, course, summary
from tbwiv_core.teaching.truth import Truth, lesson_settings
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.grading import Grading
from tbwiv_core.verdicts.readings import Readings
from tbwiv_core.verdicts.steps import ALONE, KINDS, base_model

WAVY = Patient(amplitude=1.5, period=4, noise_sd=0)
PEAK = 1.5 * (np.pi / 2) ** 2


def test_each_definition_of_a_sine_wave_has_its_closed_form():
    at = course(WAVY, "current", 0).set_index("time")
    assert at.loc[1, "current"] == pytest.approx(PEAK)
    assert at.loc[8, "cumulative"] == pytest.approx(PEAK * np.sqrt(8 / 2), rel=1e-3)
    assert at.loc[5, "window"] == pytest.approx(PEAK * np.sqrt(1 / 2), rel=1e-3)
    assert at.loc[9, "weighted"] ** 2 == pytest.approx(
        PEAK**2 * (1 + np.exp(-(np.pi**2) / 2)) / 2, rel=1e-3
    )
    assert at.loc[10, "survival"] == pytest.approx(np.exp(-0.3))


def test_noise_scatters_the_readings_and_leaves_the_risk_alone():
    quiet, noisy = (
        summary(patient, course(patient, "current", 0.5))
        for patient in (Patient(0, 4, 0.1), Patient(0, 4, 2))
    )
    assert noisy == pytest.approx(quiet | {"readings_sd": 2})
    assert summary(WAVY, course(WAVY, "current", 0.5))["risk"] > 2 * quiet["risk"]


def test_noise_raises_the_risk_if_the_hazard_follows_scatter():
    survival = course(Patient(0, 4, 2), "scatter", 0.5)["survival"].iloc[-1]
    assert survival == pytest.approx(np.exp(-0.3 * np.exp(0.5 * 2)))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_noise_dilutes_the_last_reading_and_not_the_estimate_that_allows_for_it(seed):
    found = dilution.estimates(seed)
    assert found["last"].is_monotonic_decreasing
    assert found["last"][2.0] < dilution.TRUE_ALPHA / 3
    assert (abs(found["expected"] - dilution.TRUE_ALPHA) < 3 * found["expected_se"]).all()


def test_the_expected_line_is_the_ridge_regression_of_the_readings_so_far():
    readings = np.random.default_rng(0).normal(size=(1, dilution.YEARS))
    rows = np.column_stack([np.ones(4), np.arange(4)])
    ridge = np.linalg.solve(rows.T @ rows + np.diag([4, 4 / 0.12**2]), rows.T @ readings[0, :4])
    assert dilution.expected_lines(readings, 2.0)[0, 3] == pytest.approx(ridge)


def test_the_usual_95_percent_of_the_variance_drops_nearly_all_the_curvature():
    found = components.components()
    assert found.variance_explained[1] > 0.95
    assert found.curvature_explained[1] < 0.05
    products = found.shapes @ found.shapes.T
    assert products - np.diag(products.diagonal()) == pytest.approx(0, abs=1e-9)
    level, curvature = found.rebuilt([1, -1, 2], 3)
    differenced = np.diff(level, 2) / np.diff(components.TIMES)[0] ** 2
    assert differenced == pytest.approx(curvature[1:-1], abs=1e-3)


def test_smre_misses_bends_of_ones_own_and_does_nearly_as_well_on_a_shared_shape():
    own, shared = (
        {name: smoothing.error(smoothing.study(case), name) for name in PAPERS_APPROACHES}
        for case in (1, 2)
    )
    assert own["smre"] > 1.8 * max(own["pspline"], own["fpca"])
    assert max(shared.values()) < 0.2  # the noise has an SD of 0.4
    assert own["pspline"] < 0.6  # the noise has an SD of 1


def test_fewer_visits_and_more_noise_flatten_curvature_while_the_level_stays_close():
    def found(visits, noise_sd):
        return smoothing.flattening(smoothing.study(1, visits, noise_sd))

    best, usual, fewer, noisier = found(81, 0.1), found(21, 1), found(11, 1), found(21, 3)
    assert best["correlation"] > 0.95
    assert usual["correlation"] / usual["spread"] > 1.2  # the truth's slope, by which α₂ grows
    for name in ("spread", "correlation"):
        assert best[name] > usual[name] > max(fewer[name], noisier[name])
    data = smoothing.study(1, 21, 1)
    assert smoothing.error(data, "pspline") < data.truth.level.std(axis=0).mean() / 2


def test_each_term_of_the_looic_comes_from_a_fit_without_that_subject():
    terms, followup, had_event = scoring.simulated(0.4, 100, 1)
    for subject in (0, 17):
        rest = np.arange(100) != subject
        poisson = GLM(1.0 * had_event[rest], terms[rest], Poisson(), exposure=followup[rest]).fit()
        hazard = np.exp(terms[subject] @ poisson.params)
        chance = hazard ** had_event[subject] * np.exp(-hazard * followup[subject])
        term = scoring.scores(0.4, 100, 1).with_variability[subject]
        assert term == pytest.approx(-2 * np.log(chance))


def test_a_real_but_small_effect_seldom_gives_a_clear_gain_and_none_costs_about_2():
    def samples(effect, subjects):
        return [scoring.scores(effect, subjects, seed) for seed in range(1, 21)]

    assert sum(each.gain > 2 * each.se for each in samples(0.2, 200)) <= 2
    assert all(each.gain > 2 * each.se for each in samples(0.8, 400))
    assert -2 < np.mean([each.gain for each in samples(0.0, 200)]) < 0


def test_dying_fools_the_simple_measures_where_the_level_alone_seldom_does():
    fooled = {
        trap: sum(traps.trap_study(trap, seed).ratios["SD"].lower > 1 for seed in range(1, 6))
        for trap in ("terminal", "level")
    }
    assert fooled["terminal"] == 5
    assert fooled["level"] <= 1


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, trap in TRAPS.items() if trap.has_rival])
def test_a_trap_that_is_meant_to_fool_one_model_does_so_at_its_defaults(name):
    family, n = lesson_settings(name)
    readings = Readings(simulate_trap(name, family=family, n=n).cohort()).on_best_scale()
    evidence = Evidence(readings, base_model())
    assert any(Grading(evidence, kind).ratio(ALONE).side for kind in KINDS)


def test_the_truth_says_which_of_a_verdicts_models_were_fooled():
    verdict = tbwiv.verdict(simulate_trap("u-shape").cohort())
    curvature, _ = Truth.of_trap("u-shape").against(verdict)
    assert "Curvature has no effect. The first model was fooled, at 1." in curvature
    assert curvature.endswith("The verdict, 'fragile', was not fooled.")
    as_if_real, _ = Truth.of_trap("curvature").against(verdict)
    assert "The first model found it" in as_if_real
    assert as_if_real.endswith("falls short of the truth.")
