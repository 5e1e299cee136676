"""The paper's section 5, as a newcomer would do it on the PBC example."""

import os
import re
import shutil
from pathlib import Path

import docx
import pandas as pd
import pytest
from playwright.sync_api import expect

import tbwiv_core as tbwiv
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.lanes import Lane

COLUMNS = {
    "pspline": "P-spline",
    "fpca": "FPCA",
    "smre": "SMRE",
    "location-scale": "Location-scale",
}
ROWS = {"none": "No var", "current": "Current", "window": "Windowed", "cumulative": "Cumulative"}
ROWS |= {"residual": "Scatter"}
PARAMETERS = {
    "Age, per year (β)": "beta[age]",
    "Age, per year (γ)": "gamma[age]",
    "Level of log bilirubin, per unit (α₁)": "alpha_level",
    "Variability, per unit (α₂)": "alpha_wiv",
    "Variability, per SD": "alpha_wiv_per_sd",
}


def as_frame(rows):
    header, *body = ([" ".join(cell.split()) for cell in row] for row in rows)
    return pd.DataFrame(body, columns=header).set_index(header[0])


def on_screen(app, key):
    cells = "table => [...table.rows].map(row => [...row.cells].map(cell => cell.innerText))"
    tables = app.main.locator(f".st-key-{key} table").all()
    return [as_frame(table.evaluate(cells)) for table in tables]


def numbers_in(cell):
    return re.findall(r"-?\d+\.?\d*", cell.replace("\N{MINUS SIGN}", "-"))


def check_rounded(texts, values):
    for text, value in zip(texts, values, strict=True):
        assert abs(float(text) - value) <= 0.5001 * 10 ** -len(text.partition(".")[2])


def check_table_5(table, fits):
    for fit in fits:
        (cell,) = table[COLUMNS[fit.spec.approach]][table.index.str.startswith(ROWS[fit.spec.wiv])]
        check_rounded(numbers_in(cell), [fit.loo.looic])


def check_table_4(panels, fits):
    columns = {model: panel[model] for panel in panels for model in panel}
    assert len(columns) == len(fits) == 13
    for fit in fits:
        column = columns[fit.spec.label]
        assert list(column.index[column == ""][:1]) == ["Longitudinal"]
        assert column["Survival"] == ""
        for row, name in PARAMETERS.items():
            if name in fit.parameters.index:
                figures = fit.parameters.loc[name, ["mean", "lower", "upper"]]
                check_rounded(numbers_in(column[row]), figures)


def check_the_word_file(file, fits):
    document = docx.Document(file)
    tables = [[[cell.text for cell in row.cells] for row in each.rows] for each in document.tables]
    check_table_4([as_frame(rows) for rows in tables if rows[0][0] == "Parameter"], fits)
    (table_5,) = (as_frame(rows) for rows in tables if rows[0][0] == "Variability")
    check_table_5(table_5, fits)
    captions = [each.text for each in document.paragraphs if each.text.startswith("Figure ")]
    assert "eigenfunctions" in captions[1]
    assert "Random subjects" in captions[2]
    assert len(captions) == len(document.inline_shapes) < len(fits)


def check_the_other_files(app, fits, subjects):
    sheets = pd.read_excel(app.download("Tables (Excel)"), sheet_name=None, header=1)
    sheets = {name.partition(" ")[2]: sheet for name, sheet in sheets.items()}
    means = sheets["Posteriors of all models"].set_index(["model", "parameter"])["mean"]
    looics = sheets["LOOIC by model"].set_index("Variability")
    page, latex = (app.download(name).read_text("utf-8") for name in ("(HTML)", "(LaTeX)"))
    for fit in fits:
        assert means[fit.spec.label, "sigma2"] == pytest.approx(fit.parameters["mean"]["sigma2"])
        assert pytest.approx(fit.loo.looic) in list(looics[COLUMNS[fit.spec.approach]])
        assert f"{fit.loo.looic:.1f}" in page
        assert f"{fit.loo.looic:.1f}" in latex
    assert r"\caption{Posteriors of all models}" in latex
    assert all(subject in page for subject in subjects)  # the grid is the one that was on screen


def browse_the_results(app):
    app.go("Results")
    for tab in app.main.get_by_role("tab").all_inner_texts():
        app.click(tab, "tab")
        app.screenshot(f"paper-results-{tab}")
        assert app.words() <= 200, tab
        assert not app.clipped(), tab

    app.click("Variability", "tab")
    table = pd.read_csv(app.download("Every subject's level"))
    most = table.loc[table["wiv"].idxmax(), "id"]
    app.click(f"Subject {most}")
    app.shows(f"Readings of subject {most}")
    assert set(pd.read_csv(app.download("These curves"))["id"]) == {most}


def test_figure_1_and_tables_4_and_5_are_on_screen_and_in_word_in_seven_clicks(app, server):
    server.start()
    app.open()
    app.has_in_view("TB-WIV", "Does a biomarker that wobbles")
    assert app.page.locator(".st-key-menu a").count() <= 12
    app.screenshot("paper-home")

    app.click("PBC study")  # 1
    app.has_in_view("components explain", "PC1 (", "Years since enrolment")
    app.screenshot("paper-fpca")
    app.click("Fit models")  # 2
    app.screenshot("paper-fit")
    app.click("Fit and compare the paper's models")  # 3
    expect(app.main.locator(".st-key-posterior-table th")).to_have_count(16, timeout=600_000)
    app.settle()
    fits = [task.result() for task in Store().fit_tasks()]
    app.has_in_view("(lowest)", "the fit in", "The location-scale model")
    check_table_5(*on_screen(app, "looic-table"), fits)
    check_table_4(on_screen(app, "posterior-table"), fits)
    app.screenshot("paper-compare")
    assert app.words() <= 300
    assert not app.clipped()

    app.click("See the curves")  # 4
    expect(app.main.locator(".annotation-text")).to_have_count(9)
    expect(app.main.locator(".legendtext")).to_have_text([re.compile("^(P-sp|FPCA|SMRE)")] * 3)
    subjects = app.main.locator(".annotation-text").all_text_contents()
    app.has_in_view(subjects[-1])
    app.go("Report")  # 5
    app.tick("Include the grid of subjects")  # 6
    app.screenshot("paper-report")
    file = app.download("Report (Word)")  # 7
    if folder := os.environ.get("TBWIV_SCREENSHOTS"):
        shutil.copy(file, Path(folder, "paper.docx"))
    check_the_word_file(file, fits)

    check_the_other_files(app, fits, subjects)
    browse_the_results(app)


def test_the_fpca_that_is_chosen_is_fitted_and_stays_with_its_study(app, server, hold):
    hold(*Lane)
    server.start()
    app.open()
    app.click("PBC study")
    app.tick("Adaptive")
    app.slide("Variance to explain", "ArrowLeft")
    scores = pd.read_csv(app.download("Scores"))
    (dataset,) = Store().datasets()
    result = tbwiv.fpca(dataset.cohort(), "adaptive")
    assert scores.iloc[:, 1:].to_numpy() == pytest.approx(
        result.scores[:, : result.components(0.995)]
    )

    app.click("Subjects", "tab")
    points = app.main.locator(".st-key-Scores .scatterlayer .trace").first.locator(".point")
    censored = scores[~dataset.cohort().subjects["event"]].reset_index()
    furthest = censored["PC1"].idxmax()
    points.nth(int(furthest)).click(force=True)
    app.shows(f"Subject {censored['id'][furthest]}")
    app.shows("2 components")
    app.screenshot("paper-fpca-subject")

    server.stop()
    server.start()
    app.open("fit")
    app.shows("To be fitted (automatic): Adaptive, no variability (learned noise) (PVE 99.5%);")
    app.click("Fit and compare the paper's models")
    app.shows("Adaptive (PVE 99.5%)")
    assert {(task.spec.approach, task.spec.pve) for task in Store().fit_tasks()} == {
        ("adaptive", 0.995),
        *((approach, 0.999) for approach in ("pspline", "smre", "location-scale")),
    }

    app.go("Data")
    app.click("Case 2")
    app.go("Fit")
    app.shows("To be fitted (automatic): FPCA, no variability; FPCA, current curvature.")
