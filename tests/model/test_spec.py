import pytest

from tbwiv_core import InputError, ModelSpec, Priors, Sampling
from tbwiv_core.model.grid import model_grid
from tbwiv_core.model.joint import JointModel


def test_unused_options_do_not_make_another_model():
    assert ModelSpec(approach="fpca", window=2, knots="quantiles", mean_basis=20) == ModelSpec(
        approach="fpca"
    )
    assert ModelSpec(wiv="window", window=2) != ModelSpec(wiv="window", window=1)


def test_the_grid_has_what_was_chosen_or_refuses():
    grid = model_grid(["learned", "linear", "location-scale"], ["residual"])
    assert [(spec.wiv, spec.terms) for spec in grid] == [
        ("none", ("residual",)),
        ("none", ("residual",)),
        ("residual", ()),
    ]
    mixed = model_grid(["pspline", "linear", "location-scale"], ["current", "cumulative"])
    assert [spec.wiv for spec in mixed] == ["current", "cumulative", "none", "residual"]
    with pytest.raises(InputError, match="can take a lag"):
        model_grid(["fpca"], ["none", "residual"], lag=1)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        (ModelSpec, {"approach": "gp"}, "no approach 'gp'"),
        (ModelSpec, {"approach": "linear", "wiv": "current"}, "has no current curvature"),
        (ModelSpec, {"wiv": "window"}, "positive window"),
        (ModelSpec, {"wiv": "window", "window": float("nan")}, "positive window"),
        (ModelSpec, {"pve": 99.9}, "at most 1"),
        (ModelSpec, {"terms": ["slope", "slope"]}, "'slope' is given twice"),
        (ModelSpec, {"terms": ["slop"]}, "no term 'slop'"),
        (ModelSpec, {"approach": "linear", "terms": ["signed-curvature"]}, "straight lines"),
        (ModelSpec, {"approach": "location-scale", "terms": ["residual"]}, "repeats"),
        (ModelSpec, {"wiv": "none", "level": False}, "no term at all"),
        (ModelSpec, {"terms": ["level-spline"], "level": False}, "includes the level"),
        (ModelSpec, {"wiv": "residual"}, "add the term 'residual'"),
        (ModelSpec, {"lag": -1}, "lag must be 0 or more"),
        (Priors, {"lkj": 0}, "LKJ shape' must be a positive"),
        (Sampling, {"chains": 0}, "chains must be from 1"),
    ],
)
def test_bad_settings_are_named(kind, options, message):
    with pytest.raises(InputError, match=message):
        kind(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"approach": "rspline", "knots": (2, 70)}, "between 0 and 6"),
        ({"wiv": "cumulative", "wiv_start": 9}, "last event"),
        ({"lag": 365}, "lag is in the data's time unit"),
    ],
)
def test_times_outside_the_study_are_refused(small_cohort, options, message):
    with pytest.raises(InputError, match=message):
        JointModel.of(small_cohort, ModelSpec(**options))


def test_terms_in_any_order_are_one_model_and_scatter_brings_its_noise():
    spec = ModelSpec(terms=["residual", "slope"], lag=0)
    assert spec == ModelSpec(terms=("slope", "residual"), noise="subject")
    assert spec.label == "P-spline, level + current curvature + slope + scatter"
    assert spec.yardstick.yardstick == ModelSpec(wiv="none", terms="slope")
    assert ModelSpec(level=False).yardstick is None
