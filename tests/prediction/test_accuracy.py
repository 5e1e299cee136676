from dataclasses import replace

import numpy as np
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.prediction import metrics
from tbwiv_core.prediction.accuracy import assess, risk_set
from tbwiv_core.prediction.folds import assign_folds
from tbwiv_core.prediction.sentences import (
    gains,
    who_was_scored,
)
from tbwiv_core.simulation.examples import pbc


def scores(risks, followup, event, horizon, counts=None):
    counts = np.ones((1, len(risks))) if counts is None else counts[None]
    weights = metrics.censoring_weights(followup, event, horizon, counts)
    cases = metrics.cases_and_controls(followup, event, horizon)[0]
    return [metrics.auc(risks, cases, weights)[0], metrics.brier_score(risks, cases, weights)[0]]


@pytest.mark.parametrize("seed", range(5))
def test_scores_equal_scikit_survivals_with_tied_times_tied_risks_and_resampling(seed):
    pytest.importorskip("sksurv", reason="scikit-survival has no wheels here")
    from sksurv.metrics import brier_score, cumulative_dynamic_auc
    from sksurv.util import Surv

    rng, n = np.random.default_rng(seed), 150
    risks = rng.random(n).round(1)
    death, censoring = np.ceil(rng.exponential(2 / (risks + 0.1))), np.ceil(rng.uniform(0, 12, n))
    followup, event = np.minimum(death, censoring), death <= censoring
    counts = rng.multinomial(n, np.ones(n) / n) if seed else np.ones(n, int)
    rows = np.repeat(np.arange(n), counts)
    # Censoring just after the tied events is how scikit-survival is told that they come first.
    outcome = Surv.from_arrays(event[rows], (followup + 0.5 * ~event)[rows])
    auc = cumulative_dynamic_auc(outcome, outcome, risks[rows], 5)[0][0]
    brier = brier_score(outcome, outcome, 1 - risks[rows], 5)[1][0]
    assert scores(risks, followup, event, 5, counts.astype(float)) == pytest.approx([auc, brier])


def test_an_event_at_the_horizon_is_an_event_and_censoring_there_is_survival():
    risks, followup, event = np.array([0.9, 0.2, 0.5]), np.array([5, 5, 7]), np.array([1, 0, 1]) > 0
    assert scores(risks, followup, event, 5) == pytest.approx([1, (0.01 + 0.04 + 0.25) / 3])


@pytest.fixture(scope="module")
def death_or_transplant():
    visits, subjects, columns = pbc()
    roles = replace(columns, event_values=("dead", "transplanted"))
    return tbwiv.load_cohort(visits, roles, subjects=subjects)


def latest_reading(at_risk, folds):
    return 1 / (
        1 + np.exp(1.5 - at_risk.until(5).visits.groupby("subject")["marker"].last().to_numpy())
    )


def test_pbc_has_the_counts_of_jmbayes2s_vignette_and_a_marker_beats_kaplan_meier(
    death_or_transplant,
):
    folds = assign_folds(death_or_transplant, 5, 1)
    found = assess(
        death_or_transplant, folds, {"one": latest_reading, "same": latest_reading}, 5, 8
    )
    assert found.counts == {"at_risk": 202, "events": 40, "censored": 58}
    assert sum(map(len, found.left_out.values())) == 312 - 202
    assert "202 subjects were at risk at 5" in who_was_scored(found, death_or_transplant.labels)

    one, _, yardstick = found.scores.to_dict("records")
    assert 0.5 == yardstick["auc"] < one["auc_lower"] < one["auc"] < one["auc_upper"] < 1
    rate = found.calibration.query("model == 'one'")["observed"].mean()
    assert yardstick["brier"] == pytest.approx(rate * (1 - rate), abs=0.015)
    paired, against_yardstick, _ = found.differences.to_dict("records")
    assert [paired[f"auc{end}"] for end in ("", "_lower", "_upper")] == [0, 0, 0]
    assert against_yardstick["brier"] == pytest.approx(one["brier"] - yardstick["brier"])
    assert "no clear difference" in gains(found, {"one": "same"})[0]
    assert "better by the AUC" in gains(found, {"one": "Kaplan-Meier"})[0]
    coin = replace(found, scores=found.scores.assign(auc=0.51, auc_lower=0.45, auc_upper=0.57))
    (sentence,) = gains(coin, {"one": "Kaplan-Meier"})
    assert "no better than chance" in sentence
    assert "better by" not in sentence


def test_the_bootstrap_interval_of_the_auc_has_the_width_of_hanley_and_mcneils():
    cohort = tbwiv.simulate(1, n=1500).cohort()
    noise = {"noise": lambda at_risk, folds: np.random.default_rng(0).random(len(folds))}
    found = assess(cohort, assign_folds(cohort, 5, 1), noise, 3, 5.9)  # nobody is censored by then
    events, n = found.counts["events"], found.counts["at_risk"]
    width = 2 * 1.96 * np.sqrt((n + 1) / (12 * events * (n - events)))
    assert found.scores["auc_upper"][0] - found.scores["auc_lower"][0] == pytest.approx(
        width, rel=0.15
    )


def test_under_delayed_entry_only_those_who_have_entered_are_at_risk():
    cohort = tbwiv.simulate(3, n=200).cohort()
    rows, left_out = risk_set(cohort, 8)
    assert rows.tolist() == np.flatnonzero(cohort.at_risk(np.array([8]))[0]).tolist()
    assert len(left_out["had not entered"]) == (cohort.subjects["entry"] > 8).sum() > 0


def test_a_window_with_no_events_is_refused(death_or_transplant):
    folds = assign_folds(death_or_transplant, 5, 1)
    with pytest.raises(tbwiv.InputError, match="0 had the event"):
        assess(death_or_transplant, folds, {"one": latest_reading}, 5, 5.001)
