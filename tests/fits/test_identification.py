"""The rule for an association that is not identified, on draws of a known shape."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.fits.identification import (
    Unidentified,
    has_not_mixed,
    has_two_signs,
    why_chains_do_not_mix,
    why_its_posterior_is_uninformative,
)
from tbwiv_core.fits.spread import wiv_reliability
from tests.support.clinics import clinic, cohort_of


def mixture(rng, *parts):
    return np.concatenate([rng.normal(mean, sd, count) for mean, sd, count in parts])


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ([(0, 0.2, 1200)], False),
        ([(0.5, 0.2, 1200)], False),
        ([(0.1, 0.1, 900), (-0.3, 0.4, 300)], False),  # a long tail
        ([(0.4, 0.1, 600), (1.5, 0.2, 600)], False),  # two modes of one sign
        ([(0.8, 0.2, 1170), (-0.8, 0.1, 30)], False),  # a second mode of no weight
        ([(0.8, 0.25, 600), (-0.8, 0.25, 600)], True),
        ([(0.9, 0.3, 950), (-0.6, 0.2, 250)], True),
    ],
)
def test_two_signs_are_two_modes_of_weight_on_either_side_of_zero(parts, expected):
    rng = np.random.default_rng(0)
    assert {has_two_signs(mixture(rng, *parts)) for _ in range(30)} == {expected}


@pytest.mark.parametrize(
    ("ess", "iterations", "expected"),
    [
        (3, 600, False),  # too soon to tell
        (9, 1200, True),
        (60, 1200, False),
        (60, 3600, True),
        (172, 6800, False),  # slow, but a round away from converging
    ],
)
def test_chains_are_given_up_only_if_they_are_long_and_far_from_converging(
    ess, iterations, expected
):
    assert has_not_mixed(ess, iterations) == expected


def test_chains_that_wander_need_a_cause_in_the_data():
    normal = np.random.default_rng(0).standard_normal((2, 1200))
    apart = 0.1 * normal + [[0.2], [3]]
    assert why_chains_do_not_mix(0.2 * normal, reliability=0.5) is None
    assert why_chains_do_not_mix(apart, reliability=0.5) is None
    assert why_chains_do_not_mix(0.2 * normal, reliability=0.03) == Unidentified.UNMEASURED
    assert why_chains_do_not_mix(normal, reliability=0.5) == Unidentified.UNBOUNDED


@pytest.fixture(scope="module")
def fit():
    return tbwiv.fit(cohort_of(clinic(150, sd=0.5)), tbwiv.ModelSpec(approach="smre"), INSTANT)


def with_subjects_shuffled(draws):
    rng = np.random.default_rng(0)
    return replace(draws, effects=np.array([rng.permutation(each) for each in draws.effects]))


@pytest.mark.parametrize(
    ("mean", "sd", "is_measured", "expected"),
    [
        (0, 0.5, False, Unidentified.UNMEASURED),
        (0, 0.5, True, None),  # too few events, which the limits show
        (0, 0.32, False, Unidentified.UNMEASURED),  # limits that are 3.5-fold apart
        (0, 0.25, False, None),
        (1.5, 0.5, False, None),
    ],
)
def test_unmeasured_variability_counts_only_with_wide_limits_of_either_sign(
    fit, mean, sd, is_measured, expected
):
    log_ratios = np.random.default_rng(0).normal(mean, sd, (2, 1200))
    draws = fit.draws if is_measured else with_subjects_shuffled(fit.draws)
    reliability = partial(wiv_reliability, fit.cohort, fit.design, draws)
    assert why_its_posterior_is_uninformative(log_ratios, fit.cohort, reliability) == expected


def test_reliability_is_one_if_all_draws_agree_and_none_if_subjects_change_places(fit):
    cohort, same = fit.cohort, fit.draws[np.zeros(200, int)]
    shuffled = with_subjects_shuffled(same)

    assert wiv_reliability(cohort, fit.design, fit.draws) > 0.5
    assert wiv_reliability(cohort, fit.design, same) == pytest.approx(1)
    assert wiv_reliability(cohort, fit.design, shuffled) == pytest.approx(1 / 200, rel=0.5)
