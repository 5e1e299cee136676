from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.data.cohort.new_subjects import load_new_subjects
from tbwiv_core.data.cohort.new_tables import subject_columns
from tbwiv_core.prediction.forecast import Forecaster
from tests.support.cli import OUTCOME, ROLES, SHORT, run, run_json
from tests.support.tables import WRITERS, load, read
from tests.support.wards import ward_cohort, ward_tables, workbook


def new(study, visits, landmark=1.5, subjects=None):
    tables = [text and read(text.replace("|", "\n").encode()) for text in (visits, subjects)]
    return load_new_subjects(study, tables[0], landmark, subjects=tables[1])


@pytest.fixture
def study():
    return load(marker_covariates=("x",), hazard_covariates=("arm",), log=True)


def test_they_are_coded_as_the_study_was_even_one_at_a_time(study):
    found = new(study, "id,t,y,x,arm|n,1,2,7,mid|n,0,1,7,mid|n,3,9,7,mid")
    assert found.visits.to_numpy() == pytest.approx(np.array([[0, 0, 0], [0, 1, np.log(2)]]))
    assert found.terms.to_dict("records") == [{"x": 7, "arm=low": 0, "arm=mid": 1}]
    found = new(study, "id,t,y|n,0,1", subjects="id,x,arm|n,7,high")
    assert found.terms.to_dict("records") == [{"x": 7, "arm=low": 0, "arm=mid": 0}]


@pytest.mark.parametrize(
    ("visits", "message"),
    [
        (
            "id,t,y,x,arm|n,0,1,7,High",
            "'High', which the fit has never seen. Its levels are 'high'",
        ),
        ("id,t,y,x,arm|n,2,1,7,low", r"no visit at or before the landmark \(1.5\)"),
        ("id,t,y,arm|n,0,1,low", "no column 'x'"),
        ("id,t,y,x,arm|n,0,1,old,low", "'x' of study.csv must hold numbers"),
        ("id,t,y,x,arm|n,0,0,7,low", "Cannot take the log"),
        ("id,t,y,x,arm|n,2020-01-01,1,7,low", "has dates"),
    ],
)
def test_what_cannot_be_predicted_is_refused_with_the_cause(study, visits, message):
    with pytest.raises(tbwiv.InputError, match=message):
        new(study, visits)


def test_those_left_out_are_named_and_a_later_visit_lends_no_covariate(study):
    rows = "id,t,y,x,arm|a,0,1,7,low|a,-1,1,7,low|late,2,1,7,low|blank,0,1,,low|blank,2,1,7,low"
    found = new(study, rows)
    assert found.subjects["id"].tolist() == ["a"]
    assert [notice.cases for notice in found.notices] == [
        ("row 3",),
        ("subject late",),
        ("row 6",),
        ("subject blank",),
    ]


def test_a_study_saved_without_its_levels_says_what_it_took_for_the_reference(study):
    old = replace(study, levels={})
    assert "'high' was taken as the reference" in str(new(old, "id,t,y,x,arm|n,0,1,7,high").notices)
    with pytest.raises(tbwiv.InputError, match="'other', which the fit has never seen"):
        new(old, "id,t,y,x,arm|n,0,1,7,other")


def test_entry_is_read_or_else_taken_at_the_first_visit():
    study = load(subjects="id,in,end,event|a,0,2,1|b,0.5,2,0|c,0,3,1", entry="in")
    found = new(study, "id,t,y,in|n,1,2,0.25|m,1,2,1.75")
    assert found.subjects[["id", "entry"]].to_numpy().tolist() == [["n", 0.25]]
    assert "entry is after the landmark" in str(found.notices[0])
    found = new(study, "id,t,y|n,1,2")
    assert found.subjects["entry"].tolist() == [1]
    assert "entry is at the first visit" in str(found.notices[0])


def test_dates_and_wide_tables_may_come_as_they_did_or_as_plain_times():
    visits = "id,t,y|a,2020-01-01,1|a,2020-01-11,2|b,2020-02-01,3"
    dated = load(visits, "id,end,event|a,2020-03-01,1|b,2020-04-01,0", date_unit="days")
    for rows in ("id,t,y|n,2024-05-01,1|n,2024-05-08,2", "id,t,y|n,0,1|n,7,2"):
        assert new(dated, rows, 10).visits["time"].tolist() == [0, 7]
    wide = load("id,y0,y1,y2|a,1,2,3|b,2,3,|c,5,,", wide={"y0": 0, "y1": 1, "y2": 2})
    for rows in ("id,y0,y1|n,4,5", "id,t,y|n,0,4|n,1,5"):
        assert new(wide, rows).visits["marker"].tolist() == [4, 5]


@pytest.mark.parametrize("kind", ["csv", "xlsx", "sav", "rds"])
def test_row_order_and_file_format_change_no_risk(small_fits, tmp_path, kind):
    fit, study = small_fits[1], tbwiv.simulate(2, n=80)
    rows = study.visits.merge(study.subjects[["id", "w"]]).query("id <= 6")
    WRITERS[kind](
        rows.sample(frac=1, random_state=0).reset_index(drop=True), tmp_path / f"n.{kind}"
    )
    found = tbwiv.predict(fit, tmp_path / f"n.{kind}", landmark=2, horizon=5).risks
    pd.testing.assert_frame_equal(
        found, Forecaster.of(fit).risks(fit.cohort.only(np.arange(6)), 2, 5)
    )


def test_the_command_gives_the_same_risks_in_days_as_in_years(tmp_path):
    study, risks = tbwiv.simulate(2, n=60), []
    for unit in (1, 256):
        rows = study.visits.merge(study.subjects)
        rows[["time", "followup"]] *= unit
        rows.to_csv(path := tmp_path / f"{unit}.csv", index=False)
        model = ["--covariates", "w", "--approach", "smre", "--wiv", "cumulative", *SHORT]
        id = run_json("fit", path, *ROLES, *OUTCOME, *model)["id"]
        found = run_json("predict", id, path, "--landmark", 2 * unit, "--horizon", 5 * unit)
        risks.append(pd.DataFrame(found["predictions"]))
    assert list(risks[0]) == ["id", "risk", "lower", "upper"]
    assert risks[1]["risk"].to_numpy() == pytest.approx(risks[0]["risk"], abs=0.05)
    refused = run("predict", id, path, "--landmark", 2, "--horizon", 9999)
    assert (refused.exit_code, "beyond the fitted time range" in refused.stderr) == (2, True)


def test_readings_after_the_landmark_are_counted(study):
    (notice,) = new(study, "id,t,y,x,arm|n,0,1,7,mid|n,1.75,2,7,mid|n,2,9,7,mid").notices
    assert str(notice).startswith("Left out 2 visits: after the landmark (1.5)")


def test_with_no_landmark_each_forecast_starts_at_that_subjects_last_reading(small_fits):
    fit, study = small_fits[1], tbwiv.simulate(2, n=80)
    rows = study.visits.merge(study.subjects[["id", "w"]]).query("id <= 12 and time < id / 2")
    last = rows.groupby("id")["time"].max()
    found = tbwiv.predict(fit, rows, horizon=4)
    assert found.risks["landmark"].tolist() == last[last < 4].tolist()
    assert f"Left out {sum(last >= 4)} subject" in found.notices[0]
    for id, risk, landmark in found.risks[["id", "risk", "landmark"]].to_numpy():
        alone = tbwiv.predict(fit, rows[rows["id"] == int(id)], landmark=landmark, horizon=4)
        assert alone.risks["risk"].tolist() == [risk]


def test_with_a_window_and_no_landmark_it_starts_at_the_windows_end():
    found = new(load(exposure_until=1), "id,t,y|n,0,1|n,0.5,2|n,1.5,3", None)
    assert found.subjects["followup"].tolist() == [1]
    assert found.notices[0].visits == 1


@pytest.mark.parametrize("roles", [{}, {"log": True, "log_shift": 5}])
def test_a_negative_reading_is_left_out_only_if_the_study_had_none(roles):
    rows = "id,t,y|n,0,0|n,1,-3"
    found = new(load(**roles), rows)
    assert found.visits["time"].tolist() == [0]
    assert "'y' is negative" in str(found.notices[0])
    assert len(new(load("id,t,y|a,0,-1|a,1,2|b,0,3|c,0,4", **roles), rows).visits) == 2


def test_a_workbook_in_the_studys_own_layout_is_one_file(tmp_path):
    tests, patients, _ = ward_tables(30)
    study = ward_cohort(tests, patients, covariates=("Age",))
    assert subject_columns(study.columns) == ["Referral date", "Age"]
    known = patients[["Hospital no", *subject_columns(study.columns)]]
    (path := tmp_path / "new.xlsx").write_bytes(workbook(tests, known))
    found = load_new_subjects(study, path, None, horizon=99)
    pd.testing.assert_frame_equal(found.visits, study.visits)
    pd.testing.assert_frame_equal(found.terms, study.terms)
