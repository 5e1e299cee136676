from dataclasses import replace

import numpy as np
import pytest

import tbwiv_core as tbwiv
from benchmarks.studies import real_study
from tbwiv_core.simulation.families import FAMILIES
from tbwiv_core.simulation.traps import simulate_trap
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.readings import Readings
from tbwiv_core.verdicts.steps import ALONE, base_model
from tests.support.studies import shared_file


def with_marker(cohort, marker):
    return replace(cohort, visits=cohort.visits.assign(marker=marker))


@pytest.fixture(scope="module")
def cohort():
    return tbwiv.simulate(1, n=400).cohort()


def evidence_of(cohort):
    return Evidence(Readings(cohort), base_model())


def test_residuals_are_standard_normal_and_a_planted_reading_is_the_one_outlier(cohort):
    clean = Readings(cohort)
    assert clean.adjusted_readings.residual.std() == pytest.approx(1, abs=0.03)
    assert not clean.outlying.any()

    planted = np.flatnonzero(cohort.visits["time"] == 4)[0]
    wild = with_marker(cohort, cohort.visits["marker"] + 20 * (cohort.visits.index == planted))
    assert np.flatnonzero(Readings(wild).outlying).tolist() == [planted]
    assert Readings(wild).outliers == [
        f"subject {cohort.subjects['id'][cohort.visits['subject'][planted]]} at time 4"
    ]


def test_only_a_marker_whose_scatter_grows_with_its_level_is_logged(cohort):
    marker = cohort.visits["marker"]
    skewed = Readings(with_marker(cohort, np.exp(marker / 3))).on_best_scale().cohort
    np.testing.assert_allclose(skewed.visits["marker"], marker / 3, atol=1e-12)
    assert skewed.columns.marker_label == "log marker"

    levels = 20 + np.random.default_rng(0).lognormal(2, 1, 400)[cohort.visits["subject"]]
    for plain in (cohort, with_marker(cohort, marker + levels)):
        assert Readings(plain).on_best_scale().cohort is plain


def test_bilirubin_is_logged_and_prothrombin_is_not(pbc_cohort):
    raw = with_marker(pbc_cohort, np.exp(pbc_cohort.visits["marker"]))
    raw = replace(raw, columns=replace(raw.columns, log=False))
    assert Readings(raw).on_best_scale().cohort.columns.log
    prothro = real_study("prothro", shared_file("data"))
    assert not Readings(prothro).on_best_scale().cohort.columns.log


def test_the_last_stretch_is_two_gaps_or_a_fifth_of_the_time_at_risk(cohort):
    assert Readings(cohort).last_stretch == pytest.approx(cohort.subjects["followup"].median() / 5)
    yearly = replace(
        cohort, visits=cohort.visits[cohort.visits["time"] % 1 == 0].reset_index(drop=True)
    )
    assert Readings(yearly).last_stretch == pytest.approx(2)


@pytest.mark.parametrize("kind", ["curvature", "scatter"])
def test_the_detectable_ratio_is_near_what_the_fit_then_achieves(kind):
    def foretold_over_achieved(family):
        evidence = evidence_of(simulate_trap(kind, family=family, n=600).cohort())
        ratio, _, upper = evidence.estimate(kind, ALONE).ratio
        achieved = np.log(upper / ratio) * (1.96 + 0.84) / 1.96
        return np.log(evidence.detectability(kind).detectable) / achieved

    assert 2 / 3 < np.mean(list(map(foretold_over_achieved, FAMILIES))) < 3 / 2


def test_noise_lowers_the_reliability_of_curvature_and_equal_noise_has_none():
    precise, noisy = (
        evidence_of(tbwiv.simulate(1, n=500, noise_sd=sd).cohort()) for sd in (0.05, 3)
    )
    assert precise.detectability("curvature").reliability > 0.5
    assert noisy.detectability("curvature").reliability < 0.15
    assert noisy.detectability("scatter").reliability < 0.2
