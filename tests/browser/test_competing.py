"""Competing events, trends, time-varying covariates and strata, by clicks."""

import pandas as pd

from tests.support.trial import trial_tables


def fit_one_model(app):
    app.go("Fit")
    app.use_the_learned_spline()
    app.pick("No variability")
    app.click("Fit 1 model")
    app.has_finished_fits(1)
    app.go("Results")


def test_pbc_with_transplant(app, server):
    server.start()
    app.open()
    app.click("PBC with transplant")
    app.go("Explore")
    app.click("Table 1 and survival", "tab")
    app.shows("The Aalen-Johansen cumulative incidence of death, by treatment")
    app.screenshot("competing-explore")
    app.click("Get the verdict")
    app.shows("matters for transplant", seconds=600)
    app.screenshot("competing-verdict")
    fit_one_model(app)
    app.shows("Competing (transplant): Level of log bilirubin")
    app.screenshot("competing-results")
    app.go("Predict")
    app.shows("No event of any kind")
    app.screenshot("competing-predict")


def test_a_trial_from_its_files_to_a_forecast(app, server):
    server.start()
    app.open()
    for box, table in enumerate(trial_tables(400)):
        names = {"y": "marker", "exit": "followup"}
        app.upload(box, f"{box}.csv", table.rename(columns=names).to_csv(index=False).encode())
    app.step("What happened")
    app.choose("Values that mean the event", "death")
    app.choose("Competing events", "transplant")
    app.main.get_by_text("More on covariates").click()
    app.choose("The marker's trend differs by", "arm")
    app.choose("Time-varying, on the hazard", "flare")
    app.choose("Strata", "site")
    app.shows("A competing event is status = transplant")
    app.screenshot("trial-data")
    app.click("Next")
    app.click("Save and continue")

    fit_one_model(app)
    table = pd.read_csv(app.download("Table (CSV)"), index_col="parameter")
    assert {"beta[arm=treated:time]", "transplant:gamma[flare]"} < set(table.index)
    app.click("Cohort", "tab")
    app.shows("arm = treated")
    app.shows("transplant, site = south")
    app.screenshot("trial-population")
    app.click("Diagnostics", "tab")
    app.unfold("Residuals")
    app.shows("Trend (z)")
    app.screenshot("trial-diagnostics")
    app.go("Predict")
    app.tick("Typed in")
    app.choose("site", "south")
    app.shows("assumes no change in flare after the landmark")
    app.screenshot("trial-predict")
