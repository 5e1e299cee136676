"""Designs that hospitals run: each is read rightly, or named."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.cautions.of_data import extrapolation
from tbwiv_core.common.codes import Doubt, Exclusion
from tbwiv_core.data.cohort.new_subjects import load_new_subjects
from tbwiv_core.data.study.answers import remedied
from tbwiv_core.data.study.guess import guess_roles
from tbwiv_core.exploration.groups import grouped
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.model.noise.habits import RecordingHabits
from tests.support.clinics import COLUMNS, clinic, cohort_of, in_centres
from tests.support.notices import codes, the_one
from tests.support.tables import load, read
from tests.support.wards import ward_tables, workbook

PLAIN = tbwiv.Columns(**COLUMNS)


def test_a_column_of_hospitals_is_offered_until_it_is_used():
    rows = in_centres(200, 8).rename(columns={"centre": "Hospital code"})
    (remedy,) = the_one(cohort_of(rows).notices, Doubt.IGNORED_CENTRES).remedies
    as_number = replace(PLAIN, covariates=("Hospital code",))
    assert Doubt.IGNORED_CENTRES in codes(tbwiv.load_cohort(rows, as_number).notices)
    cohort = tbwiv.load_cohort(rows, remedied(as_number, remedy))
    assert (cohort.columns.covariates, cohort.centre.max()) == ((), 7)
    assert Doubt.IGNORED_CENTRES not in codes(cohort.notices)


def test_small_centres_terms_follow_the_truth_and_large_ones_have_indicators():
    rows = in_centres(1500, 60)
    truth = rows.groupby("id")["shared"].first()
    terms = cohort_of(rows, centre="centre").hazard_covariates
    assert list(terms) == ["centre's level", "centre's noise", "centre's risk"]
    assert (terms.corrwith(truth) > 0.75).all()

    rows["centre"] = rows["centre"].mask(rows["id"] < 500, 99)
    assert cohort_of(rows, centre="centre").centre_terms[0] == "centre=99"
    few = cohort_of(in_centres(200, 3), centre="centre")
    assert list(few.marker_covariates) == list(few.hazard_covariates) == ["centre=1", "centre=2"]


def test_a_subjects_own_event_is_not_in_its_centres_risk():
    rows = in_centres(1500, 60)
    changed = rows.assign(died=rows["died"].mask(rows["id"] == 0, 1 - rows["died"]))
    before, after = (
        cohort_of(each, centre="centre").terms["centre's risk"] for each in (rows, changed)
    )
    moved = (after - before).abs()
    is_colleague = rows.groupby("id")["centre"].first() == rows["centre"][0]
    assert moved[0] < moved[is_colleague][1:].min() / 5


def test_a_new_patient_takes_their_centres_terms_and_an_unknown_centre_is_refused():
    rows = in_centres(400, 40)
    study, own = cohort_of(rows, centre="centre"), rows[rows["id"] == 7]
    found = load_new_subjects(study, own, 0.5)
    assert found.marker_covariates.iloc[0].tolist() == pytest.approx(
        study.marker_covariates.iloc[7].tolist()
    )
    with pytest.raises(tbwiv.InputError, match="'77', which the fit has never seen"):
        load_new_subjects(study, own.assign(centre=77), 0.5)
    with pytest.raises(tbwiv.InputError, match="2 to 500 centres"):
        cohort_of(in_centres(2000, 700), centre="centre")


def test_each_reading_is_censored_at_its_own_limit():
    cohort = load("id,t,y|a,0,<2|a,1,2|b,0,≤ 1.5|b,2,>9|c,0,4|c,1,clotted", bad_readings="censor")
    assert cohort.visits[["marker", "limit"]].to_numpy().tolist() == [
        [2, -1], [2, 0], [1.5, -1], [9, 1], [4, 0]
    ]  # fmt: skip
    assert RecordingHabits.of(cohort).visits(cohort)["limit"].tolist() == [-1, 0, -1, 1, 0]


@pytest.mark.parametrize("end", [0, -1])
def test_a_run_in_is_offered_and_nobody_is_at_risk_before_0(end):
    rows = clinic(200).query("exit > 3 and year < 3")
    rows = rows.assign(year=rows["year"] - 3, exit=rows["exit"] - 3)
    assert extrapolation(cohort_of(rows)).remedies[0].value == 0
    cohort = cohort_of(rows, exposure_until=end)
    assert cohort.curve_domain == (-3, end)
    assert set(cohort.subjects["entry"]) == {0}
    assert cohort.counts["visits"] == sum(rows["year"] <= end)
    assert tbwiv.Columns(**cohort.columns.as_dict()) == cohort.columns


READINGS = "id,t,y|a,0,1|a,1,2|b,0,3|b,2,5|c,0,4|c,3,2"
RECURRENT = {
    "a row for each event": (
        READINGS,
        "id,end,event|a,4,1|a,2,1|a,6,0|b,3,1|b,5,0|c,7,0",
        {},
    ),
    "start and stop rows": (
        "id,t,y,end,event|a,0,1,2,1|a,2,2,4,1|a,4,2,6,0|b,0,3,3,1|b,3,1,5,0|c,0,4,1,0|c,1,2,7,0",
        None,
        {},
    ),
    "a flag on the visits": (
        "id,t,y,end,event|a,0,1,6,0|a,2,2,6,1|a,4,2,6,1|b,0,3,5,0|b,3,1,5,1|b,4,1,5,0|c,0,4,7,0",
        None,
        {},
    ),
    "a row for each date": (
        READINGS,
        "id,fall,last|a,4,6|a,2,6|b,3,5|b,3.5,5|c,,7",
        {"followup": "", "event": "", "event_date": "fall", "last_contact": "last"},
    ),
}


@pytest.mark.parametrize("layout", RECURRENT)
def test_recurrent_events_are_recognised_and_the_first_is_taken(layout):
    visits, subjects, roles = RECURRENT[layout]
    with pytest.raises(tbwiv.InputError, match=r"recurrent events.*2 of 3 subjects"):
        load(visits, subjects, **roles)
    found = load(visits, subjects, **roles, first_event=True).subjects
    assert found[["followup", "event"]].to_numpy().tolist() == [[2, True], [3, True], [7, False]]


def test_a_death_before_any_recurrent_event_competes_with_the_first():
    subjects = "id,end,event|a,2,fall|a,4,death|b,3,death|c,7,none"
    cohort = load(READINGS, subjects, event_values="fall", competing="death", first_event=True)
    assert cohort.cause.tolist() == [1, 2, 0]


def test_weights_are_named_and_a_body_weight_is_not():
    rows = clinic(100)
    is_named = {
        "IPW": 1 + rows["id"] / 50,
        "weight": np.where(rows["died"], 1, 8),
        "in_subcohort": 1 * ((rows["died"] == 0) | (rows["id"] < 10)),
    }
    for name, values in is_named.items():
        notice = the_one(cohort_of(rows.assign(**{name: values})).notices, Doubt.SAMPLING_WEIGHTS)
        assert name in notice.fact
    assert not cohort_of(rows.assign(weight=50 + rows["id"] % 7)).notices


@pytest.mark.parametrize("rule", ["a fall of a twentieth", "two low readings in a row"])
def test_an_event_that_the_marker_defines_is_named(rule):
    rows = clinic(300).assign(exit=7.0, died=0)
    readings = rows.groupby("id")["y"]
    is_met = rows["y"] < 0.95 * readings.transform("first")
    if rule.startswith("two"):
        is_met = (rows["y"] < 105) & (readings.shift() < 105)
    when = rows["year"].where(is_met).groupby(rows["id"]).transform("min")
    defined = rows.assign(exit=when.fillna(7), died=1 * when.notna())
    assert Doubt.EVENT_FROM_MARKER in codes(cohort_of(defined).notices)

    last_visit = rows.groupby("id")["year"].transform("max")  # a death that is found at a visit
    at_visits = rows.assign(exit=last_visit, died=1 * (rows["id"] % 2))
    assert Doubt.EVENT_FROM_MARKER not in codes(cohort_of(at_visits).notices)


def test_a_covariate_that_had_to_be_survived_for_is_left_out_or_warned_of():
    rows = clinic(200)
    is_known = (rows["id"] % 2 == 0) | (rows["year"] > 3)
    rows["bmi"] = (20 + rows["id"] % 9).where(is_known)
    assert Doubt.IMMORTAL_TIME in codes(cohort_of(rows, covariates="bmi").notices)
    cohort = cohort_of(rows, covariates="bmi", exposure_until=2)
    assert (cohort.subjects["id"].astype(int) % 2 == 0).all()
    late = [each for each in cohort.notices if "first recorded after" in each.fact]
    assert [(each.code, each.subjects) for each in late] == [
        (Exclusion.OUTSIDE_WINDOW, rows[rows["id"] % 2 == 1].dropna()["id"].nunique())
    ]


def test_a_date_with_no_time_is_not_put_before_that_days_timed_event():
    visits = "id,t,y|a,2020-01-01,1|a,2020-03-01,9|b,2020-01-01,3|b,2020-02-01,2"
    subjects = "id,stroke,death,last|a,2020-03-01 14:00,2020-03-01,2020-03-01|b,,,2020-06-01"
    dates = {"event_date": "stroke", "competing_date": "death", "last_contact": "last"}
    cohort = load(visits, subjects, followup="", event="", date_unit="days", **dates)
    assert cohort.cause.tolist() == [1, 0]
    assert cohort.visits["time"][1] == cohort.subjects["followup"][0] == pytest.approx(60 + 14 / 24)


def test_a_marker_that_is_a_clock_and_an_outcome_as_a_covariate_are_refused():
    rows = clinic(60)
    with pytest.raises(tbwiv.InputError, match="lies exactly on a straight line"):
        check_fittable(cohort_of(rows.assign(y=(40 + rows["id"] + rows["year"]).round(3))))
    with pytest.raises(tbwiv.InputError, match="'alive=yes' is the event under another name"):
        cohort_of(rows.assign(alive=np.where(rows["died"], "no", "yes")), covariates="alive")


def test_every_column_of_deaths_competes_and_calendar_years_make_thirds():
    tests, patients, _ = ward_tables(60)
    is_cardiac = patients.index % 2 == 0
    patients["Cardiac death"] = patients["Date of death"].where(is_cardiac)
    patients["Other death"] = patients.pop("Date of death").where(~is_cardiac)
    book = workbook(tests, patients)
    guess = guess_roles(*(read(book, "a.xlsx", sheet=name) for name in ("Bloods", "Cohort")))
    assert guess["competing_date"] == ("Cardiac death", "Other death")
    assert grouped(pd.Series(range(1998, 2007)), "year").value_counts().tolist() == [3, 3, 3]
