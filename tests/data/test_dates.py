import pytest

from tbwiv_core import InputError
from tbwiv_core.cautions.of_data import data_warnings
from tbwiv_core.common.codes import Caution
from tests.support.notices import the_one
from tests.support.tables import load

SUBJECTS = "id,begin,end,event|a,2020-01-01,2020-12-31,1|b,2020-02-01,2020-03-02,0"


def visits(*dates):
    return 'id,t,y|a,"{}",1|a,"{}",2|b,"{}",3'.format(*dates)


@pytest.mark.parametrize(
    "dates",
    [
        ("2020-01-02", "2020-01-31", "2020-02-03"),
        ("2020/1/2", "2020/1/31", "2020/2/3"),
        ("2020-01-02 00:00:00", "2020-01-31T00:00:00Z", "2020-02-03 12:00 AM"),
        ("20200102", "20200131", "20200203"),
        ("02/01/2020", "31/01/2020", "03/02/2020"),
        ("2.1.2020", "31.1.2020", "3.2.2020"),
        ("1/2/20", "1/31/20", "2/3/20"),
        ("02JAN2020", "31-Jan-20", "3 February 2020"),
        ("Jan 2, 2020", "January 31 2020", "2020-02-03"),
    ],
)
def test_dates_become_time_since_each_subjects_start(dates):
    cohort = load(visits(*dates), SUBJECTS, start="begin", date_unit="days")
    assert cohort.visits["time"].tolist() == [1, 30, 2]
    assert cohort.subjects["followup"].tolist() == [365, 30]
    assert "converted to days since 'begin'" in str(cohort.notices[0])
    assert cohort.columns.time_label == "days since begin"


def test_by_default_it_is_years_since_the_first_visit():
    cohort = load(visits("2020-01-02", "2020-01-02 18:00", "2020-02-03"), SUBJECTS)
    assert cohort.visits["time"].tolist() == [0, 0.75 / 365.25, 0]
    assert cohort.subjects["followup"].tolist() == [364 / 365.25, 28 / 365.25]
    assert "years since each subject's first visit" in str(cohort.notices[0])


def test_an_ambiguous_day_and_month_is_asked_unless_another_column_settles_it():
    table = visits("01/02/2020", "01/03/2020", "02/02/2020")
    roles = {"start": "begin", "date_unit": "days"}
    with pytest.raises(InputError, match=r"either way round: '01/02/2020' in row 2") as refusal:
        load(table, SUBJECTS, **roles)
    assert refusal.value.option == "date_order"
    assert load(table, SUBJECTS, date_order="mdy", **roles).visits["time"].tolist() == [1, 2, 1]
    settled = load(table, SUBJECTS.replace("2020-12-31", "31/12/2020"), **roles)
    assert settled.visits["time"].tolist() == [31, 60, 1]
    assert "day first" in str(settled.notices[0])


@pytest.mark.parametrize(
    ("dates", "roles", "message"),
    [
        (("2020-01-02", "2020-02-30", "2020-02-03"), {}, "'2020-02-30' in row 3"),
        (("2020-01-02", "unknown", "2020-02-03"), {}, "'unknown' in row 3"),
        (("13/01/2020", "01/14/2020", "02/02/2020"), {}, "day first, but has '01/14/2020'"),
        (("13/01/2020",) * 3, {"date_order": "mdy"}, "month first, but has '13/01/2020'"),
        ((0, 1, 0), {}, "Choose the column with each subject's start date"),
        ((0, 1, 0), {"start": "begin"}, "Say which unit"),
    ],
)
def test_doubtful_dates_are_refused(dates, roles, message):
    with pytest.raises(InputError, match=message):
        load(visits(*dates), SUBJECTS, **roles)


def test_numbers_and_dates_mix_once_the_unit_is_said():
    cohort = load(visits(0, 1, 0), SUBJECTS, start="begin", date_unit="weeks")
    assert cohort.subjects["followup"].tolist() == [365 / 7, 30 / 7]


def test_a_spreadsheets_day_numbers_get_a_warning():
    cohort = load(visits(43832, 43861, 43864), "id,end,event|a,44196,1|b,43892,0")
    assert "43832" in the_one(data_warnings(cohort), Caution.LATE_START).fact
    assert len(data_warnings(load())) == 1  # only that it is too small


def test_birth_as_the_start_gives_an_age_scale_and_no_start_is_an_exclusion():
    cohort = load(
        visits("2020-01-01", "2020-07-01", "2020-02-01"),
        "id,born,begin,end,event|a,1960-01-01,2020-01-01,2024-01-01,1|b,,2020-02-01,2021-01-01,0",
        start="born",
        entry="begin",
    )
    assert cohort.subjects[["entry", "followup"]].to_numpy().tolist() == [[60, 64]]
    assert str(cohort.notices[1]) == "Left out 1 subject and 1 visit: no 'born' (subject b)."
