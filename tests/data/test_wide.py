import pytest

from tbwiv_core import Columns, InputError, load_cohort
from tbwiv_core.data.reading.read import as_table
from tbwiv_core.data.roles.wide import times_in
from tbwiv_core.data.study.guess import guess_roles
from tests.support.studies import shared_file
from tests.support.tables import load

WIDE = "id,y0,y1,y2,end,event|a,1,2,,2,1|b,3,NA,5,2,0|c,4,,,3,1"
TIMES = {"y0": 0, "y1": 1, "y2": 2}


@pytest.mark.parametrize(
    ("headers", "times"),
    [
        (["Y.t0", "Y.t1", "Y.t12"], [0, 1, 12]),
        (["fev1.0", "fev1.12"], [0, 12]),
        (["cd4_10", "cd4_12"], [10, 12]),
        (["week -1", "week 0.5", "week 2,5"], [-1, 0.5, 2.5]),
        (["y_6m", "y_12m", "y_base"], [6, 12, None]),
        (["y_6m", "y_1y"], [None, None]),
    ],
)
def test_times_are_read_from_headers_only_where_that_is_safe(headers, times):
    assert list(times_in(headers).values()) == times


def test_a_wide_table_gives_the_long_ones_cohort_and_shows_its_times():
    cohort = load(WIDE, None, wide=TIMES)
    assert cohort.visits.equals(load().visits)
    assert cohort.subjects.equals(load().subjects)
    assert list(map(str, cohort.notices)) == [
        "Each of these columns was read as one visit: 'y0' at 0, 'y1' at 1, 'y2' at 2.",
        "They have 4 empty cells, taken as no visit.",
    ]


def test_refusals_point_into_the_wide_table():
    with pytest.raises(InputError, match=r"'y1'.*'low' in row 2"):
        load(WIDE.replace("1,2,,", "1,low,,"), None, wide=TIMES)
    with pytest.raises(InputError, match="several for subject a"):
        load(WIDE + "|a,1,2,,2,1", None, wide=TIMES)
    with pytest.raises(InputError, match="read it as a wide table"):
        load(WIDE, None)


def test_the_mental_study_is_guessed_wide():
    table = as_table(shared_file("data/mental.csv"), "visits")
    roles = guess_roles(table) | {"event": "cens.ind"}
    assert list(roles["wide"].values()) == [0, 1, 2, 4, 6, 8]
    cohort = load_cohort(table, Columns(**roles))
    assert len(cohort.visits) + sum(notice.visits for notice in cohort.notices) == 685
    assert (cohort.counts["subjects"], cohort.counts["events"]) == (150, 63)
