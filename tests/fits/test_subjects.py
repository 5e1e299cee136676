"""Every subject's level and variability, and the random effects' variances."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.integrate import simpson

import tbwiv_core as tbwiv
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.fits.curves import subject_curves
from tbwiv_core.fits.subjects import by_depth, effect_variances, subject_estimates, usual_span
from tbwiv_core.model.curves import Curves
from tests.support.cli import run, run_json
from tests.support.clinics import clinic, cohort_of


def lines(count, scatter_spread=0.0):
    """Straight lines in days, whose intercepts have an SD of 20 and slopes one of 0.01 a day."""
    rows, rng = clinic(count), np.random.default_rng(0)
    rows[["year", "exit"]] *= 365
    subject = rows["id"].factorize()[0]
    start, slope, log_sd = (rng.normal(0, sd, count)[subject] for sd in (20, 0.01, scatter_spread))
    truth = rows.assign(level=100 + start + slope * rows["year"], scatter=3 * np.exp(log_sd))
    return truth.assign(y=truth["level"] + truth["scatter"] * rng.standard_normal(len(rows)))


def test_each_row_is_that_subjects_curve_at_its_last_visit(pbc_fit):
    table = subject_estimates(pbc_fit)
    assert not table["extrapolated"].any()
    for row in (0, 23, 24, 311):
        curves, figures = subject_curves(pbc_fit, row), table.iloc[row]
        for name in ("level", "wiv"):
            band = curves[name].set_index("time").loc[figures["time"]]
            own = figures[[name, f"{name}_lower", f"{name}_upper"]]
            assert list(own) == pytest.approx(list(band), rel=1e-5)


def test_the_intervals_cover_a_known_level_and_scatter():
    rows = lines(300, scatter_spread=0.5)
    spec = tbwiv.ModelSpec(approach="linear", terms=("residual",))
    table = subject_estimates(tbwiv.fit(cohort_of(rows), spec, INSTANT)).set_index("id")
    truth = rows.groupby(rows["id"].astype(str)).last().loc[table.index]
    assert "wiv" not in table
    for name in ("level", "scatter"):
        assert (
            0.91 < truth[name].between(table[f"{name}_lower"], table[f"{name}_upper"]).mean() < 0.99
        )


def test_the_variances_of_a_random_line_are_in_the_users_units():
    fit = tbwiv.fit(cohort_of(lines(400)), tbwiv.ModelSpec(approach="linear"), INSTANT)
    assert list(effect_variances(fit)["mean"]) == pytest.approx([20**2, 0.01**2], rel=0.2)


def test_the_variances_of_fpcas_scores_are_near_its_eigenvalues():
    cohort = cohort_of(lines(400))
    fit = tbwiv.fit(cohort, tbwiv.ModelSpec(approach="adaptive", wiv="none"), INSTANT)
    variances = list(effect_variances(fit)["mean"][:2])
    assert variances == pytest.approx(tbwiv.fpca(cohort, "adaptive").eigenvalues[:2], rel=0.1)


def test_depth_is_the_share_of_pairs_of_curves_that_enclose_one(small_fits):
    fit = replace(small_fits[0], draws=small_fits[0].draws[:50])
    depths = by_depth(fit)
    times = fit.model.scales.time(np.linspace(*usual_span(fit.cohort), 25))
    curves = Curves(fit.design, fit.draws, depths.index.to_numpy()).level(times).mean(axis=1).T
    bands = np.sort(list(combinations(curves, 2)), axis=1)
    shares = [((bands[:, 0] <= curve) & (curve <= bands[:, 1])).mean(axis=0) for curve in curves]
    expected = simpson(shares, dx=1 / 24)
    assert list(depths) == pytest.approx(expected)


def test_the_command_gives_one_time_for_all_and_refuses_one_outside_the_study(small_cohort):
    fit = tbwiv.Workspace().fit(small_cohort, tbwiv.ModelSpec(approach="location-scale"), INSTANT)
    rows = run_json("subjects", fit.id, "--at", 3)["rows"]
    assert [row["id"] for row in rows] == list(small_cohort.subjects["id"])
    assert {row["time"] for row in rows} == {3}
    assert {row["extrapolated"] for row in rows} == {True, False}
    assert all(row["scatter_lower"] < row["wiv"] < row["scatter_upper"] for row in rows)
    assert "no value at 99" in run("subjects", fit.id, "--at", 99).stderr
