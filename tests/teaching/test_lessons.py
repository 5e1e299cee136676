import numpy as np
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.simulation.traps import TRAPS, simulate_trap
from tbwiv_core.teaching import bases
from tbwiv_core.teaching.patients import Patient, course, summary
from tbwiv_core.teaching.truth import Truth, lesson_settings
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.finding import Finding
from tbwiv_core.verdicts.plan import ALONE, KINDS, plain_model
from tbwiv_core.verdicts.readings import Readings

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


@pytest.mark.parametrize(
    ("approach", "blocks", "shapes_of_bend"), [("pspline", 12, 9), ("smre", 3, 1), ("linear", 2, 0)]
)
def test_drawn_curves_bend_in_the_ways_that_the_approach_allows(approach, blocks, shapes_of_bend):
    level, curvature = bases.drawn_curves(approach, 8, seed=0)
    assert bases.building_blocks(approach).shape[1] == blocks
    assert np.linalg.matrix_rank(curvature, tol=1e-8) == shapes_of_bend
    differenced = np.diff(level, 2, axis=0) / np.diff(bases.TIMES)[0] ** 2
    assert differenced == pytest.approx(curvature[1:-1], abs=0.02 * np.abs(curvature).max() + 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, trap in TRAPS.items() if trap.has_rival])
def test_a_trap_that_is_meant_to_fool_one_model_does_so_at_its_defaults(name):
    family, n = lesson_settings(name)
    readings = Readings(simulate_trap(name, family=family, n=n).cohort()).on_best_scale()
    evidence = Evidence(readings, plain_model())
    assert any(Finding(evidence, kind).ratio(ALONE).side for kind in KINDS)


def test_the_truth_says_which_of_a_verdicts_models_were_fooled():
    verdict = tbwiv.verdict(simulate_trap("u-shape").cohort())
    curvature, _ = Truth.of_trap("u-shape").against(verdict)
    assert "Curvature has no effect. The first model was fooled, at 1." in curvature
    assert curvature.endswith("The verdict, 'fragile', was not fooled.")
    as_if_real, _ = Truth.of_trap("curvature").against(verdict)
    assert "The first model found it" in as_if_real
    assert as_if_real.endswith("falls short of the truth.")
