import pytest

from tbwiv_core.judging.ratio import Ratio
from tbwiv_core.judging.rule import grade, holding, is_robust

UP, DOWN = Ratio(1.4, 1.1, 1.8), Ratio(0.7, 0.6, 0.9)
NARROW, WIDE, MISSING = Ratio(1.05, 0.9, 1.2), Ratio(1.2, 0.8, 1.8), Ratio()


@pytest.mark.parametrize(
    ("ratios", "expected"),
    [
        ([UP, UP, UP], "robust"),
        ([DOWN, DOWN, DOWN], "robust"),
        ([UP, NARROW, UP], "fragile"),
        ([NARROW, UP, UP], "fragile"),
        ([UP, UP, DOWN], "fragile"),
        ([UP, MISSING, NARROW], "fragile"),
        ([UP, MISSING, UP], "undetermined"),
        ([WIDE, WIDE, NARROW], "none"),
        ([NARROW, NARROW, WIDE], "undetermined"),
        ([NARROW, NARROW, MISSING], "undetermined"),
    ],
)
def test_the_grade_of_ratios_that_end_with_the_adjusted_one(ratios, expected):
    assert grade(ratios, ratios[-1]) == expected


def test_nothing_tried_is_undetermined():
    assert grade([], MISSING) == "undetermined"


def test_a_reversal_does_not_hold():
    assert list(holding([NARROW, UP, DOWN, UP])) == [False, True, False, True]


def test_no_model_is_fitted_after_the_first_that_fails():
    ratios = iter([UP, NARROW, UP, DOWN])
    assert not is_robust(ratios)
    assert list(ratios) == [UP, DOWN]


def test_an_interval_is_the_normal_one_and_an_absurd_one_is_none():
    assert Ratio.of(0.4, 0.1) == pytest.approx([1.49182, 1.22630, 1.81484], abs=1e-5)
    assert not Ratio.of(3, 1e4).exists
    assert not Ratio.of(float("nan"), 1).exists
