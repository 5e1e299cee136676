from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import cumulative_trapezoid

import tbwiv_core as tbwiv
from benchmarks.forecasts import scores_on
from tbwiv_core.fits.curves import level_ratios
from tbwiv_core.simulation.cases import CASES
from tbwiv_core.simulation.truth import observe

pytestmark = pytest.mark.slow

FPCA_BIAS_IN_CASE_1 = -0.05  # of α₂ under current curvature, over the paper's 100 replicates


def converged(cohort, spec, draws):
    fit = tbwiv.fit(cohort, spec, tbwiv.Sampling(warmup=200, draws=draws))
    assert not fit.convergence.problems
    return fit


@pytest.mark.parametrize("case", [1, 2])
@pytest.mark.parametrize("approach", ["pspline", "fpca"])
def test_true_values_are_within_three_posterior_sds_of_a_converged_fit(case, approach):
    study = tbwiv.simulate(case, wiv="current", n=1000)
    spec = tbwiv.ModelSpec(approach=approach, wiv="current", baseline="weibull", panels=10)
    fit = converged(study.cohort(), spec, draws=1000 if approach == "pspline" else 400)
    table = fit.parameters.loc[["gamma[w]", "alpha_level", "alpha_wiv"]]
    errors = table["mean"] - [study.truth[name] for name in table.index]
    if (case, approach) == (1, "fpca"):
        assert errors["alpha_wiv"] < 0
        errors["alpha_wiv"] -= FPCA_BIAS_IN_CASE_1
    assert (errors.abs() / table["sd"]).max() < 3


def test_the_location_scale_model_recovers_its_true_values():
    """Supplement S1, with a constant baseline hazard. Time is in months, to exercise the units."""
    rng, n, grid = np.random.default_rng(1), 800, np.linspace(0, 60, 1201)
    truth = {
        "beta[w]": 0.8,
        "gamma[w]": -0.5,
        "alpha_level": 0.25,
        "alpha_wiv": 0.6,
        "sigma2": 1.0,
        "scale_time": 0.005,
        "scale_beta[w]": 0.3,
        "scale_sd": 0.4,
    }
    sd, correlation = (
        np.array([1.5, 0.03, truth["scale_sd"]]),
        [[1, 0.2, 0.4], [0.2, 1, 0], [0.4, 0, 1]],
    )
    w, b = (
        rng.standard_normal((n, 1)),
        rng.multivariate_normal([0, 0, 0], np.outer(sd, sd) * correlation, n),
    )
    w -= w.mean()  # σ² is reported at the average covariate
    level = truth["beta[w]"] * w + b[:, [0]] + (0.02 + b[:, [1]]) * grid
    noise = np.exp(truth["scale_beta[w]"] * w + b[:, [2]] + truth["scale_time"] * grid)
    hazard = 0.005 * np.exp(
        truth["gamma[w]"] * w + truth["alpha_level"] * level + truth["alpha_wiv"] * noise
    )
    survived = cumulative_trapezoid(hazard, grid, initial=0) < rng.exponential(size=(n, 1))
    followup = (survived.sum(axis=1) * grid[1]).clip(max=60)

    subject, step = np.nonzero(survived & (np.arange(len(grid)) % 80 == 0))
    visits = pd.DataFrame(
        {"id": subject, "t": grid[step], "y": rng.normal(level, noise)[subject, step]}
    )
    subjects = pd.DataFrame(
        {"id": range(n), "end": followup, "died": ~survived[:, -1], "w": w[:, 0]}
    )
    columns = tbwiv.Columns(
        id="id", time="t", marker="y", followup="end", event="died", covariates=("w",)
    )
    cohort = tbwiv.load_cohort(visits, columns, subjects=subjects)
    table = converged(cohort, tbwiv.ModelSpec(approach="location-scale"), 600).parameters
    for name, value in truth.items():
        assert table.loc[name, "mean"] == pytest.approx(value, abs=3 * table.loc[name, "sd"]), name


def test_adaptive_finds_cumulative_curvature_and_forecasts_new_subjects_with_it():
    study, others = (tbwiv.simulate(1, wiv="cumulative", n=1000, seed=seed) for seed in (1, 2))
    specs = [tbwiv.ModelSpec(approach="adaptive", wiv=wiv) for wiv in ("cumulative", "none")]
    fits = [converged(study.cohort(), spec, 400) for spec in specs]
    alpha = fits[0].parameters.loc["alpha_wiv"]
    assert alpha["mean"] == pytest.approx(study.truth["alpha_wiv"], abs=3 * alpha["sd"])
    with_it, without = (scores_on(fit, others.cohort()) for fit in fits)
    assert with_it["predicted"] == pytest.approx(with_it["observed"], rel=0.15)
    assert with_it["auc"] > without["auc"]


def test_slope_scatter_and_a_u_shaped_risk_are_recovered_by_a_converged_fit():
    """The U is a parabola, which the spline can only approach."""

    def u_shape(level):
        return 0.2 * (level - 4.5) ** 2

    rng = np.random.default_rng(1)
    scenario = replace(
        CASES[1](600, False, rng),
        log_baseline=lambda t: -3 + 0 * t,
        alpha_level=0,
        alpha_wiv=0,
        noise_scale=rng.lognormal(0, 0.5, 600),
        rival=lambda level, slope, noise: 0.4 * slope + 0.8 * noise + u_shape(level),
    )
    terms = ("slope", "level-spline", "residual")
    spec = tbwiv.ModelSpec(approach="adaptive", wiv="none", terms=terms)
    fit = tbwiv.fit(observe(scenario, "none", 1, rng).cohort(), spec, tbwiv.Sampling(draws=600))
    assert not fit.convergence.problems
    truth = {"alpha_slope": 0.4, "alpha_residual": 0.8, "scale_sd": 0.5, "gamma[w]": -2}
    for name, value in truth.items():
        mean, sd = fit.parameters.loc[name, ["mean", "sd"]]
        assert mean == pytest.approx(value, abs=3 * sd), name
        assert abs(value) > 3 * sd  # so the test could tell

    curve = level_ratios(fit).set_index("level").apply(np.log)
    true = u_shape(curve.index) - u_shape(fit.cohort.visits["marker"].median())
    sd = (curve["upper"] - curve["lower"]) / 4
    assert ((curve["estimate"] - true).abs() < 3 * sd + 0.02).all()
    assert curve["lower"].iloc[[0, -1]].min() > 0
