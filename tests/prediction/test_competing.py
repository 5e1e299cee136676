"""Incidence and scores under competing events, against independent calculations."""

import numpy as np
import pytest
from scipy.integrate import quad
from statsmodels.duration.survfunc import CumIncidenceRight, SurvfuncRight

from tbwiv_core.exploration.incidence import aalen_johansen
from tbwiv_core.model.hazard.chances import chances
from tbwiv_core.prediction.accuracy import assess
from tests.support.trial import trial


def test_aalen_johansen_is_statsmodels_with_tied_times():
    rng = np.random.default_rng(0)
    followup, cause = rng.exponential(3, 400).round(1) + 0.1, rng.integers(0, 3, 400)
    theirs = CumIncidenceRight(followup, cause)
    for which in (1, 2):
        ours = aalen_johansen(0 * followup, followup, cause, which)[1:-1].query("1 < time < 8")
        places = np.searchsorted(theirs.times, ours["time"])
        risk, error = theirs.cinc[which - 1][places], theirs.cinc_se[which - 1][places]
        assert ours["estimate"].to_numpy() == pytest.approx(risk)
        spread = np.exp(1.96 * error / (risk * -np.log(risk)))
        assert ours["lower"].to_numpy() == pytest.approx(risk**spread, rel=0.01)


def test_aalen_johansen_respects_delayed_entry():
    rng = np.random.default_rng(0)
    entry, times = rng.uniform(-1, 3, 40_000).clip(min=0), rng.exponential([[5], [10]], (2, 40_000))
    seen = times.min(axis=0) > entry
    steps = aalen_johansen(entry[seen], times.min(axis=0)[seen], 1 + times.argmin(axis=0)[seen], 1)
    found = steps[steps["time"] <= 4]["estimate"].iloc[-1]
    assert found == pytest.approx(2 / 3 * (1 - np.exp(-0.3 * 4)), abs=0.012)


def test_chances_are_the_integral_of_hazard_times_survival():
    edges = np.linspace(0, 3, 31)
    survival, risks = chances(np.diff([0.2 * edges**2, 0.5 * edges]))
    exact = quad(lambda t: 0.4 * t * np.exp(-0.2 * t**2 - 0.5 * t), 0, 3)[0]
    assert risks[0, -1] == pytest.approx(exact, abs=5e-4)
    assert survival + risks.sum(axis=0) == pytest.approx(1)


def test_scores_are_blanches_with_competing_events_among_the_controls():
    cohort, rng = trial(500), np.random.default_rng(0)
    risk = rng.beta(2 + (cohort.cause == 1), 4)

    def forecast(subjects, folds):
        return risk[subjects.subjects["id"].astype(int)]

    found = assess(cohort, np.arange(500) % 5, {"model": forecast}, 1, 6)
    rows = cohort.subjects["followup"].to_numpy() > 1
    time, cause, risk = cohort.subjects["followup"].to_numpy()[rows], cohort.cause[rows], risk[rows]
    uncensored = SurvfuncRight(time, 1 * (cause == 0))
    chance = np.r_[1, uncensored.surv_prob][
        np.searchsorted(uncensored.surv_times, time.clip(max=6))
    ]
    weights, cases = ((time > 6) | (cause > 0)) / chance, (time <= 6) & (cause == 1)
    pairs = np.outer(weights[cases], weights[~cases])
    auc = np.sum(pairs * (risk[cases, None] > risk[~cases])) / pairs.sum()

    scores = found.scores.set_index("model")
    assert list(scores.index) == ["model", "Aalen-Johansen"]
    assert scores["auc"]["model"] == pytest.approx(auc)
    assert scores["brier"]["model"] == pytest.approx(np.mean(weights * (cases - risk) ** 2))
    assert found.counts["competing"] == np.sum((time <= 6) & (cause == 2))
    observed = np.average(found.calibration["observed"], weights=found.calibration["subjects"])
    assert observed == pytest.approx(np.mean(weights * cases), abs=0.02)
