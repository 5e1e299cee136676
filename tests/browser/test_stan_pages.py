import zipfile

from playwright.sync_api import expect

import tbwiv_core as tbwiv
from tests.support.studies import SHORT


def test_a_fit_is_confirmed_with_stan(app, server, stan, part_of_pbc, small_cohort):
    workspace = tbwiv.Workspace()
    workspace.fit(part_of_pbc, tbwiv.ModelSpec(approach="location-scale"), SHORT)
    server.start()
    app.open("results")
    for tab in ("Subjects", "Cohort", "Variability", "Model", "Diagnostics", "Confirm"):
        app.click(tab, "tab")
    app.main.get_by_text("The Stan program").click()
    app.shows("lkj_corr_cholesky")

    spec = tbwiv.ModelSpec(approach="fpca", wiv="none", baseline="weibull", panels=6)
    workspace.fit(small_cohort, spec, tbwiv.Sampling(draws=500))
    app.open("results")
    app.click("Confirm", "tab")
    app.click("Confirm with Stan")
    app.set_engine("Stan")
    app.screenshot("fit-stan")
    app.has_finished_fits(2)

    app.open_first_fit()
    for tab in ("Diagnostics", "Confirm"):
        app.click(tab, "tab")
    app.shows("The engines agree")
    app.screenshot("results-stan")
    assert {"model.stan", "data.json", "run.py"} <= set(
        zipfile.ZipFile(app.download("Bundle")).namelist()
    )


def test_set_up_is_one_button_and_names_a_missing_compiler(app, server, tmp_path):
    server.start(
        TBWIV_CACHE=str(tmp_path / "cache"), CXX="no-such-compiler", TBWIV_STAN_ROUTE="installed"
    )
    app.open()
    app.click("Case 2")
    app.shows("1,000 subjects")
    app.go("Fit")
    app.set_engine("Stan")
    expect(app.main.get_by_role("button", name="Fit 2 models")).to_be_disabled()
    app.click("Set up Stan")
    app.shows("Stan needs a C++ compiler")
    app.set_engine("NUTS")
    expect(app.main.get_by_role("button", name="Fit 2 models")).to_be_enabled()
