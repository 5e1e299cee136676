"""What is learned of the noise, against the noise that was put in."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import block_diag

import tbwiv_core as tbwiv
from tbwiv_core.exploration.noise import correlation_by_gap, size_by_level, size_by_time
from tbwiv_core.model.noise.covariance import NoiseCovariance
from tbwiv_core.model.noise.learning import learn
from tbwiv_core.model.noise.subjects import truncated_normal_moments
from tbwiv_core.model.noise.visits import ScaledVisits
from tbwiv_core.model.scales import Scales
from tbwiv_core.wording.noise import noise_in_words
from tests.support.clinics import clinic, cohort_of, with_noise
from tests.support.paper import dense_covariance


def learned_from(rows, **roles):
    cohort = cohort_of(rows, **roles)
    return cohort, learn(cohort)


def visits_of(cohort, learned):
    return ScaledVisits.of(cohort, Scales.of(cohort), learned.pattern.habits)


def test_whitening_undoes_the_covariance_and_colouring_undoes_whitening():
    parts = np.random.default_rng(0).uniform(0.3, 0.9, (4, 7))
    parts[1, [0, 3]] = 0
    covariance = NoiseCovariance(*parts)
    whole = block_diag(dense_covariance(covariance[:3]), dense_covariance(covariance[3:]))
    root = covariance.whiten(np.eye(7))
    np.testing.assert_allclose(root @ whole @ root.T, np.eye(7), atol=1e-12)
    np.testing.assert_allclose(covariance.colour(root), np.eye(7), atol=1e-12)


def test_a_cut_off_normal_has_scipys_moments():
    lead = np.array([-6, -1, 0, 2.5])
    np.testing.assert_allclose(
        truncated_normal_moments(lead), stats.truncnorm(-lead, np.inf).stats(), rtol=1e-6
    )


def test_even_noise_is_found_even_and_independent():
    cohort, learned = learned_from(clinic(800, spread=0))
    assert size_by_time(cohort, learned)["sd"].to_numpy() == pytest.approx(3, rel=0.15)
    assert (learned.pattern.share, learned.subjects_differ) == (0, False)
    assert noise_in_words(cohort, learned).startswith(
        "The noise hardly changes with time and hardly changes with the level. Beyond that, these "
        "readings show no difference"
    )


def test_noise_by_time_level_and_sex_is_told_from_the_subjects_own():
    rows = clinic(2400)
    size = (1 + np.exp(-rows["year"])) * np.exp((rows["level"] - 120) / 50) * 1.5 ** rows["male"]
    cohort, learned = learned_from(with_noise(rows, size), hazard_covariates=("male",))
    by_time, by_level = size_by_time(cohort, learned), size_by_level(cohort, learned)[1:-1]
    assert np.std(np.log(by_time["sd"] / (1 + np.exp(-by_time["time"])))) < 0.05
    assert np.polyfit(by_level["level"], np.log(by_level["sd"]), 1)[0] == pytest.approx(
        1 / 50, rel=0.15
    )
    assert np.exp(learned.pattern.coefficients[-1] / 2) == pytest.approx(1.5, rel=0.08)
    assert learned.spread == pytest.approx(0.4, abs=0.05)
    assert "times as large at first as late on" in noise_in_words(cohort, learned)


def test_noise_does_not_seem_to_settle_because_the_noisy_die_first():
    cohort, learned = learned_from(clinic(2000, spread=0.5, effect=0.8))
    later = size_by_time(cohort, learned).query("time > 0.5")
    assert abs(np.polyfit(later["time"], np.log(later["sd"]), 1)[0]) < 0.01


def test_an_error_that_lasts_is_found_with_its_correlation_at_the_usual_gap():
    rows = clinic(300, visits=56)
    kept = np.exp(-rows.groupby("id")["year"].diff().fillna(np.inf).to_numpy() / 0.15)
    draws = rows["draw"].to_numpy().copy()
    for row in range(1, len(draws)):
        draws[row] = kept[row] * draws[row - 1] + np.sqrt(1 - kept[row] ** 2) * draws[row]
    table = correlation_by_gap(*learned_from(with_noise(rows.assign(draw=draws))))
    found = np.interp(0.125, table["gap"], table["correlation"])
    assert found == pytest.approx(np.exp(-0.125 / 0.15), abs=0.06)


def test_a_readings_level_is_from_the_subjects_other_readings():
    cohort, learned = learned_from(clinic(100))
    visits, pilot = visits_of(cohort, learned), learned.pattern.pilot
    own = np.flatnonzero(visits.subject == np.bincount(visits.subject).argmax())
    rows, mean = pilot.spread(visits.time[own]), pilot.mean(visits.time[own])[:, 0]
    whole = rows @ rows.T + np.eye(len(own))
    slow = mean[0] + whole[0, 1:] @ np.linalg.solve(whole[1:, 1:], (visits.marker[own] - mean)[1:])
    assert pilot.levels(visits)[0][own[0]] == pytest.approx(slow)


def test_readings_at_a_floor_stand_below_it_and_leave_the_noise_as_it_was():
    rows = clinic(600)
    cohort, learned = learned_from(rows.assign(y=rows["y"].clip(lower=105)))
    visits, scales = visits_of(cohort, learned), Scales.of(cohort)
    standing = scales.user_marker(learned.adjusted_readings(visits).marker)
    assert (standing[visits.limit < 0] < 105).all()
    assert scales.marker_unit * learned.variance**0.5 == pytest.approx(3, rel=0.1)
    assert learned.spread == pytest.approx(0.4, abs=0.07)


def test_a_wild_reading_alone_loses_most_of_its_weight():
    rows = clinic(200, spread=0)
    wild = rows.index[rows.groupby("id").cumcount() == 6][0]
    cohort, learned = learned_from(rows.assign(y=rows["y"] + 60 * (rows.index == wild)))
    visits = visits_of(cohort, learned)
    (light,) = np.flatnonzero(learned.adjusted_readings(visits).covariance.weight < 0.3)
    assert cohort.visits["time"][light] == pytest.approx(rows["year"][wild])


def test_too_few_repeated_visits_are_refused():
    with pytest.raises(tbwiv.InputError, match="5 subjects with repeated visits"):
        learned_from(clinic(50).groupby("id").head(1))
