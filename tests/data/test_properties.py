"""Seeded properties of the whole path from tables to a cohort."""

from dataclasses import replace

import numpy as np
import pytest

from tbwiv_core import InputError, load_cohort, simulate
from tbwiv_core.data.study.guess import guess_roles
from tests.support.tables import SUBJECTS, VISITS, load, read

ODD_CELLS = (
    *("", "NA", ".", "0", "-1", "1e400", "1e300", "inf", "<2", "1,5", '"', "2.5", "a", "=A1"),
    *("2020-01-01", "31/02/2020", "yes", "9" * 30, "\u0661", "\u202e", " ", "t", "end", "1.250"),
)


@pytest.mark.parametrize("seed", range(3))
def test_row_order_and_table_shape_never_change_the_cohort(seed, tmp_path):
    study = simulate(3, n=40, seed=seed)
    visits, subjects = (
        table.sample(frac=1, random_state=seed) for table in (study.visits, study.subjects)
    )
    visits.merge(subjects).to_csv(tmp_path / "long.csv", index=False)
    assert load_cohort(visits, study.columns, subjects=subjects).id == study.cohort().id
    assert load_cohort(tmp_path / "long.csv", study.columns).id == study.cohort().id
    assert np.array_equal(study.cohort().visits["marker"], study.visits["marker"])


@pytest.mark.parametrize(
    ("of_visits", "of_subjects"),
    [("{}.0", "{}"), ("P-{:03}", "P-{:03}"), (" é{} ", "e\u0301{}"), ("9{:017}", "9{:017}")],
)
def test_id_spelling_never_changes_the_cohort(of_visits, of_subjects):
    study = simulate(2, n=30)
    visits, subjects = (
        table.assign(id=table["id"].map(spelling.format))
        for table, spelling in ((study.visits, of_visits), (study.subjects, of_subjects))
    )
    cohort = load_cohort(visits, study.columns, subjects=subjects)
    assert cohort.visits.equals(study.cohort().visits)
    assert cohort.subjects.drop(columns="id").equals(study.cohort().subjects.drop(columns="id"))


@pytest.mark.parametrize("seed", range(3))
def test_units_change_the_cohort_by_their_factors_alone(seed):
    study, (time, marker) = simulate(3, n=30), 10 ** np.random.default_rng(seed).uniform(-4, 4, 2)
    scaled = replace(
        study,
        visits=study.visits.eval(f"time = time * {time}\nmarker = marker * {marker}"),
        subjects=study.subjects.eval(f"entry = entry * {time}\nfollowup = followup * {time}"),
    ).cohort()
    assert scaled.counts == study.cohort().counts
    np.testing.assert_allclose(scaled.visits / [1, time, marker], study.cohort().visits)


def spoilt(table, rng):
    rows = [row.split(",") for row in table.split("|")]
    for _ in range(rng.integers(3)):
        rows[rng.integers(len(rows))][rng.integers(len(rows[0]))] = rng.choice(ODD_CELLS)
    if rng.random() < 0.25:
        column, cell = rng.integers(len(rows[0])), rng.choice(ODD_CELLS)
        for row in rows[1:]:
            row[column] = cell
    return "|".join(map(",".join, rows))


def test_any_table_gives_a_sound_cohort_or_a_clear_refusal():
    rng, accepted = np.random.default_rng(0), 0
    for _ in range(80):
        visits, subjects = spoilt(VISITS, rng), spoilt(SUBJECTS, rng)
        roles = {
            "log": rng.random() < 0.3,
            "covariates": [[], ["x"], ["arm"]][rng.integers(3)],
            "entry": [None, None, "x"][rng.integers(3)],
            "bad_readings": [None, "drop", "half-limit"][rng.integers(3)],
        }
        try:
            assert guess_roles(read(visits.replace("|", "\n").encode()))["id"]
            cohort = load(visits, subjects, **roles)
        except InputError as error:
            assert str(error).endswith(".")
            continue
        accepted += 1
        assert np.isfinite(cohort.visits.std()).all()
        assert np.isfinite(cohort.hazard_covariates.std()).all()
        assert (cohort.subjects["entry"] < cohort.subjects["followup"]).all()
        left_out = sum(notice.visits for notice in cohort.notices)
        assert len(cohort.visits) + left_out == len(read(visits.replace("|", "\n").encode()).cells)
    assert 10 < accepted < 70
