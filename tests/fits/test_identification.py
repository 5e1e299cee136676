"""The rule for an association that is not identified, on draws of a known shape."""

from dataclasses import replace

import numpy as np
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.fits.identification import Unidentified, has_two_signs, why_it_wanders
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


def test_chains_that_wander_need_a_cause_in_the_data():
    normal = np.random.default_rng(0).standard_normal((2, 1200))
    apart = 0.1 * normal + [[0.2], [3]]
    assert why_it_wanders(0.2 * normal, reliability=0.5) is None
    assert why_it_wanders(apart, reliability=0.5) is None
    assert why_it_wanders(0.2 * normal, reliability=0.03) == Unidentified.UNMEASURED
    assert why_it_wanders(normal, reliability=0.5) == Unidentified.UNBOUNDED


def test_reliability_is_one_if_all_draws_agree_and_none_if_subjects_change_places():
    cohort = cohort_of(clinic(150, sd=0.5))
    fit = tbwiv.fit(cohort, tbwiv.ModelSpec(approach="smre"), INSTANT)
    same, rng = fit.draws[np.zeros(200, int)], np.random.default_rng(0)
    shuffled = replace(same, effects=np.array([rng.permutation(each) for each in same.effects]))

    assert wiv_reliability(cohort, fit.design, fit.draws) > 0.5
    assert wiv_reliability(cohort, fit.design, same) == pytest.approx(1)
    assert wiv_reliability(cohort, fit.design, shuffled) == pytest.approx(1 / 200, rel=0.5)
