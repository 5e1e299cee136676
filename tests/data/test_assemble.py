from dataclasses import replace

import numpy as np
import pytest

from tbwiv_core import Columns, InputError, load_cohort, simulate
from tests.support.studies import shared_file
from tests.support.tables import SUBJECTS, VISITS, load


def test_a_visit_after_the_end_is_named_and_one_at_the_end_stays():
    cohort = load(VISITS + "|a,4,9")
    assert cohort.counts == {"subjects": 3, "visits": 5, "events": 2}
    assert list(map(str, cohort.notices)) == [
        "Left out 1 visit: after the end of follow-up (subject a at time 4)."
    ]


@pytest.mark.parametrize(
    ("visits", "subjects", "notice"),
    [
        ("|a,1,NA", "", "Left out 1 visit: no 'y' (row 7)."),
        ("|,1,2", "", "Left out 1 visit: no id (row 7)."),
        (
            "|d,0,1|d,1,1",
            "",
            "Left out 1 subject and 2 visits: not in the subjects table (subject d).",
        ),
        ("", "|d,1,1,1,low", "Left out 1 subject: no usable visit (subject d)."),
        ("|d,0,1", "|d,1,,1,low", "Left out 1 subject and 1 visit: no 'event' (subject d)."),
        ("|d,0,1", "|d,1,1,,low", "Left out 1 subject and 1 visit: no 'x' (subject d)."),
        (
            "|d,0,1",
            "|d,0,1,1,low",
            "Left out 1 subject and 1 visit: follow-up ends at or before the origin (subject d).",
        ),
    ],
)
def test_every_exclusion_is_counted_and_named(visits, subjects, notice):
    cohort = load(VISITS + visits, SUBJECTS + subjects, covariates=["x"])
    assert list(map(str, cohort.notices)) == [notice]
    assert cohort.visits.equals(load().visits)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"marker": "yy"}, "no column 'yy'. Did you mean 'y'"),
        ({"marker": "t"}, "'t' has two roles"),
        ({"covariates": ["end"]}, "cannot be a covariate"),
        ({"visits": VISITS + "|c,1,0", "log": True}, "log of 'y': it is 0 in row 7"),
        ({"visits": "id,t,y|a,0,1|b,0,1"}, "marker 'y' is constant"),
        ({"visits": "id,t,y|p,0,1|q,0,2"}, "No data are left.*not in the subjects table"),
        ({"subjects": "id,end,event|a,2,0|b,2,0"}, "no events among the 2 subjects"),
        (
            {"subjects": "id,end,event|a,2,2|b,2,1"},
            r"'1' \(1 subject\), '2' \(1 subject\). Choose the event",
        ),
        ({"event_values": ["died"]}, "no events with the value 'died'"),
        (
            {"subjects": "id,end,event|a,2,died|b,2,Died", "event_values": ["died"]},
            "only in its capitals",
        ),
        ({"subjects": SUBJECTS + "|a,5,1,1.5,low"}, "'end'.*varies for subject a"),
        ({"subjects": SUBJECTS + "|a,2,0,1.5,low"}, "both an event and no event for subject a"),
        ({"subjects": SUBJECTS.replace("0.5", "high"), "covariates": ["x"]}, "'high' in row 4"),
        ({"subjects": "id,end,event,x|a,2,1,7|b,2,0,7", "covariates": ["x"]}, "'x' is constant"),
        ({"covariates": ["arm", "x"]}, "'x' is collinear with 'arm=low', 'arm=mid'"),
        ({"entry": "x", "origin": 1}, "origin .1. is later than the earliest entry"),
    ],
)
def test_refusals_name_the_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        load(**arguments)


def test_an_event_on_the_last_row_is_understood_and_one_earlier_is_not():
    cohort = load("id,t,y,end,event|1,1,6,2,1|1,0,5,2,0|2,0,4,3,0|2,2,4.5,3,0", None)
    assert cohort.subjects["event"].tolist() == [True, False]
    assert "last row" in str(cohort.notices[0])
    with pytest.raises(InputError, match="subject 1"):
        load("id,t,y,end,event|1,0,5,2,1|1,1,6,2,0", None)


def test_ids_match_across_spellings_but_leading_zeros_count():
    cohort = load(
        "id,t,y|7.0,0,1|007,0,2|10.0,0,3",
        "who,end,event|10,1,no|7,2,Yes|007,3,no",
        subject_id="who",
    )
    assert cohort.subjects["id"].tolist() == ["007", "7", "10"]
    assert cohort.visits["marker"].tolist() == [2, 1, 3]
    assert cohort.subjects["event"].tolist() == [False, True, False]


def test_covariates_go_to_their_submodels_with_the_chosen_reference():
    cohort = load(marker_covariates=["x"], hazard_covariates=["arm"], references={"arm": "low"})
    assert cohort.marker_covariates.to_dict("list") == {"x": [1.5, 2.5, 0.5]}
    assert cohort.hazard_covariates.to_dict("list") == {"arm=high": [0, 1, 0], "arm=mid": [0, 0, 1]}


def test_levels_that_look_alike_get_a_notice_and_equal_accents_are_one_level():
    cohort = load(subjects=SUBJECTS.replace("mid", "Low."), covariates=["arm"])
    assert "look alike but are kept apart ('Low.', 'low')" in str(cohort.notices[0])
    accents = SUBJECTS.replace("low", "\u00e9").replace("mid", "e\u0301")
    assert list(load(subjects=accents, covariates=["arm"]).marker_covariates) == ["arm=\u00e9"]


def test_a_changing_covariate_takes_its_earliest_value():
    cohort = load("id,t,y,z|a,1,2,9|a,0,1,4|b,0,3,5", covariates=["z"])
    assert cohort.marker_covariates["z"].tolist() == [4, 5]
    assert "first value" in str(cohort.notices[0])


def test_with_entry_the_origin_is_the_earliest_entry_or_visit():
    subjects = "id,start,end,event|a,66,70,1|b,68,75,0"
    assert load("id,t,y|a,67,1|b,69,2", subjects, entry="start").origin == 66
    assert load("id,t,y|a,65,1|b,69,2", subjects, entry="start").origin == 65
    assert load("id,t,y|a,-1,1|b,0,2").domain == (-1, 2)


def test_single_visits_repeated_readings_and_tied_events_are_kept_as_they_are():
    cohort = load(VISITS + "|a,1,2|a,1,7", SUBJECTS.replace("c,3", "c,2"))
    assert cohort.visits["time"].tolist() == [0, 1, 1, 1, 0, 2, 0]
    assert cohort.event_times.tolist() == [2, 2]
    assert [notice.cases for notice in cohort.notices] == [("row 7",)]  # the exact repeat


def test_the_chosen_statuses_are_the_event_and_the_rest_are_censored():
    subjects = "id,end,event|a,2,0|b,2,1|c,3,2"
    for values, events in {("2",): [0, 0, 1], ("1", "2"): [0, 1, 1]}.items():
        assert load(subjects=subjects, event_values=values).subjects["event"].tolist() == events


def test_exit_at_entry_leaves_the_subject_out_and_nudges_no_time():
    cohort = load(subjects=SUBJECTS.replace("2.5", "2"), entry="x")
    assert cohort.subjects[["entry", "followup"]].to_numpy().tolist() == [[1.5, 2], [0.5, 3]]
    assert cohort.notices[0].cases == ("subject b",)


@pytest.mark.parametrize(
    ("choice", "kept"), [("drop", []), ("limit", [0.5, 90]), ("half-limit", [0.25, 90])]
)
def test_text_readings_are_refused_until_the_user_chooses(choice, kept):
    visits = VISITS + "|c,1,<0.5|c,2,> 90|c,3,inf"
    with pytest.raises(InputError, match=r"'<0\.5' in row 7, '> 90' in row 8, 'inf' in row 9"):
        load(visits)
    cohort = load(visits, bad_readings=choice)
    assert cohort.visits["marker"].tolist()[5:] == kept
    assert cohort.notices[-1].visits == 3 - len(kept)
    assert all(f"row {row}" in " ".join(map(str, cohort.notices)) for row in (7, 8, 9))


def test_a_reading_with_no_log_is_left_out_or_shifted():
    dropped = load(VISITS + "|c,1,0", log=True, bad_readings="drop")
    assert str(dropped.notices[0]) == "Left out 1 visit: 'y' has no log (row 7)."
    shifted = load(VISITS + "|c,1,0", log=True, log_shift=1)
    assert shifted.visits["marker"].tolist() == np.log([2, 3, 4, 6, 5, 1]).tolist()
    assert shifted.columns.marker_label == "log(y + 1)"


def test_any_change_to_data_or_roles_changes_the_id():
    study = simulate(2, n=20)
    changed = [
        replace(study, visits=study.visits.assign(marker=study.visits["marker"] + 1e-9)),
        replace(study, columns=replace(study.columns, covariates=("w",))),
    ]
    assert len({version.cohort().id for version in [study, *changed]}) == 3


def test_paquid_loses_its_late_visits_and_the_subject_with_no_time_at_risk():
    columns = Columns(
        id="ID", time="age", marker="IST", followup="agedem", event="dem", entry="age_init"
    )
    cohort = load_cohort(shared_file("data/paquid.csv"), columns)
    assert any(notice.cases == ("subject 184",) for notice in cohort.notices)
    assert sum(notice.visits for notice in cohort.notices) + len(cohort.visits) == 2250
    assert sum(notice.subjects for notice in cohort.notices) + len(cohort.subjects) == 500
    assert cohort.origin > 60


@pytest.mark.parametrize("codes", ["010", "020"])
def test_adams_cnsr_is_zero_at_the_event(codes):
    rows = "|".join(f"{id},3,{code}" for id, code in zip("abc", codes, strict=True))
    cohort = load(subjects=f"id,end,CNSR|{rows}", event="CNSR")
    assert cohort.subjects["event"].tolist() == [True, False, True]
    assert list(map(str, cohort.notices)) == [
        "As in CDISC ADaM, 'CNSR' = 0 was taken as the event (2 subjects)."
    ]


def test_a_cnsr_that_is_not_coded_as_in_adam_is_asked_about():
    with pytest.raises(InputError, match="Choose the event values"):
        load(subjects="id,end,cnsr|a,3,yes|b,3,no|c,3,no", event="cnsr")
