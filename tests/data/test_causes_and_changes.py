"""Reading competing events, trends, time-varying covariates and strata."""

import io

import pandas as pd
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.cautions.of_data import few_events
from tbwiv_core.data.cohort.new_subjects import load_new_subjects
from tbwiv_core.model.guards import too_small
from tests.support.trial import ROLES, cohort_of, trial_tables

VISITS = """id,year,y,flare,dose
a,0,1.0,no,
a,1,1.2,,5
a,2,,yes,5
a,3,1.1,yes,7
a,4,1.5,no,9
b,0,2.0,yes,1
b,1,2.1,yes,2
c,0,0.5,no,3
d,0,0.7,,4
e,0,0.9,no,3
"""
SUBJECTS = """id,exit,status,arm,site
a,3.5,death,x,1
b,2,transplant,y,2
c,5,alive,y,1
d,1,death,x,2
e,1,other,x,2
"""


def table(text):
    return pd.read_csv(io.StringIO(text), dtype=str)


def load(visits=VISITS, subjects=SUBJECTS, **roles):
    return cohort_of(table(visits), table(subjects), **{"varying_covariates": ()} | roles)


def test_each_status_is_the_event_a_competing_event_or_censoring():
    cohort = load(competing=("other", "transplant"))
    assert cohort.cause.tolist() == [1, 3, 0, 1, 2]
    assert cohort.outcome_in_words == (
        "The event is status = death (2 subjects). "
        "A competing event is status = other (1 subject). "
        "A competing event is status = transplant (1 subject). "
        "Censoring is status = alive (1 subject)."
    )


def test_a_competing_event_may_be_flagged_on_the_last_row_of_one_table():
    long = table(VISITS).merge(table(SUBJECTS)).query("year != '4'")
    long.loc[long["id"].duplicated(keep="last"), "status"] = "alive"
    roles = tbwiv.Columns(**ROLES | {"varying_covariates": ()})
    assert tbwiv.load_cohort(long, roles).cause.tolist() == [1, 2, 0, 1, 0]


def test_a_value_holds_until_the_next_and_only_changes_are_kept():
    cohort = load(varying_covariates=("flare", "dose"), covariates=(), trend_by=(), strata=None)
    assert cohort.varying.reset_index().to_numpy().tolist() == [
        *([0, 0, 0, 5], [0, 2, 1, 5], [0, 3, 1, 7]),
        *([1, 0, 1, 1], [1, 1, 1, 2], [2, 0, 0, 3], [3, 0, 0, 3]),
    ]
    assert cohort.hazard_terms == ["flare=yes", "dose"]
    notices = " ".join(map(str, cohort.notices))
    assert "no 'flare' (subject d)" in notices
    assert "'dose' was first recorded after the first visit" in notices
    assert cohort.lacks_covariates(0.5).tolist() == [True, False, False, False]


def test_the_order_of_the_rows_does_not_matter_and_each_role_changes_the_id():
    visits, subjects = trial_tables(60)
    ids = {cohort_of(visits, subjects).id, cohort_of(visits[::-1], subjects[::-1]).id}
    assert len(ids) == 1
    for role in ({"competing": ()}, {"trend_by": ()}, {"varying_covariates": ()}, {"strata": None}):
        ids.add(cohort_of(visits, subjects, **role).id)
    ids.add(cohort_of(visits.assign(flare=1 - visits["flare"]), subjects).id)
    assert len(ids) == 6


def test_a_trend_brings_its_main_effect_and_strata_absorb_theirs():
    assert load(covariates=()).marker_terms == ["arm=y", "arm=y:time"]
    cohort = load(strata="arm")
    assert (cohort.hazard_terms, cohort.strata) == ([], ("x", "y"))
    assert "'arm' has no hazard ratio" in " ".join(map(str, cohort.notices))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"competing": ("death",)}, "'death' of column 'status' is given twice"),
        ({"competing": ("lost",)}, "no events with the value 'lost'"),
        ({"subjects": SUBJECTS + "a,3.5,transplant,x,1\n"}, "both an event and no event"),
        ({"varying_covariates": ("arm",)}, "'arm' has another role"),
        ({"varying_covariates": ("nothing",)}, "no column 'nothing'"),
        (
            {"visits": VISITS + "b,1,2.3,no,2\n", "varying_covariates": ("flare",)},
            "several values at one time: subject b at time 1",
        ),
        ({"strata": "status"}, "'status' is the event"),
        ({"subjects": SUBJECTS.replace(",2\n", ",1\n")}, "2 to 20 levels, but column 'site' has 1"),
        (
            {"subjects": SUBJECTS.replace("x,2", "x,1").replace("y,1", "y,2")},
            "'arm=y' is collinear with 'site = 2'",
        ),
    ],
)
def test_refusals_name_their_cause(changes, cause):
    with pytest.raises(tbwiv.InputError, match=cause):
        load(**changes)


def test_too_few_events_are_refused_or_warned_of_by_name():
    visits, subjects = trial_tables(150)
    status, north = subjects["status"], subjects["site"] == "north"

    def keeping(count, which):
        fewer = status.mask(which & (which.cumsum() > count), "alive")
        return cohort_of(visits, subjects.assign(status=fewer))

    assert "competing event status = transplant has 4" in too_small(
        keeping(4, status == "transplant")
    )
    assert "stratum site = north has 3 events" in too_small(keeping(3, north & (status == "death")))
    warning = few_events(keeping(9, status == "transplant"))
    assert "only 9 events for up to 4 terms in the hazard of status = transplant" in warning.fact
    assert "site = north (" in warning.fact


def test_a_new_subject_needs_a_known_stratum_and_a_value_by_the_landmark():
    study = cohort_of(*trial_tables(60))
    new = table("id,year,y,flare,arm,site\np,0,1,0,control,south\nq,0,1,,treated,north\nq,3,1,1,,")
    cohort = load_new_subjects(study, new, 2)
    assert (cohort.subjects["id"].tolist(), cohort.stratum.tolist()) == (["p"], [1])
    assert "no 'flare' (subject q)" in str(cohort.notices[-1])
    with pytest.raises(tbwiv.InputError, match="'east', which the fit has never seen"):
        load_new_subjects(study, new.replace("south", "east"), 2)
