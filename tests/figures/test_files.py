import io
import os
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import tbwiv_core as tbwiv
from tbwiv_core.exploration.groups import groups_by
from tbwiv_core.figures import (
    components,
    diagnostics,
    estimates,
    forecasts,
    lessons,
    simulations,
    study,
)
from tbwiv_core.figures.cohort import subject_grid, variability_histogram
from tbwiv_core.figures.files.numbers import numbers
from tbwiv_core.figures.files.panels import to_matplotlib
from tbwiv_core.figures.files.pictures import png_bytes, svg_bytes
from tbwiv_core.figures.subject import subject_figure
from tbwiv_core.figures.survival import survival_with_numbers
from tbwiv_core.fits.curves import subject_curves
from tbwiv_core.fits.entries import Entry
from tbwiv_core.fits.residuals import residuals
from tbwiv_core.fits.subject_grid import SubjectGrid
from tbwiv_core.fits.subjects import subject_estimates
from tbwiv_core.prediction.forecast import Forecaster
from tbwiv_core.teaching import components as shapes
from tbwiv_core.teaching import dilution, patients, scoring, smoothing, traps
from tests.support.fits import as_if_converged
from tests.support.studies import AWKWARD


def one_of_each_kind(fits):
    fit, cohort = fits[1], fits[1].cohort
    found, patient, first = (
        tbwiv.fpca(cohort),
        patients.Patient(1, 5, 0.1),
        cohort.only(np.array([0])),
    )
    courses = {"A": patients.course(patient, "current", 0.5)}
    replicates = pd.DataFrame(
        {
            "case": 1,
            "wiv": "current",
            "model": ["fpca", "smre"] * 4,
            "parameter": "p",
            "mean": range(8),
            "true": 3,
        }
    )
    waves = smoothing.study(2)
    return {
        "trajectories": study.trajectories(cohort, found),
        "visits": study.visits_per_subject(cohort),
        "survival": survival_with_numbers(cohort, groups_by(cohort, "w")),
        "scree": components.scree(found, 0.99),
        "shares": components.shares(found),
        "covariance": components.covariance(cohort, found),
        "scores": components.scores(cohort, found, (0, 1), 3),
        "rebuilt": components.rebuilt_subject(cohort, found, 3, 3),
        "grid": subject_grid(SubjectGrid(fits)),
        "spread": variability_histogram(fit, subject_estimates(fit)["wiv"]),
        "density": estimates.density(fit, "alpha_wiv"),
        "forest": estimates.forest(fit),
        "looic": estimates.looic_differences([Entry.of(as_if_converged(fit)) for fit in fits]),
        "baseline": estimates.baseline(fit),
        "subject": subject_figure(fits[:2], 0),
        "forecast": forecasts.forecast(first, 1, [fit], [Forecaster.of(fit).bands(first, 1, 4)]),
        "traces": diagnostics.traces(fit),
        "engines": diagnostics.engine_histograms(fit, fit),
        "residuals": diagnostics.residuals_against(fit, residuals(fit), "normal"),
        "wobble": diagnostics.wobble_check(fit, fit.marker_check),
        "pareto": diagnostics.pareto_k(fit),
        "patients": lessons.two_patients(courses, {"A": patient.readings()}, "current", "WIV"),
        "dilution": lessons.dilution_figure(dilution.one_patient(1), dilution.estimates(), 1),
        "components": lessons.rebuilt_patient(shapes.components(), [1, 0, 2], 2),
        "approaches": lessons.three_approaches(
            waves, {"smre": waves.truth, "fpca": waves.truth}, 0
        ),
        "flattened": lessons.flattening_figure(waves, waves.truth, 0),
        "scored": lessons.looic_terms_figure(scoring.scores(0.4, 100, 1)),
        "trapped": lessons.trap_figure(traps.trap_study("terminal")),
        "errors": simulations.error_boxes(replicates, "p"),
    }


def texts_in(figure):
    return [text.strip() for text in ElementTree.fromstring(svg_bytes(figure)).itertext()]


def test_every_kind_of_figure_becomes_a_picture_and_its_numbers(small_fits):
    for name, figure in one_of_each_kind(small_fits).items():
        picture = Image.open(io.BytesIO(png_bytes(figure)))
        assert (picture.width, picture.info["dpi"][0]) == pytest.approx((1950, 300), abs=0.01), name
        assert len(numbers(figure)) > 1, name
        if folder := os.environ.get("TBWIV_SCREENSHOTS"):
            picture.save(Path(folder, f"figure-{name}.png"))


def test_a_forest_is_drawn_and_tabled_with_the_fits_ratios(small_fits):
    fit = small_fits[1]
    figure, ratio = estimates.forest(fit), fit.hazard_ratios.loc["alpha_wiv_per_sd"].tolist()
    table = numbers(figure).set_index("label")
    label = "Variability (cumulative curvature), per SD"
    assert table.loc[label].tolist() == pytest.approx(ratio)
    axes, row = to_matplotlib(figure).axes[0], table.index.get_loc(label)
    assert (axes.get_xscale(), axes.get_yticklabels()[row].get_text()) == ("log", label)
    assert axes.lines[row].get_xydata() == pytest.approx(np.c_[sorted(ratio), [row] * 3])


def test_a_curves_numbers_have_its_band(small_fits):
    table = numbers(subject_figure(small_fits[1:2], 0)).dropna(subset="lower")
    own = table[table["panel"] == "Curvature μ″"][["x", "y", "lower", "upper"]]
    assert own.to_numpy() == pytest.approx(subject_curves(small_fits[1], 0)["curvature"].to_numpy())


def test_the_users_text_stays_text(small_cohort):
    labels = {"marker": AWKWARD[:20], "event": r"_$\frac$ & <b>"}
    figure = study.trajectories(replace(small_cohort, given_labels=labels), None)
    assert set(labels.values()) <= set(texts_in(figure))
    assert labels["event"] in set(numbers(figure)["series"])
