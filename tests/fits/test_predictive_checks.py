"""The marker's checks pass a true model, and name what a false one misses."""

import numpy as np
import pandas as pd
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.wording.predictive_checks import marker_finding

SUBJECTS, VISITS = 300, 12


def checked(*, bends=0.0, spread=0.0, **model):
    """Lines, in units far from the model's own, with an outcome that is unrelated to them."""
    rng, t = np.random.default_rng(1), np.arange(VISITS) / 2
    level, slope, height, scale = rng.standard_normal((4, SUBJECTS, 1))
    y = 100 + 20 * rng.normal(
        level + 0.2 * slope * t + bends * height * np.sin(t), 0.3 * np.exp(spread * scale)
    )
    visits = pd.DataFrame(
        {"id": np.arange(SUBJECTS).repeat(VISITS), "t": np.tile(t, SUBJECTS), "y": y.ravel()}
    )
    ends = pd.DataFrame(
        {
            "id": range(SUBJECTS),
            "end": rng.uniform(6, 9, SUBJECTS),
            "died": rng.random(SUBJECTS) < 0.5,
        }
    )
    columns = tbwiv.Columns(id="id", time="t", marker="y", followup="end", event="died")
    cohort = tbwiv.load_cohort(visits, columns, subjects=ends)
    spec = tbwiv.ModelSpec(**{"approach": "linear", "wiv": "none"} | model)
    check = tbwiv.fit(cohort, spec, INSTANT).marker_check
    assert check.wobble.loc[50, "observed"] == pytest.approx(np.median(np.abs(np.diff(y)).mean(1)))
    return marker_finding(check)


def test_a_true_model_passes():
    assert checked() == "The model reproduces the wobble of these readings."


def test_a_line_misses_real_bends_that_a_spline_follows():
    assert "misses real bends" in checked(bends=1)
    assert "misses real bends" not in checked(bends=1, approach="learned")


def test_one_residual_sd_misses_differences_in_scatter():
    assert "Subjects may differ in their scatter" in checked(spread=0.6)
    assert checked(spread=0.6, noise="subject").startswith("The model reproduces")
