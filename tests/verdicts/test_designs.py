"""The verdict under the designs that hospitals run, against what is known to be true."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.hazard_regression import PHReg

import tbwiv_core as tbwiv
from tbwiv_core.common.codes import Caution
from tbwiv_core.data.study.menu import Menu
from tbwiv_core.model.noise.learning import learn
from tbwiv_core.model.noise.notices import habit_notices
from tbwiv_core.model.scales import Scales
from tbwiv_core.report.contents import Report
from tbwiv_core.report.methods import methods
from tbwiv_core.verdicts import explained
from tbwiv_core.verdicts.details.risks import risks
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.other_markers import OtherMarkers
from tbwiv_core.verdicts.past.cox import NEARLY_FLAT, cox
from tbwiv_core.verdicts.past.filter import filtered
from tbwiv_core.verdicts.past.risk_sets import risk_sets
from tbwiv_core.verdicts.readings import Readings
from tbwiv_core.verdicts.steps import base_model
from tests.support.clinics import clinic, cohort_of, in_centres
from tests.support.notices import codes, the_one
from tests.support.tables import read
from tests.support.wards import ROLES, ward_tables, workbook


def with_yearly_times(n):
    """A covariate has a log ratio of 0.5, and the times are rounded up to whole years."""
    rng = np.random.default_rng(1)
    x = rng.standard_normal(n)
    years = np.ceil(rng.exponential(3 / np.exp(0.5 * x)))
    rows = {"id": range(n), "year": 0, "y": x, "exit": years.clip(max=5), "died": 1 * (years <= 5)}
    return cohort_of(pd.DataFrame(rows)), x


def log_ratio(cohort, x, rows):
    sets = risk_sets(cohort, 0, np.zeros(len(x)), rows)
    mean, covariance = cox(x[sets.subject, None], sets, np.array([NEARLY_FLAT]))
    return mean[0], covariance[0, 0] ** 0.5


def test_ties_follow_efrons_rule_and_sampled_sets_agree_with_it():
    cohort, x = with_yearly_times(200)
    efron = PHReg(cohort.subjects["followup"], x, cohort.subjects["event"], ties="efron").fit()
    assert log_ratio(cohort, x, 10**6) == pytest.approx((efron.params[0], efron.bse[0]), rel=1e-4)
    cohort, x = with_yearly_times(6000)
    efron = PHReg(cohort.subjects["followup"], x, cohort.subjects["event"], ties="efron").fit()
    assert log_ratio(cohort, x, 30_000)[0] == pytest.approx(efron.params[0], abs=0.025)


def test_on_an_age_scale_every_case_has_its_controls():
    rng, n = np.random.default_rng(1), 4000
    born = rng.uniform(20, 90, n)
    rows = {"id": range(n), "year": born, "y": born % 1, "exit": born + rng.uniform(0.5, 1.5, n)}
    cohort = cohort_of(pd.DataFrame(rows).assign(died=1), first_visit_entry=True)
    sets = risk_sets(cohort, 0, born)
    others_at_risk = cohort.at_risk(cohort.subjects["followup"].to_numpy()).sum(axis=1) - 1
    assert sorted(np.bincount(sets.set_of_row) - 1) == sorted(
        others_at_risk[others_at_risk > 0].clip(max=6)
    )


def test_a_straight_mean_does_not_swing_between_scheduled_visits():
    rng, rows = np.random.default_rng(1), clinic(400, years_to_death=30)
    rows["year"] = (rows["year"] // 0.5) * 0.5 + rng.uniform(0, 0.03, len(rows))
    rows["y"] = 120 + rng.normal(0, 10, 400)[rows["id"]] + rng.normal(rows["year"], 3)
    cohort = cohort_of(rows, exposure_until=3)
    mean = Scales.of(cohort).user_basis(learn(cohort).mean)(times := np.linspace(0, 3, 61))[:, 0]
    assert np.abs(mean - np.polyval(np.polyfit(times, mean, 1), times)).max() < 0.5


def test_a_typo_hardly_moves_the_filters_curve():
    readings = Readings(cohort_of(clinic(150)))
    learned, visits = readings.learned, readings.visits
    typo = np.flatnonzero(visits.rank == 5)[0]
    wild = replace(visits, marker=visits.marker + 50 * (np.arange(len(visits.time)) == typo))
    clean, found = (filtered(learned, each).mean[typo + 2] for each in (visits, wild))
    assert np.abs(learned.loading(visits.time[[typo + 2]]) @ (found - clean)) < 0.3  # in SDs


def test_a_link_that_only_the_centres_make_goes_when_they_are_named():
    rows = in_centres(700, 70)
    across, within = (
        tbwiv.verdict(cohort_of(rows, **roles)) for roles in ({}, {"centre": "centre"})
    )
    assert across.scatter.verdict == "robust"
    assert within.scatter.verdict in ("none", "undetermined")
    assert within.past["scatter"].lower < 1 < within.past["scatter"].upper
    text = " ".join(methods(Report("study", [], verdict=within)))
    for said in ("within 70 centres", "from a first step", "Each risk set was within", "Efron"):
        assert said in text


@pytest.mark.slow
def test_a_single_fit_with_centres_is_saved_and_compares_within_them():
    cohort = cohort_of(in_centres(700, 70), centre="centre")
    spec = tbwiv.ModelSpec(approach="linear", wiv="none", terms=("residual",))
    saved = tbwiv.Workspace().fit(cohort, spec, tbwiv.Sampling(engine="laplace"))
    fit = tbwiv.Workspace().load(saved.id)
    lower, upper = fit.parameters.loc["alpha_residual_per_sd", ["lower", "upper"]]
    assert lower < 0 < upper
    assert fit.cohort.centre.tolist() == cohort.centre.tolist()


def test_censored_readings_keep_the_noise_that_the_limit_would_hide():
    rows = clinic(400, level_sd=5)
    limit = np.where(rows["id"] % 2, 117, 120)
    written = rows["y"].astype(str).mask(rows["y"] < limit, [f"<{each}" for each in limit])

    def noise_sd(cohort):
        return learn(cohort).variance ** 0.5 * Scales.of(cohort).marker_unit

    censored, at_limit = (
        cohort_of(rows.assign(y=written), bad_readings=rule) for rule in ("censor", "half-limit")
    )
    assert noise_sd(censored) == pytest.approx(noise_sd(cohort_of(rows)), rel=0.12)
    assert noise_sd(at_limit) != pytest.approx(noise_sd(cohort_of(rows)), rel=0.12)
    notice = the_one(habit_notices(censored, are_handled=False), Caution.CENSORED_READINGS)
    assert "takes the limit itself" in notice.fact


def test_a_percentage_of_baseline_gets_estimates_without_its_first_readings():
    rows = clinic(300, effect=0.6)
    verdict = tbwiv.verdict(
        cohort_of(rows.assign(y=100 * rows["y"] / rows.groupby("id")["y"].transform("first")))
    )
    assert Caution.SAME_FIRST_READINGS in codes(verdict.remarks)
    assert not verdict.gaps
    assert verdict.scatter.lower < np.exp(0.5) < verdict.scatter.upper


def test_with_weights_nothing_is_ruled_out_and_there_are_no_absolute_risks():
    rows = clinic(500)
    plain, weighted = (
        tbwiv.verdict(cohort_of(each)) for each in (rows, rows.assign(survey_wt=1 + rows["male"]))
    )
    assert (plain.scatter.verdict, weighted.scatter.verdict) == ("none", "undetermined")
    assert "out a ratio" not in weighted.finding
    assert "weights" in explained.risks(weighted, "scatter")


@pytest.mark.slow
def test_an_event_that_is_a_high_reading_is_never_robust():
    rows = clinic(500, level_sd=4, years_to_death=1e9)
    when = rows["year"].where(rows["y"] > 135).groupby(rows["id"]).transform("min")
    verdict = tbwiv.verdict(cohort_of(rows.assign(exit=when.fillna(7), died=1 * when.notna())))
    assert verdict.scatter.verdict == "fragile"
    assert "by definition" in verdict.scatter.reason


def test_risks_stop_where_one_stratums_follow_up_does():
    rows = clinic(900, effect=0.6)
    is_cut = (rows["id"] % 2 == 0) & (rows["exit"] > 4)
    short = rows.assign(exit=rows["exit"].mask(is_cut, 4), died=rows["died"].mask(is_cut, 0))
    cohort = cohort_of(short.assign(wave=rows["id"] % 2), strata="wave")
    found = risks(Evidence(Readings(cohort), base_model()), "scatter")
    last = found.rows.groupby("group").last()
    assert 3 <= last["time"].max() <= 4
    at_risk = rows.drop_duplicates("id").query(f"exit > {found.landmark}")
    observed = (at_risk["exit"] <= last["time"].max()).mean()
    assert last["risk"]["low"] < observed < last["risk"]["high"]


@pytest.mark.slow
def test_a_marker_that_goes_with_scatter_leaves_no_protective_link_and_no_subject_is_lost():
    rng, rows = np.random.default_rng(1), clinic(1200, years_to_death=1e9)
    score = np.log(rows.groupby("id")["sd"].first() / 3) / 0.4
    other = 0.6 * score + 0.8 * rng.standard_normal(len(score))
    death = pd.Series(rng.exponential(8 / np.exp(0.8 * other)))[rows["id"]].to_numpy()
    crp = rng.normal(other[rows["id"]], 0.3)
    rows = rows.assign(crp=crp, exit=death.clip(max=7), died=1 * (death < 7)).query("year < exit")
    groups = (score > 0).map({True: "a", False: "b"}).iloc[100:]
    others = [cohort_of(rows, marker="crp")]
    verdict = tbwiv.verdict(cohort_of(rows), adjust_markers=others, by=groups.rename("ward"))
    assert verdict.unadjusted["scatter"].lower > 1
    assert verdict.scatter.ratio == pytest.approx(1, abs=0.2)
    assert "leaves out 100 subjects with no value" in explained.subgroups(
        verdict, "ward", "scatter"
    )


def test_another_marker_with_a_first_visit_of_its_own_is_read_for_everyone_in_a_window():
    tests, patients, _ = ward_tables(150)
    first = tests.groupby("Hospital no")["Collected"].transform("min")
    starts_late = (tests["Analyte"] == "Sodium") & (tests["Collected"] == first)
    book = workbook(tests[~starts_late], patients)
    menu = Menu(tuple(read(book, "a.xlsx", sheet=name) for name in ("Bloods", "Cohort")))
    question = menu.cohort(tbwiv.Columns(**ROLES | {"start": None, "exposure_until": 2})).columns
    cohort = menu.cohort(question)
    others = OtherMarkers.asked_of(menu, cohort, [menu.markers(question)["sodium"]])
    assert not others.notices(cohort)
    assert others.levels.index.get_level_values("time").to_series().between(0.4, 2).all()
