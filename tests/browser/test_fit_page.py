"""What runs is what was chosen."""

import re
from dataclasses import replace

from playwright.sync_api import expect

from tbwiv_core import ModelSpec, Priors, Sampling
from tbwiv_core.engines.sampling import AUTOMATIC
from tbwiv_core.model.settings import StudySettings
from tbwiv_core.workspace.settings import load_settings
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.lanes import Lane

RIVALS = {
    "A rising or falling marker": "slope",
    "Fast change either way": "abs-slope",
    "An upturn or a downturn": "signed-curvature",
    "The average so far": "area",
    "A U-shaped or bent risk": "level-spline",
    "Scatter": "residual",
}
NUMBERS = {
    "Level, lag and noise": {"Lag of variability": ("lag", 0.5)},
    "Basis and baseline": {
        "Curvature accumulates from": ("wiv_start", 1),
        "B-splines in the mean": ("mean_basis", 9),
        "B-splines behind": ("subject_basis", 30),
        "Variance that the P-spline keeps": ("pve", 0.99),
        "Panels": ("panels", 12),
    },
}


def requested(app, count):
    app.click(f"Fit {count} model")
    expect(app.main.get_by_role("button", name="Cancel")).to_have_count(count)
    tasks = Store().fit_tasks()
    for task in tasks:
        task.delete()
    return {(task.spec, task.sampling) for task in tasks}


def automatic(*specs):
    return {(spec, AUTOMATIC) for spec in specs}


def switch(app, *labels, nth=0):
    for label in labels:
        app.pick(label, nth)


def change_the_settings(app):
    app.unfold("Engine and settings")
    settings = app.main.locator(".st-key-settings")

    def click(role, name):
        settings.get_by_role(role, name=name).click()
        app.settle()

    def fill(role, name, value):
        settings.get_by_role(role, name=name).first.fill(str(value))
        app.page.keyboard.press("Enter")
        app.settle()

    settings.get_by_text("NUTS", exact=True).click()
    fill("spinbutton", "Kept draws", 700)
    for tab, numbers in NUMBERS.items():
        click("tab", tab)
        for label, (_, value) in numbers.items():
            fill("spinbutton", label, value)
    fill("combobox", "Baseline hazard", "Weibull")
    fill("textbox", "R-spline knots", "2,5")
    click("tab", "Level, lag and noise")
    fill("combobox", "Noise", "A size for each")
    settings.get_by_text("Keep the current level").click()
    click("tab", "Priors")
    fill("spinbutton", "Coefficients", 0)
    priors = settings.get_by_role("tabpanel", name="Priors")
    expect(priors.get_by_text("'Coefficients: normal SD' must be a positive")).to_be_visible()
    app.screenshot("fit-refused")
    fill("spinbutton", "Coefficients", 3)
    app.screenshot("fit-settings")
    assert not app.clipped()

    click("tab", "Level, lag and noise")
    fill("spinbutton", "Lag of variability", 99)
    app.shows("With a lag of 99, every event would come too soon")
    fill("spinbutton", "Lag of variability", 0.5)
    app.shows("(Weibull baseline; PVE 99%; M = 9; K₀ = 30; 12 panels; prior of Coefficients")


def test_every_choice_is_the_model_that_is_saved(app, server, hold):
    hold(*Lane)
    server.start()
    app.open()
    app.click("PBC study")
    app.go("Fit")
    switch(app, "P-spline", "SMRE", "Cumulative curvature")
    papers = ("pspline", "fpca", "smre")
    assert requested(app, 9) == automatic(
        *(ModelSpec(approach=a, wiv=w) for a in papers for w in ("none", "current", "cumulative"))
    )

    switch(app, "P-spline", "FPCA", "SMRE", "No variability", "Cumulative curvature")
    switch(app, "Learned P-spline", "Linear", "Location-scale")
    app.shows("Linear, no variability; Location-scale, scatter.")
    switch(app, "Current curvature", "Scatter")
    app.screenshot("fit-unfolded")
    assert requested(app, 3) == automatic(
        ModelSpec(approach="learned", wiv="none", terms=("residual",), noise="learned"),
        ModelSpec(approach="linear", terms=("residual",)),
        ModelSpec(approach="location-scale", wiv="residual"),
    )

    switch(app, "Learned P-spline", "Linear", "Location-scale", "Scatter")
    switch(app, "Adaptive", "Windowed curvature", "Weighted curvature")
    switch(app, *RIVALS, nth=-1)
    app.fill("Window of curvature", "2")
    adaptive = ModelSpec(approach="adaptive", terms=tuple(RIVALS.values()), noise="learned")
    assert requested(app, 2) == automatic(
        *(replace(adaptive, wiv=w, window=2) for w in ("window", "weighted"))
    )

    switch(app, "Adaptive", "Weighted curvature", "P-spline", "R-spline")
    switch(app, *RIVALS, nth=-1)
    change_the_settings(app)
    options = dict(each for numbers in NUMBERS.values() for each in numbers.values())
    options |= {"baseline": "weibull", "knots": (2, 5), "noise": "subject", "level": False}
    options |= {"wiv": "window", "window": 2, "priors": Priors(coefficient_sd=3)}
    assert requested(app, 2) == {
        (ModelSpec(approach=name, **options), Sampling(draws=700))
        for name in ("pspline", "rspline")
    }


def test_a_widget_that_the_browser_loads_late_changes_no_setting(app, server):
    held = []
    scripts = re.compile(r"/(Checkbox|TextInput)\.[^/]+\.js")
    app.page.route(scripts, lambda route: held.append(route))
    server.start()
    app.open()
    app.click("PBC study")
    app.go("Fit")
    app.fill("Window of curvature", "3")  # a second draw, before the first's widgets exist
    assert len(held) == 2
    for route in held:
        route.continue_()
    expect(app.main.locator(".st-key-setting-level input")).to_be_attached()
    expect(app.main.locator(".st-key-setting-knots input")).to_be_attached()

    app.fill("Window of curvature", "2")
    (study,) = Store().studies()
    assert load_settings(study) == StudySettings(window=2)


def test_one_click_gives_the_papers_table_which_can_be_stopped_and_goes_on(app, server, hold):
    release = hold(Lane.AUTOMATIC)
    server.start()
    app.open()
    app.click("PBC study")
    app.go("Fit")
    app.has_in_view("of how subjects differ in curvature", "Expect about")
    app.screenshot("fit-before")
    app.fill("Window of curvature", "2")
    app.click("Fit and compare the paper's models")
    table = app.main.locator(".st-key-looic-table")
    expect(table.get_by_text("running…")).to_have_count(13)

    app.click("Stop all")
    expect(table.get_by_text("unfinished")).to_have_count(13)
    assert not Store().queue()
    app.screenshot("fit-stopped")
    app.click("Go on with 13 models")
    release()
    app.go("Fit")
    app.has_finished_fits(13)
    app.has_in_view("Windowed curvature (2)", "(lowest)")
    app.screenshot("fit-paper")

    fits = [task.result() for task in Store().fit_tasks()]
    app.go("Compare")
    app.shows("the fit in")
    for fit in fits:
        expect(table).to_contain_text(f"{fit.loo.looic:.1f}")
    app.screenshot("compare-paper")
    assert not app.clipped()
    assert not Store().queue()
