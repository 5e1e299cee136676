"""From two uploaded files to a LOOIC comparison."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

import tbwiv_core as tbwiv
from tbwiv_core.fits.comparison import unsuperseded
from tbwiv_core.simulation.examples import pbc


def upload_pbc(app):
    visits, subjects, _ = pbc()
    app.screenshot("data-empty")
    app.upload(0, "pbc.csv", visits.to_csv(index=False).encode())
    app.upload(1, "patients.csv", subjects.to_csv(index=False).encode())
    app.page.reload()  # a refresh keeps the uploads
    app.step("What was measured")
    app.tick("Take the log of the marker")
    app.click("Next")
    app.shows("Choose the event values")
    app.choose("Values that mean the event", "dead")
    app.unchoose("age", "sex")
    app.choose("Covariates", "drug")
    app.click("Next")
    expect(app.main.get_by_test_id("stMetricValue")).to_have_text(["312", "1,945", "140"])
    app.screenshot("data")
    app.click("Save and continue")


def explore(app):
    app.shows("312 subjects, 1,945 visits, 140 events")
    app.go("Explore")
    app.has_charts(2)
    app.screenshot("explore")
    app.click("See the FPCA")
    app.shows(re.compile(r"\d components explain 99\.9\d+%"))
    for tab in ("Components", "Subjects", "Curvature", "Covariance"):
        app.click(tab, "tab")
        app.has_charts(2)
        app.screenshot(f"fpca-{tab}")
    app.tick("Adaptive")
    app.shows("100% of their curvature")
    app.screenshot("fpca-adaptive")
    app.tick("FACE")


def fit_four_models(app):
    app.go("Fit")
    app.shows("To be fitted (automatic): FPCA, no variability; FPCA, current curvature.")
    app.screenshot("fit-empty")
    app.pick("P-spline")
    app.click("Fit 4 models")
    app.has_finished_fits(4)
    app.shows("Survival LOOIC")
    expect(app.main).not_to_contain_text("doubtful")
    app.screenshot("fit")


def confirm_by_sampling(app):
    app.go("Results")
    app.shows("This is an approximation, which passed its checks")
    app.screenshot("results-instant")
    app.click("Diagnostics", "tab")
    app.shows("Checks of the approximation")
    app.screenshot("results-checks")
    app.click("Estimates", "tab")
    app.click("Confirm by sampling")
    app.shows(re.compile(r"about \d+ (s|min) left"), seconds=300)
    app.open("fit")  # a refresh in the middle of a fit
    app.has_finished_fits(5)
    expect(app.main).not_to_contain_text("not converged")
    app.open("results")
    app.click("Confirm", "tab")
    app.shows("Sampling confirms the instant fit")
    app.screenshot("results-confirmed")


def read_results(app):
    app.click("Estimates", "tab")
    app.shows("More variable log bilirubin goes with a higher risk of death")
    app.has_charts(1)
    app.unfold("Densities")
    app.has_charts(2)
    app.shows("Intercept, at the origin")
    app.screenshot("results")
    table = pd.read_csv(app.download("Table (CSV)"), index_col="parameter")
    assert table.loc["alpha_level", "mean"] == pytest.approx(1.34, abs=0.1)
    assert app.download("Draws").read_bytes().startswith(b"\x89HDF")

    app.click("Subjects", "tab")
    app.choose("Subject", "21 (")
    app.choose("Overlay other fits", "FPCA, current curvature")
    expect(app.main.locator(".legendtext")).to_have_text(
        ["P-spline, current curvature", "FPCA, current curvature", "Readings of subject 21"]
    )
    app.screenshot("results-subjects")
    for tab, text, charts in (
        ("Cohort", "Baseline hazard", 3),
        ("Diagnostics", "Largest R-hat", 7),
        ("Model", "nutpie", 0),
    ):
        app.click(tab, "tab")
        if tab == "Diagnostics":
            app.unfold("Residuals")
        app.shows(text)
        app.has_charts(charts)
        app.screenshot(f"results-{tab.lower()}")


def read_comparison(app):
    app.shows("has the lowest LOOIC")
    app.unfold("Gains, differences")
    app.shows(re.compile(r"P-spline, current curvature\s*\d+\.\d\s*\d+\.\d\s*no clear difference"))
    app.shows("not a forecast")
    expect(app.main.locator(".st-key-Association-with-variability--per-SD .ytick")).to_have_text(
        ["P-spline, current curvature", "FPCA, current curvature"]
    )
    app.has_charts(3)
    grid, workspace = pd.read_csv(app.download("LOOIC table"), index_col=0), tbwiv.Workspace()
    assert grid.shape == (2, 2)
    for fit in unsuperseded(list(map(workspace.load, workspace.fit_ids()))):
        looic = grid.loc[fit.spec.wiv_label.capitalize(), fit.spec.approach_label]
        assert looic == pytest.approx(fit.loo.looic)


def test_the_pbc_study_from_upload_to_comparison(app, server):
    server.start()
    app.open()
    upload_pbc(app)
    explore(app)
    fit_four_models(app)
    confirm_by_sampling(app)
    read_results(app)

    server.stop()  # it is all still there after a restart, even by a page's own address
    server.start()
    app.open("compare")
    read_comparison(app)
    app.screenshot("compare")
