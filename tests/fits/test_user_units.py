"""What is reported, in the user's units, against the paper's equations at single draws."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad, simpson

import tbwiv_core as tbwiv
from tbwiv_core.fits import curves, spread, survival
from tbwiv_core.fits.residuals import residuals
from tbwiv_core.model.curves import Curves
from tests.support.paper import natural_spline, paper_at


def test_log_likelihood_is_per_unit_of_the_users_time(small_fits):
    fit = small_fits[1]
    paper, scales = paper_at(fit, 0), fit.model.scales

    def hazard(t, subject):
        return np.exp(paper.log_hazard(subject, scales.time(t))) / scales.time_unit

    for subject, (followup, event) in enumerate(
        fit.cohort.subjects[["followup", "event"]].to_numpy()[:6]
    ):
        expected = (
            event * np.log(hazard(followup, subject))
            - quad(hazard, 0, followup, (subject,), epsabs=1e-5)[0]
        )
        stored = fit.inference_data.log_likelihood["survival"][0, 0, subject]
        assert float(stored) == pytest.approx(expected, abs=1e-3)


def test_ratio_per_sd_is_that_of_those_at_risk_averaged_over_all_event_times(pbc_fit):
    cohort, draws = pbc_fit.cohort, pbc_fit.draws[:1]
    followup = cohort.subjects["followup"].to_numpy()
    at_events = Curves(pbc_fit.design, draws, slice(None)).curvature(
        pbc_fit.model.scales.time(cohort.event_times)
    )
    sds = [
        abs(row[0, followup >= t]).std(ddof=1)
        for t, row in zip(cohort.event_times, at_events, strict=True)
    ]
    reported = float(pbc_fit.inference_data.posterior["alpha_wiv_per_sd"][0, 0])
    assert reported == pytest.approx(draws.alpha[0, 1] * np.mean(sds), rel=1e-5)


def test_many_event_times_are_well_represented_by_fewer(pbc_fit):
    everyone = replace(pbc_fit.cohort, subjects=pbc_fit.cohort.subjects.assign(event=True))
    some = spread.term_sds(everyone, pbc_fit.design, pbc_fit.draws[:50])["wiv"]
    assert some == pytest.approx(
        spread.term_sds(everyone, pbc_fit.design, pbc_fit.draws[:50], 1, 1000)["wiv"], rel=0.01
    )


def test_a_subjects_curves_are_derivatives_and_integrals_of_each_other(small_fits):
    fit = replace(small_fits[1], draws=small_fits[1].draws[:1])
    drawn = {
        name: band.set_index("time")["estimate"]
        for name, band in curves.subject_curves(fit, 3).items()
    }
    times = drawn["level"].index.to_numpy()
    second_difference = np.gradient(np.gradient(drawn["level"], times), times)
    assert second_difference[3:-3] == pytest.approx(drawn["curvature"].to_numpy()[3:-3], abs=0.1)
    assert drawn["wiv"].iloc[-1] == pytest.approx(
        np.sqrt(simpson(drawn["curvature"] ** 2, x=times)), rel=1e-3
    )


def test_reported_numbers_rebuild_the_hazard_in_the_users_units(pbc_fit):
    fit, subject = replace(pbc_fit, draws=pbc_fit.draws[:1]), 1
    cohort, draw = fit.cohort, fit.inference_data.posterior.isel(chain=0, draw=0)
    own, baseline = curves.subject_curves(fit, subject), curves.baseline_hazards(fit)[""].iloc[79]

    def at_that_time(name):
        return np.interp(baseline["time"], own[name]["time"], own[name]["estimate"])

    covariates = (cohort.hazard_covariates - cohort.hazard_covariates.mean()).iloc[subject]
    rebuilt = np.log(baseline["estimate"]) + covariates.to_numpy() @ draw["gamma"].to_numpy()
    rebuilt += float(draw["alpha_level"]) * (at_that_time("level") - cohort.visits["marker"].mean())
    rebuilt += float(draw["alpha_wiv"]) * at_that_time("wiv")
    scales = fit.model.scales
    expected = paper_at(fit, 0).log_hazard(subject, scales.time(baseline["time"])) - np.log(
        scales.time_unit
    )
    assert rebuilt == pytest.approx(expected, abs=0.01)


def test_residuals_of_a_fitting_model_are_standard(pbc_fit):
    table = residuals(pbc_fit)
    assert table["residual"].std() == pytest.approx(1, abs=0.06)
    assert np.corrcoef(table["fitted"], pbc_fit.cohort.visits["marker"])[0, 1] > 0.95


def test_predicted_survival_follows_kaplan_meier(pbc_fit):
    observed, predicted = (
        *survival.observed_curves(pbc_fit.cohort),
        *survival.predicted_curves(pbc_fit),
    )
    expected = np.interp(observed["time"], predicted["time"], predicted["estimate"])
    assert abs(expected - observed["estimate"])[observed["time"] < 10].max() < 0.05


def test_kaplan_meier_respects_delayed_entry_and_ties():
    study = tbwiv.simulate(3, n=300)
    tied = study.subjects.assign(
        entry=np.floor(study.subjects["entry"]), followup=np.ceil(study.subjects["followup"])
    )
    cohort = tbwiv.load_cohort(study.visits, study.columns, subjects=tied)
    times = np.unique(cohort.event_times)
    deaths = [((tied["followup"] == t) & (tied["event"] == 1)).sum() for t in times]
    at_risk = [((tied["entry"] < t) & (t <= tied["followup"])).sum() for t in times]
    expected = np.cumprod(1 - np.divide(deaths, at_risk))
    assert survival.observed_curves(cohort)[0]["estimate"][1:-1].to_numpy() == pytest.approx(
        expected
    )


@pytest.fixture(scope="module")
def fit_with_terms(small_cohort):
    terms = ("slope", "area", "level-spline", "residual")
    spec = tbwiv.ModelSpec(approach="fpca", wiv="cumulative", wiv_start=3.5, terms=terms)
    return tbwiv.fit(small_cohort, spec, tbwiv.Sampling(chains=1, warmup=50, draws=50, extend=1))


def test_each_sd_is_among_those_at_risk_and_wivs_only_after_it_starts(fit_with_terms):
    fit = fit_with_terms
    paper, scales, draw = paper_at(fit, 0), fit.model.scales, fit.inference_data.posterior
    times = fit.cohort.event_times
    at_risk = fit.cohort.at_risk(times)
    values = np.array([np.broadcast_arrays(*paper.terms(i, scales.time(times))) for i in range(80)])
    assert (times < 3.5).sum() > 3
    for name, place, power in [
        ("level", 0, 0),
        ("wiv", 1, 1.5),
        ("slope", 2, 1),
        ("area", 3, 0),
        ("residual", 6, 0),
    ]:
        sds = np.array([values[who, place, k].std(ddof=1) for k, who in enumerate(at_risk)])
        expected = sds[(times > 3.5) | (name != "wiv")].mean() * scales.unit(power)
        sd = draw[f"alpha_{name}_per_sd"][0, 0] / draw[f"alpha_{name}"][0, 0]
        assert float(sd) == pytest.approx(expected, rel=1e-4), name


def test_the_levels_curve_is_the_hazard_ratio_against_the_median_reading(fit_with_terms):
    fit = replace(fit_with_terms, draws=fit_with_terms.draws[:1])
    table, alpha = curves.level_ratios(fit), fit.draws.alpha[0]
    x = fit.model.scales.marker(np.r_[fit.cohort.visits["marker"].median(), table["level"]])
    log_hazard = alpha[0] * x + natural_spline(fit.model.spline, x) @ alpha[4:6]
    assert np.log(table["estimate"].to_numpy()) == pytest.approx(log_hazard[1:] - log_hazard[0])
    assert not fit.hazard_ratios.index.str.contains("spline").any()
