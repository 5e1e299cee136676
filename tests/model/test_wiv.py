"""Stencils against adaptive numerical integration."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import halfnorm

from tests.support.models import both_settings, every_model, tiny_design

TIMES = np.array([0, 0.03, 0.9, 10 / 7, 5, 8.31, 10])


def random_curve(model):
    rng, bases = np.random.default_rng(0), (model.trajectory.mean, model.trajectory.subject)
    weights = [rng.standard_normal(basis.size) for basis in bases]
    return lambda t, derivative: sum(
        basis(t, derivative) @ w for basis, w in zip(bases, weights, strict=True)
    )


@every_model
@both_settings
def test_level_and_wiv_follow_exactly_from_the_knots(approach, wiv, delayed):
    model = tiny_design(approach, wiv, delayed).model
    curve, knots = random_curve(model), model.stencils.knots
    level = model.stencils.level(TIMES) @ np.r_[curve(knots, 0), curve(knots, 2), 0 * knots]
    assert level == pytest.approx(curve(TIMES, 0), abs=1e-9)

    if wiv == "none":
        return
    start = model.scales.time(model.spec.wiv_start or 0.0)

    def root_integral(lower, t, weight=lambda s: 1):
        inside = knots[(lower < knots) & (knots < t)]
        return np.sqrt(
            quad(
                lambda s: weight(t - s) * curve(s, 2) ** 2,
                lower,
                max(t, lower),
                points=inside,
                limit=200,
            )[0]
        )

    expected = {
        "residual": lambda t: 0,  # which owes nothing to curvature
        "weighted": lambda t: root_integral(
            start, t, halfnorm(scale=1.7 / model.scales.time_unit).pdf
        ),
        "current": lambda t: abs(curve(t, 2)),
        "cumulative": lambda t: root_integral(start, t),
        "window": lambda t: root_integral(max(start, t - 1.7 / model.scales.time_unit), t),
    }[wiv]
    rows = model.terms["wiv"].rows(model.stencils, TIMES)
    assert model.stencils.root(rows, curve(knots, 2)) == pytest.approx(
        [expected(t) for t in TIMES], abs=1e-7
    )
