"""Competing events, trends, time-varying covariates and strata, against a known truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.hazard_regression import PHReg

import tbwiv_core as tbwiv
from tbwiv_core.cautions.of_fits import caveats
from tbwiv_core.common.codes import Caution
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.fits.curves import baseline_hazards, population_means
from tbwiv_core.fits.survival import observed_curves, predicted_curves
from tbwiv_core.prediction.forecast import Forecaster
from tests.support.notices import codes, the_one
from tests.support.trial import TRUTH, cohort_of, trial, trial_tables

pytestmark = pytest.mark.slow

LINEAR = tbwiv.ModelSpec(approach="linear")


@pytest.fixture(scope="module")
def fit():
    return tbwiv.fit(trial(2000), LINEAR, INSTANT)


def check_recovery(fit, truth):
    assert not fit.convergence.problems
    rows = fit.parameters.loc[list(truth)]
    assert ((rows["mean"] - pd.Series(truth)).abs() / rows["sd"]).max() < 3.5


def test_the_instant_engine_recovers_every_effect(fit):
    check_recovery(fit, TRUTH)
    assert fit.parameters["sd"][list(TRUTH)].max() < 0.15


def test_nuts_recovers_them_under_delayed_entry_and_agrees_with_the_instant_engine():
    visits, subjects = trial_tables(500)
    cohort = cohort_of(visits, subjects.assign(entry=0.5), entry="entry", origin=0)
    sampled = tbwiv.fit(cohort, LINEAR, tbwiv.Sampling(warmup=300, draws=600))
    check_recovery(sampled, TRUTH)
    instant = tbwiv.fit(cohort, LINEAR, INSTANT)
    gaps = (instant.parameters["mean"] - sampled.parameters["mean"]) / sampled.parameters["sd"]
    assert gaps[list(TRUTH)].abs().max() < 0.3
    assert instant.loo.looic == pytest.approx(sampled.loo.looic, abs=4)


def test_curvature_is_found_for_the_cause_that_it_affects():
    cohort = cohort_of(*trial_tables(1000, bends=0.8))
    fit = tbwiv.fit(cohort, tbwiv.ModelSpec(approach="adaptive"), INSTANT)
    check_recovery(fit, TRUTH | {"alpha_wiv": 0.8, "transplant:alpha_wiv": 0})
    assert fit.parameters["lower"]["alpha_wiv"] > 0


def test_the_verdict_is_for_the_main_event():
    tables = trial_tables(800, bends=1.0)
    of_death = tbwiv.verdict(cohort_of(*tables, varying_covariates=(), strata=None))
    swapped = {"event_values": ("transplant",), "competing": ("death",)}
    of_transplant = tbwiv.verdict(cohort_of(*tables, **swapped))
    assert (of_death.curvature.verdict, of_death.curvature.side) == ("robust", 1)
    assert of_transplant.curvature.lower < 1.15 and of_transplant.curvature.upper > 0.87
    assert "cause-specific" in " ".join(of_death.notices)


def test_each_group_has_its_mean_and_each_stratum_its_baselines(fit):
    means = population_means(fit)
    for group, (start, slope) in {"arm = control": (0, 0.15), "arm = treated": (0.3, 0)}.items():
        true = start + slope * means[group]["time"]
        assert means[group]["estimate"].to_numpy() == pytest.approx(true.to_numpy(), abs=0.15)

    def slope(name):
        band = baseline_hazards(fit)[name].query("1 < time < 6")
        return np.polyfit(band["time"], np.log(band["estimate"]), 1)[0]

    assert slope("status = death, site = north") == pytest.approx(0.2, abs=0.12)
    assert slope("status = death, site = south") == pytest.approx(-0.1, abs=0.12)


def test_the_fitted_incidences_follow_aalen_johansen(fit):
    for seen, fitted in zip(observed_curves(fit.cohort), predicted_curves(fit), strict=True):
        at_grid = np.interp(fitted["time"], seen["time"], seen["estimate"])
        assert fitted["estimate"].to_numpy() == pytest.approx(at_grid, abs=0.015)


def test_forecasts_sum_to_one_and_agree_with_aalen_johansen_on_new_subjects(fit):
    """Nobody's flare changes after the landmark, as the forecast assumes."""
    visits, subjects = trial_tables(2500, seed=2, flares_until=2)
    new = cohort_of(visits, subjects[subjects["exit"] > 2])
    forecaster = Forecaster.of(fit)
    risks = replace(forecaster, draws=forecaster.draws.thinned(20)).risks(new, 2, 6)
    parts = risks[["risk", "transplant:risk", "survival"]]
    assert parts.sum(axis=1).to_numpy() == pytest.approx(1, abs=1e-9)
    high = risks["risk"] > risks["risk"].median()
    for rows in (np.flatnonzero(high), np.flatnonzero(~high)):
        for name, steps in zip(parts, observed_curves(new.only(rows)), strict=False):
            seen = steps[steps["time"] <= 6].iloc[-1]
            error = (seen["upper"] - seen["lower"]) / 4 * np.sqrt(2)  # the fit has as much again
            assert parts[name][rows].mean() == pytest.approx(seen["estimate"], abs=3 * error)


def test_a_forecast_reads_a_covariate_up_to_the_landmark_and_no_further(fit):
    def risk(*flares):
        visits = pd.DataFrame({"year": [0, 1, 2, 3], "y": 0.5, "flare": flares})
        visits = visits.assign(id="new", arm="control", site="south")
        found = tbwiv.predict(fit, visits, landmark=2, horizon=5)
        assert "assumes no change in flare after the landmark" in " ".join(found.notices)
        return found.risks["risk"][0]

    assert risk(0, 0, 0, 0) == risk(0, 0, 0, 1) == risk(0, None, None, None)
    assert risk(0, 0, 1, 0) > 1.6 * risk(0, 0, 0, 0)
    assert risk(1, 1, 0, 0) == pytest.approx(risk(0, 0, 0, 0), rel=0.05)


def test_the_same_holds_for_a_subject_of_the_study(fit):
    subject = fit.cohort.only(np.flatnonzero(fit.cohort.subjects["followup"] > 7)[:20])
    later = subject.varying.index.get_level_values("time") > 2
    flipped = replace(subject, varying=subject.varying.mask(later[:, None], 1 - subject.varying))
    assert later.any()
    assert Forecaster.of(fit).risks(flipped, 2, 5).equals(Forecaster.of(fit).risks(subject, 2, 5))


def test_proportional_hazards_pass_and_a_fading_effect_is_named(fit):
    assert Caution.NOT_PROPORTIONAL not in codes(caveats(fit))
    fading = tbwiv.fit(cohort_of(*trial_tables(800, fading=0.4)), LINEAR, INSTANT)
    warning = the_one(caveats(fading), Caution.NOT_PROPORTIONAL)
    assert "rise for arm: treated vs control on status = death" in warning.fact


def test_the_test_of_a_covariate_is_that_of_a_cox_model_with_a_slope_in_time():
    """With no other effect on the hazard, the score test and Wald's are nearly the same."""
    visits, subjects = trial_tables(400, fading=0.25)
    noise = visits.assign(y=np.random.default_rng(0).normal(visits["id"] % 7, 0.1))
    roles = {"competing": (), "trend_by": (), "varying_covariates": (), "strata": None}
    fit = tbwiv.fit(cohort_of(noise, subjects, **roles), LINEAR, INSTANT)

    deaths = np.sort(subjects["exit"][subjects["status"] == "death"])
    event, who = np.nonzero(subjects["exit"].to_numpy() >= deaths[:, None])
    treated = 1.0 * (subjects["arm"] == "treated").to_numpy()[who]
    is_case = subjects["exit"].to_numpy()[who] == deaths[event]
    terms = np.column_stack([treated * event / len(deaths), treated])
    wald = PHReg(np.ones(len(who)), terms, is_case, strata=event).fit().tvalues[0]
    z = fit.proportional_hazards.set_index("term")["z"]["arm=treated"]
    assert z == pytest.approx(wald, abs=0.2)
