import json
import shlex

import numpy as np
import pandas as pd
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.report.commands import _data_arguments
from tests.support.cli import run
from tests.support.wards import ROLES, ward_cohort, ward_tables, workbook

TESTS, PATIENTS, TRUTH = ward_tables(80)


def by_hand(rows, **roles):
    people = pd.DataFrame(rows, columns=["stroke", "mi", "death", "moved", "last"], dtype=float)
    people["id"] = people.index
    visits = people[["id"]].assign(time=0, y=people.index)
    dates = {"event_date": ["stroke", "mi"], "competing_date": ["death", "moved"]} | roles
    columns = tbwiv.Columns(id="id", time="time", marker="y", last_contact="last", **dates)
    return tbwiv.load_cohort(visits, columns, subjects=people)


def test_the_first_date_to_come_ends_follow_up():
    cohort = by_hand(
        [
            [None, None, None, None, 9],
            [4, 3, 5, None, 5],
            [6, None, None, 2, 8],
            [None, None, 7, None, None],
            [None, 5, 5, None, 5],
            [None, None, 8, None, 6],
            [None, None, None, None, None],
        ]
    )
    assert cohort.subjects["followup"].tolist() == [9, 3, 2, 7, 5, 8]
    assert cohort.cause.tolist() == [0, 1, 3, 2, 1, 2]
    said = {notice.cases: notice for notice in cohort.notices}
    assert "two events came at once" in said["subject 4",].reason
    assert said["subject 5",].is_doubt
    assert (said["subject 6",].reason, said["subject 6",].subjects) == ("no 'last'", 1)


def test_calendar_dates_give_the_true_outcomes_and_plain_names():
    cohort = ward_cohort(TESTS, PATIENTS)
    np.testing.assert_allclose(cohort.subjects["followup"], TRUTH["days"] / 365.25)
    assert cohort.cause.tolist() == TRUTH["cause"].tolist()
    assert cohort.cause_labels == ["admission", "death"]


def test_the_command_of_a_report_reads_the_same_study(tmp_path):
    (file := tmp_path / "ward.xlsx").write_bytes(workbook(TESTS, PATIENTS))
    cohort = ward_cohort(TESTS, PATIENTS, exposure_until=2)
    arguments = _data_arguments([f"{file} (Bloods)", f"{file} (Cohort)"], cohort.columns)
    found = json.loads(run("check", *arguments, "--json").stdout)
    assert {name: found[name] for name in cohort.counts} == cohort.counts
    assert "'--competing-date=Date of death'" in shlex.join(arguments)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"last_contact": None}, "needs an event date and the last contact"),
        ({"followup": "Last seen"}, "not both"),
        ({"covariates": "Date of death"}, "cannot be a covariate"),
        ({"competing_date": ROLES["event_date"]}, "has two roles"),
        ({"event_date": (), "competing_date": (), "last_contact": None}, "Give the outcome"),
    ],
)
def test_roles_that_make_no_outcome_are_refused(changes, message):
    with pytest.raises(tbwiv.InputError, match=message):
        ward_cohort(TESTS, PATIENTS, **changes)


def test_a_last_contact_that_only_the_admitted_have_is_doubted():
    lacking = PATIENTS.assign(**{"Last seen": PATIENTS["Last seen"].where(TRUTH["cause"] > 0)})
    doubts = [str(n) for n in ward_cohort(TESTS, lacking).notices if n.is_doubt]
    assert any("subjects with events are left" in doubt for doubt in doubts)


def test_a_covariate_that_a_subgroup_holds_constant_is_set_aside():
    women = ward_cohort(
        TESTS, PATIENTS, covariates=["Age", "Gender"], subjects_where="Gender=Female"
    )
    assert women.hazard_terms == ["Age"]
    assert women.subjects_not_chosen == women.subjects_left_out == 80 - women.counts["subjects"]
    assert women.counts["subjects"] == (PATIENTS["Gender"] == "Female").sum()
    assert any("'Gender' is not used" in notice.reason for notice in women.notices)
