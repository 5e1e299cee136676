import io
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.data.study.answers import remedied
from tests.support.tables import read
from tests.support.wards import ward_cohort, ward_tables

TESTS, PATIENTS, _ = ward_tables(60)
COLUMNS = tbwiv.Columns(id="id", time="time", marker="y", followup="stay", event="died")


def stays():
    """Readings for two days, in whole minutes, and follow-up for four weeks, both in hours."""
    rng = np.random.default_rng(3)
    people = pd.DataFrame({"id": range(60), "stay": rng.exponential(500, 60).clip(2, 672).round()})
    people["died"] = 1 * (people["stay"] < 672)
    visits = people.loc[people.index.repeat(12), ["id", "stay"]].reset_index(drop=True)
    visits = visits.assign(time=rng.integers(0, 48 * 60, 720) / 60, y=rng.normal(size=720))
    return visits[visits["time"] <= visits.pop("stay")], people


def doubts_of(cohort):
    return [notice for notice in cohort.notices if notice.is_doubt]


def as_clock(hours):
    return "{}:{:02}".format(*divmod(round(60 * hours), 60))


@pytest.mark.parametrize("unit", [None, "hours", "days"])
@pytest.mark.parametrize(
    "spelt", [as_clock, lambda hours: str(timedelta(minutes=round(60 * hours)))]
)
def test_elapsed_times_are_hours(spelt, unit):
    (visits, people), per_unit = stays(), 24 if unit == "days" else 1
    found = tbwiv.load_cohort(
        visits.assign(time=visits["time"].map(spelt)),
        replace(COLUMNS, date_unit=unit),
        subjects=people.assign(stay=people["stay"] / per_unit),
    )
    plain = tbwiv.load_cohort(visits, COLUMNS, subjects=people)
    np.testing.assert_allclose(found.visits["time"] * per_unit, plain.visits["time"])
    assert (found.labels.time_units, doubts_of(found)) == (unit or "hours", [])


def test_a_spreadsheets_durations_are_hours():
    from openpyxl import Workbook

    book = Workbook()
    book.active.append(["id", "time", "y", "stay", "died"])
    for hours, reading in ((1.5, 3), (37.2, 4)):
        book.active.append([1, timedelta(hours=hours), reading, 90, 1])
    book.save(content := io.BytesIO())
    cohort = tbwiv.load_cohort(read(content.getvalue(), "icu.xlsx"), COLUMNS)
    assert cohort.visits["time"].tolist() == pytest.approx([1.5, 37.2])


def test_times_that_may_be_of_the_day_are_doubted():
    visits, people = stays()
    visits = visits.assign(time=(visits["time"] % 24).map(as_clock))
    assert "times of day" in str(doubts_of(tbwiv.load_cohort(visits, COLUMNS, subjects=people))[0])


def test_dates_can_become_hours():
    in_days, in_hours = (ward_cohort(TESTS, PATIENTS, date_unit=u) for u in ("days", "hours"))
    np.testing.assert_allclose(in_hours.visits["time"], 24 * in_days.visits["time"])


def test_follow_up_in_days_beside_visits_in_hours_is_noticed_and_put_right():
    visits, people = stays()
    in_days = people.assign(stay=(people["stay"] / 24 + 1e-9))
    (doubt,) = doubts_of(tbwiv.load_cohort(visits, COLUMNS, subjects=in_days))
    (remedy,) = (each for each in doubt.remedies if "from days to hours" in each.label)
    mended = tbwiv.load_cohort(visits, remedied(COLUMNS, remedy), subjects=in_days)
    assert (mended.counts["visits"], doubts_of(mended)) == (len(visits), [])


@pytest.mark.parametrize("slip", ["Potasium", "POTASSIUM", "Potassium (serum)", "Po-tassium"])
def test_a_respelled_test_is_named_and_can_be_counted(slip):
    tests = TESTS.copy()
    tests.loc[[0, 2, 4], "Analyte"] = slip
    cohort = ward_cohort(tests, PATIENTS)
    (doubt,) = doubts_of(cohort)
    assert f"{slip!r} (3 rows)" in doubt.reason
    mended = tbwiv.load_cohort(
        tests, remedied(cohort.columns, doubt.remedies[0]), subjects=PATIENTS
    )
    assert mended.counts == ward_cohort(TESTS, PATIENTS).counts


@pytest.mark.parametrize(
    ("chosen", "rare"), [("male", "female"), ("site 1", "site 2"), ("HDL", "LDL")]
)
def test_another_value_is_no_near_miss(chosen, rare):
    people = PATIENTS.assign(kind=[rare] * 3 + [chosen] * 57)
    assert not doubts_of(ward_cohort(TESTS, people, subjects_where=f"kind={chosen}"))


@pytest.mark.parametrize("column", ["Collected", "Referral date", "Last seen"])
@pytest.mark.parametrize("every", [1, 10])
def test_serial_dates_are_refused_as_such(column, every):
    tables = [TESTS.copy(), PATIENTS.copy()]
    table = next(each for each in tables if column in each)
    serials = (table[column] - pd.Timestamp("1899-12-30")).dt.days[::every]
    first = table[column][::every].min()
    table[column] = table[column].astype(str)
    table.loc[serials.index, column] = serials.astype(str)
    with pytest.raises(tbwiv.InputError, match=f"Excel's serial.* would be {first:%Y-%m-%d}"):
        ward_cohort(*tables, date_unit="years")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"id": 1, "y": 2}\n{"id": 1, "y": 3}\n', "is JSON"),
        (b'[\n {"id": 1, "y": 2}\n]', "is JSON"),
        ('{"id": [1, 2]}'.encode("utf-16"), "is JSON"),
        (b"id,time,y\n1,0,2\n1,1,\x003\n", "NUL byte in line 3"),
    ],
)
def test_what_is_not_read_is_named(content, message):
    with pytest.raises(tbwiv.InputError, match=message):
        read(content, "export.txt")


def test_padding_with_nuls_is_dropped():
    assert read(b"id,y\n1,2\n" + bytes(3), "export.csv").cells.to_numpy().tolist() == [["1", "2"]]
