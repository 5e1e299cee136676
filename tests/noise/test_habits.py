"""Each habit is found where it is, and nowhere else."""

import numpy as np
import pytest

from benchmarks.real import STUDIES, real_readings
from tbwiv_core.common.codes import Caution
from tbwiv_core.model.noise.habits import RecordingHabits
from tbwiv_core.model.noise.notices import habit_notices
from tests.support.clinics import carried_forward, clinic, cohort_of, in_pairs
from tests.support.studies import shared_file

ROWS = clinic(200)


def counted(rows, **roles):
    cohort = cohort_of(rows, **roles)
    return RecordingHabits.of(cohort).visits(cohort)


def notices(rows, are_handled=True):
    """What is said of each habit that is found, by its code."""
    found = habit_notices(cohort_of(rows), are_handled=are_handled)
    return {notice.code: notice.fact for notice in found}


def test_plain_readings_are_left_as_they_are():
    assert counted(ROWS).drop(columns=["readings", "limit"]).equals(cohort_of(ROWS).visits)
    assert not notices(ROWS)


@pytest.mark.parametrize("minutes_apart", [0, 5])
def test_readings_at_one_visit_become_their_mean(minutes_apart):
    pairs = in_pairs(ROWS, minutes_apart / 525_600)
    found, means = counted(pairs), cohort_of(ROWS).visits
    np.testing.assert_allclose(found[means.columns], means)
    assert set(found["readings"]) == {2}
    assert "counts once, by its mean" in notices(pairs)[Caution.SEVERAL_READINGS]
    assert (
        "This model counts each as a visit"
        in notices(pairs, are_handled=False)[Caution.SEVERAL_READINGS]
    )


@pytest.mark.parametrize("step", [1e-9, 1.0])
def test_copies_are_left_out_whether_or_not_the_marker_is_rounded(step):
    rows, is_copy = carried_forward(ROWS.assign(y=step * np.round(ROWS["y"] / step)))
    kept = counted(rows)
    assert 0.9 * (~is_copy).sum() < len(kept) <= (~is_copy).sum()
    assert "They are not counted" in notices(rows)[Caution.CARRIED_FORWARD]
    assert "This model counts them" in notices(rows, are_handled=False)[Caution.CARRIED_FORWARD]


@pytest.mark.parametrize("step", [1, 5, 10, 25])
@pytest.mark.parametrize("log", [False, True])
def test_chance_ties_in_a_rounded_score_stay(step, log):
    cohort = cohort_of(ROWS.assign(y=step * np.round(ROWS["y"] / step)), log=log)
    habits = RecordingHabits.of(cohort)
    assert len(habits.visits(cohort)) == len(ROWS)
    assert habits.step == pytest.approx(step)


def test_ties_stay_in_a_percentage_of_each_subjects_own_baseline():
    score = 5 * np.round(ROWS["y"] / 5)
    baseline = np.random.default_rng(0).uniform(80, 160, 200)[ROWS["id"]]
    rows = ROWS.assign(y=100 * score / baseline)
    assert len(counted(rows)) == len(rows)
    assert Caution.ROUNDED_READINGS in notices(rows)


def test_a_floor_and_a_ceiling_are_named_and_their_ties_are_not_copies():
    rows = ROWS.assign(y=ROWS["y"].clip(105, 140))
    habits = RecordingHabits.of(cohort_of(rows))
    assert (habits.floor, habits.ceiling, habits.carries_forward) == (105, 140, False)
    share = (rows["y"] == 105).mean()
    fact = notices(rows)[Caution.FLOOR_OR_CEILING]
    assert f"floor: {share:.0%} of the readings are at its lowest value, 105, and " in fact
    assert "ceiling" in fact


# In colorectal, a tumour's size repeats the last one four times as often as the last but one.
@pytest.mark.parametrize("name", [name for name in STUDIES if name != "colorectal"])
def test_no_real_reading_is_taken_for_a_copy(name):
    assert not RecordingHabits.of(real_readings(name, shared_file("data"))).carries_forward
