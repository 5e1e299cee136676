"""Variability beside its rivals, by clicks."""

import pandas as pd


def test_pbc_with_slope_and_scatter_beside_curvature(app, server):
    server.start()
    app.open()
    app.click("PBC study")
    app.go("Fit")
    app.use_the_learned_spline()
    app.pick("No variability")
    for rival in ("A rising or falling marker", "A U-shaped or bent risk", "Scatter"):
        app.pick(rival, -1)
    app.screenshot("fit-terms")
    app.click("Fit 1 model")
    app.has_finished_fits(1)

    app.go("Results")
    app.shows("the curvature of log bilirubin")
    app.shows("At the same level, slope and scatter, one SD more current curvature")
    app.shows("The risk at each level")
    app.has_charts(2)
    table = pd.read_csv(app.download("Table (CSV)"), index_col="parameter")
    per_sd = [f"alpha_{name}_per_sd" for name in ("level", "wiv", "slope", "residual")]
    assert (table.loc[per_sd, "one_sd"] > 0).all()
    app.screenshot("results-terms")
