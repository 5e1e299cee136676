import pytest

from tbwiv_core.verdicts.placebo import Placebo
from tbwiv_core.verdicts.ratio import Estimate, Ratio
from tbwiv_core.verdicts.rule import grade, is_robust
from tbwiv_core.verdicts.steps import MARKS

UP, DOWN, MISSING = Ratio.of(0.4, 0.1), Ratio.of(-0.4, 0.1), Ratio()
JUST_CLEAR, NARROW, WIDE = Ratio.of(0.21, 0.1), Ratio.of(0.05, 0.1), Ratio.of(0.05, 0.3)
LEANING, WIDENED, SHRUNK = Ratio.of(0.36, 0.2), Ratio.of(0.36, 0.4), Ratio.of(0.18, 0.1)
SMALL = Ratio.of(0.15, 0.05)


def at_the_steps(kind, ratios):
    return dict(zip(MARKS[kind], ratios, strict=True)).__getitem__


@pytest.mark.parametrize(
    ("alone", "adjusted", "past", "expected"),
    [
        (UP, UP, UP, "robust"),
        (DOWN, DOWN, DOWN, "robust"),
        (UP, LEANING, LEANING, "robust"),
        (UP, SMALL, UP, "fragile"),
        (UP, SHRUNK, UP, "fragile"),
        (UP, NARROW, UP, "fragile"),
        (UP, DOWN, UP, "fragile"),
        (UP, UP, NARROW, "fragile"),
        (UP, UP, DOWN, "fragile"),
        (UP, MISSING, NARROW, "fragile"),
        (UP, WIDENED, UP, "undetermined"),
        (UP, UP, WIDENED, "undetermined"),
        (JUST_CLEAR, UP, UP, "undetermined"),
        (Ratio.of(0.27, 0.1), UP, UP, "undetermined"),
        (NARROW, UP, UP, "undetermined"),
        (UP, MISSING, UP, "undetermined"),
        (UP, UP, MISSING, "undetermined"),
        (WIDE, NARROW, UP, "none"),
        (NARROW, WIDE, NARROW, "undetermined"),
        (NARROW, MISSING, NARROW, "undetermined"),
        (MISSING, NARROW, NARROW, "undetermined"),
        (MISSING, MISSING, MISSING, "undetermined"),
    ],
)
def test_the_grade_of_curvature(alone, adjusted, past, expected):
    assert grade("curvature", at_the_steps("curvature", [alone, adjusted, past, past])) == expected


@pytest.mark.parametrize(
    ("adjusted", "expected"), [(UP, "robust"), (Ratio.of(0.3, 0.1), "fragile")]
)
def test_past_curvature_must_stand_the_rivals_only_if_they_are_at_work(adjusted, expected):
    assert grade("curvature", at_the_steps("curvature", [UP, adjusted, UP, NARROW])) == expected


@pytest.mark.parametrize(
    ("adjusted", "past", "lagged", "expected"),
    [
        (UP, UP, UP, "robust"),
        (LEANING, UP, UP, "undetermined"),
        (UP, LEANING, UP, "undetermined"),
        (UP, UP, NARROW, "fragile"),
        (UP, UP, SMALL, "fragile"),
    ],
)
def test_more_is_asked_of_scatter(adjusted, past, lagged, expected):
    assert grade("scatter", at_the_steps("scatter", [UP, adjusted, past, lagged])) == expected


def test_no_model_is_fitted_after_the_first_that_fails():
    asked = set()
    assert not is_robust("scatter", lambda step: asked.add(step) or NARROW)
    assert asked == {next(iter(MARKS["scatter"]))}


def test_an_interval_is_the_normal_one_and_an_absurd_one_is_none():
    assert pytest.approx([1.49182, 1.22630, 1.81484], abs=1e-5) == UP
    assert UP.z == pytest.approx(4)
    assert not Ratio.of(3, 1e4).exists
    assert not Ratio.of(float("nan"), 1).exists


@pytest.mark.parametrize(("error", "why"), [(1e-7, "no width"), (0.48, "prior")])
def test_an_interval_of_no_width_or_of_the_priors_is_no_estimate(error, why):
    found = Estimate.of(-0.6, error, 1.0, prior_sd=0.5, events=100)
    assert (found.ratio.exists, why in found.why) == (False, True)


def test_a_placebo_test_fails_only_beyond_chance():
    """Of 20 runs at 2%, two or more are robust with chance 0.06, and three or more with 0.007."""
    assert [Placebo(20, 20, 0, k).fools_the_verdict for k in range(4)] == [False] * 3 + [True]
    assert [Placebo(20, 20, k, 0).fools_the_interval for k in (3, 4)] == [False, True]
