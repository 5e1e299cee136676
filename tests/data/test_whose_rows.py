"""Layouts in which rows could go to the wrong subject, be counted twice, or be lost."""

import io
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

import tbwiv_core as tbwiv
from tbwiv_core.common.codes import Doubt, Note
from tbwiv_core.data.study.answers import count_changed_outcomes, remedied
from tbwiv_core.data.study.guess import guess_roles
from tbwiv_core.data.study.menu import Menu
from tests.support.cli import run_json
from tests.support.clinics import COLUMNS, carried_forward, clinic
from tests.support.notices import codes, the_one
from tests.support.tables import read
from tests.support.wards import ROLES, ward_cohort, ward_tables, workbook

PLAIN = tbwiv.Columns(**COLUMNS)
ROWS = clinic(40, visits=6)[list(COLUMNS.values())].round(3)


def refusal(visits, columns, subjects=None):
    with pytest.raises(tbwiv.InputError) as raised:
        tbwiv.load_cohort(visits, columns, subjects=subjects)
    return raised.value


def check_same(found, expected):
    pd.testing.assert_frame_equal(found.visits, expected.visits)
    pd.testing.assert_frame_equal(found.subjects, expected.subjects)


def sheet_of(rows):
    book = openpyxl.Workbook()
    for row in [list(rows), *rows.to_numpy().tolist()]:
        book.active.append(row)
    return book


def as_table(book):
    book.save(content := io.BytesIO())
    return read(content.getvalue(), "study.xlsx")


@pytest.mark.parametrize("has_two_tables", [False, True])
def test_hospitals_that_number_their_patients_alike_are_kept_apart(has_two_tables):
    parts = {name: clinic(30, seed) for seed, name in enumerate(["Leeds", "York", "Hull"])}
    visits = pd.concat(parts, names=["Hospital"]).reset_index(0).reset_index(drop=True)
    visits, subjects = visits[["Hospital", *COLUMNS.values()]], None
    if has_two_tables:
        subjects = visits[["Hospital", "id", "exit", "died"]].drop_duplicates()
        visits = visits.drop(columns=["exit", "died"])
    (remedy,) = refusal(visits, PLAIN, subjects).remedies
    assert remedy.label.endswith("(90 subjects)")

    roles = remedied(PLAIN, remedy)
    cohort = tbwiv.load_cohort(visits, roles, subjects=subjects)
    readings = cohort.visits.groupby("subject")["marker"].sum().set_axis(cohort.subjects["id"])
    for name, rows in parts.items():
        for id, total in rows.groupby("id")["y"].sum().items():
            assert readings[f"{name}/{id}"] == pytest.approx(total)
    york = tbwiv.load_cohort(
        visits, replace(roles, subjects_where=("Hospital=York",)), subjects=subjects
    )
    assert york.counts["visits"] == len(parts["York"])


def test_a_patient_who_is_seen_at_two_clinics_is_still_one_patient():
    rows = ROWS.assign(clinic=np.where(ROWS["year"] < 3, "north", "south"))
    check_same(tbwiv.load_cohort(rows, PLAIN), tbwiv.load_cohort(ROWS, PLAIN))


@pytest.mark.parametrize("column", ["_Imputation_", "Imputation_", "_mi_m"])
def test_stacked_imputations_are_named_and_one_is_asked_for(column):
    stack = pd.concat(ROWS.assign(**{column: number}) for number in (1, 2, 3))
    error = refusal(stack.reset_index(drop=True), PLAIN)
    assert column in str(error)
    one = tbwiv.load_cohort(stack.reset_index(drop=True), remedied(PLAIN, error.remedies[0]))
    check_same(one, tbwiv.load_cohort(ROWS, PLAIN))


def test_merged_cells_give_every_row_their_value_in_both_kinds_of_workbook():
    new, old = sheet_of(ROWS), xlwt.Workbook()
    sheet = old.add_sheet("Study")
    for column, name in enumerate(ROWS):
        sheet.write(0, column, name)
        for _, own in ROWS.groupby("id"):
            first, last = int(own.index[0]) + 1, int(own.index[-1]) + 1
            if name in ("year", "y"):
                for row, value in own[name].items():
                    sheet.write(row + 1, column, value)
            else:
                sheet.write_merge(first, last, column, column, float(own[name].iloc[0]))
                new.active.merge_cells(None, first + 1, column + 1, last + 1, column + 1)
    old.save(content := io.BytesIO())
    for table in (as_table(new), read(content.getvalue(), "study.xls")):
        check_same(tbwiv.load_cohort(table, PLAIN), tbwiv.load_cohort(ROWS, PLAIN))


def test_an_id_on_each_first_row_alone_is_filled_down_only_on_request():
    rows = ROWS.assign(id=ROWS["id"].mask(ROWS["id"].duplicated()))
    cohort = tbwiv.load_cohort(rows, PLAIN)
    assert cohort.counts["visits"] == 40
    (remedy,) = the_one(cohort.notices, Doubt.BLANK_IDS).remedies
    assert f"{len(ROWS) - 40} rows" in remedy.label
    check_same(tbwiv.load_cohort(rows, remedied(PLAIN, remedy)), tbwiv.load_cohort(ROWS, PLAIN))


def test_hidden_rows_are_counted_and_left_out_only_on_request():
    book, is_hidden = sheet_of(ROWS), ROWS["id"] % 5 == 0
    for row in ROWS.index[is_hidden]:
        book.active.row_dimensions[row + 2].hidden = True
    cohort = tbwiv.load_cohort(table := as_table(book), PLAIN)
    notice = the_one(cohort.notices, Doubt.HIDDEN_ROWS)
    assert cohort.counts["subjects"] == 40
    assert f"{is_hidden.sum()} rows, with all of 8 subjects" in notice.fact
    shown = tbwiv.load_cohort(table, remedied(PLAIN, notice.remedies[0]))
    check_same(shown, tbwiv.load_cohort(ROWS[~is_hidden], PLAIN))


@pytest.mark.parametrize(("code", "in_a_year"), [("%tw", 52), ("%tq", 4), ("%th", 2)])
def test_statas_periods_are_dates(tmp_path, code, in_a_year):
    start = 50 * in_a_year + ROWS["id"]
    periods = {name: start + np.ceil(ROWS[name] * in_a_year) for name in ("year", "exit")}
    rows = ROWS.assign(start=start, **periods)
    formats = dict.fromkeys(["start", *periods], code)
    pyreadstat.write_dta(rows, path := tmp_path / "a.dta", variable_format=formats)
    cohort = tbwiv.load_cohort(path, replace(PLAIN, start="start"))
    years = ((rows["exit"] - start) / in_a_year).groupby(rows["id"]).first()
    assert cohort.subjects["followup"].tolist() == pytest.approx(years.tolist(), abs=0.01)
    assert Doubt.PERIODS_AS_NUMBERS in codes(tbwiv.load_cohort(path, PLAIN).notices)


def test_a_word_among_event_dates_is_asked_about_and_each_answer_says_whom_it_changes():
    tests, patients, truth = ward_tables(80)
    undated = truth.index[truth["cause"] == 1][:3]
    dates = patients["Admission date"].dt.strftime("%Y-%m-%d")
    patients["Admission date"] = dates.mask(dates.index.isin(undated), "not recorded")
    deaths = patients["Date of death"].dt.strftime("%Y-%m-%d")
    patients["Date of death"] = deaths.fillna("Living")
    roles = tbwiv.Columns(**ROLES)

    remedies = refusal(tests, roles, patients).remedies
    assert all("3 subjects" in remedy.label for remedy in remedies)
    cohorts = []
    for remedy in remedies:
        (living,) = refusal(tests, asked := remedied(roles, remedy), patients).remedies
        cohorts.append(tbwiv.load_cohort(tests, remedied(asked, living), subjects=patients))
    counted, left_out, no_event = cohorts
    assert counted.cause.tolist() == truth["cause"].tolist()
    assert Doubt.UNDATED_EVENTS in codes(counted.notices)
    assert left_out.cause.tolist() == truth["cause"].drop(undated).tolist()
    assert count_changed_outcomes(counted, no_event) == 3
    assert any(
        "3 subjects with 'not recorded'" in notice.fact
        for notice in no_event.notices
        if notice.code == Note.DECLARED_MISSING
    )


def test_the_latest_date_is_guessed_as_the_last_contact_and_a_visit_number_is_no_marker():
    tests, patients, _ = ward_tables(60)
    patients.insert(2, "Last review", patients["Last seen"] - pd.Timedelta(days=200))
    tests = tests.query("Analyte == 'Sodium'")[["Hospital no", "Collected", "Value"]]
    tests.insert(1, "Attendance", tests.groupby("Hospital no").cumcount() + 1)
    tests = tests.rename(columns={"Value": "Na"})
    book = workbook(tests, patients)
    tables = tuple(read(book, "a.xlsx", sheet=name) for name in ("Bloods", "Cohort"))
    guess = guess_roles(*tables)
    assert (guess["marker"], guess["last_contact"]) == ("Na", "Last seen")
    question = tbwiv.Columns(**ROLES | {"marker": "Na", "where": ()})
    assert [each.marker for each in Menu(tables).markers(question).values()] == ["Na"]


def test_a_few_words_among_one_tests_readings_do_not_cost_it_its_place_in_a_screen():
    tests, patients, _ = ward_tables(40)
    clotted = tests.index[tests["Analyte"] == "Sodium"][:5]
    tests["Value"] = tests["Value"].astype(object).mask(tests.index.isin(clotted), "Clotted")
    book = workbook(tests, patients)
    menu = Menu(tuple(read(book, "a.xlsx", sheet=name) for name in ("Bloods", "Cohort")))
    markers = menu.markers(tbwiv.Columns(**ROLES))
    assert not menu.lacks_rule_for_bad_readings(markers["potassium"])
    sodium = menu.cohort(menu.with_bad_readings(markers["sodium"], "drop"))
    assert sodium.counts["visits"] == len(tests) // 2 - 5


def test_check_names_readings_that_are_carried_forward(tmp_path):
    carried_forward(clinic(100))[0].to_csv(path := tmp_path / "a.csv", index=False)
    found = run_json("check", path, *(f"--{role}={name}" for role, name in COLUMNS.items()))
    assert any("carried forward" in notice for notice in found["notices"])


def test_visits_that_go_on_after_a_first_event_are_not_taken_for_another_unit():
    rows = clinic(200)
    early = rows["id"] % 4 > 0
    rows = rows.assign(exit=rows["exit"].mask(early, rows["exit"] / 12), died=1 * early)
    assert Doubt.TWO_CLOCKS not in codes(tbwiv.load_cohort(rows, PLAIN).notices)


def test_a_header_in_another_case_and_a_test_in_wide_letters_are_named():
    tests, patients, _ = ward_tables(20)
    table = read(workbook(tests, patients), "a.xlsx", wanted=["HOSPITAL NO", "value"])
    assert table.name == "a.xlsx (Bloods)"
    tests.loc[0, "Analyte"] = "Ｐｏｔａｓｓｉｕｍ"
    assert Doubt.OTHER_SPELLING in codes(ward_cohort(tests, patients).notices)
