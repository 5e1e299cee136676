"""The method that sees only the past, part by part against plain slow versions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from statsmodels.duration.hazard_regression import PHReg

from tbwiv_core.model.hazard.expectations import FeatureForms
from tbwiv_core.model.hazard.term import Feature, Link
from tbwiv_core.model.joint import JointModel
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.past.cox import cox
from tbwiv_core.verdicts.past.filter import filtered
from tbwiv_core.verdicts.past.risk_sets import risk_sets
from tbwiv_core.verdicts.readings import Readings
from tbwiv_core.verdicts.steps import (
    ADJUSTED,
    ALONE,
    CURVATURES,
    PAST_ALONE,
    base_model,
)
from tests.support.clinics import clinic, cohort_of
from tests.support.trial import cohort_of as trial_cohort
from tests.support.trial import trial, trial_tables


@pytest.fixture(scope="module")
def readings():
    return Readings(cohort_of(clinic(200)))


@pytest.mark.parametrize("cause", [0, 1])
def test_cox_agrees_with_statsmodels_under_delayed_entry_strata_ties_and_a_competing_event(cause):
    cohort = trial(300)
    exits = np.ceil(4 * cohort.subjects["followup"]) / 4
    cohort = replace(cohort, subjects=cohort.subjects.assign(followup=exits))
    terms = np.column_stack([cohort.hazard_covariates, np.random.default_rng(0).normal(size=300)])
    sets = risk_sets(cohort, cause, np.zeros(300), rows=10**6)
    entry = cohort.subjects["entry"].to_numpy() + 1e-9
    theirs = PHReg(
        exits, terms, cohort.cause == cause + 1, entry, cohort.stratum, ties="efron"
    ).fit()
    coefficients, covariance = cox(terms[sets.subject], sets, np.full(2, np.inf))
    ours = coefficients, np.sqrt(covariance.diagonal())
    np.testing.assert_allclose(ours, [theirs.params, theirs.bse], atol=1e-4)


def test_sampled_controls_are_at_risk_in_the_cases_stratum_and_have_been_seen():
    cohort, first_seen = trial(400), np.linspace(0, 2, 400)
    sets = risk_sets(cohort, 0, first_seen, rows=1000)
    time, case = sets.times[sets.set_of_row], sets.subject[sets.starts][sets.set_of_row]
    assert cohort.at_risk(sets.times)[sets.set_of_row, sets.subject].all()
    assert (first_seen[sets.subject] < time).all()
    assert (cohort.stratum[sets.subject] == cohort.stratum[case]).all()
    assert len(set(zip(case, sets.subject, strict=True))) == len(case) < 1200


def test_the_filter_is_the_posterior_given_the_readings_so_far(readings, monkeypatch):
    """With a correlation, an even size and no reading called wild, so V is known beforehand."""
    monkeypatch.setattr("tbwiv_core.verdicts.past.filter.WILD", 100)
    learned, visits = readings.learned, readings.visits
    pattern = learned.pattern
    pattern = replace(pattern, coefficients=0 * pattern.coefficients, share=1.0, memory=0.7)
    own = np.flatnonzero(visits.subject == np.bincount(visits.subject).argmax())[:8]
    known = filtered(replace(learned, pattern=pattern, variance=4 * learned.variance), visits)

    rows, y = learned.loading(visits.time[own]), learned.deviation(visits, visits.marker)[own]
    errors = np.exp(-abs(visits.time[own] - visits.time[own, None]) / 0.7)
    scores = np.linspace(-3.25, 3.75, 281)
    sds = 2 * learned.variance**0.5 * np.exp(learned.spread * scores)
    wholes = rows @ rows.T + sds[:, None, None] ** 2 * errors
    weights = stats.norm.pdf(scores) * [
        stats.multivariate_normal(cov=each).pdf(y) for each in wholes
    ]
    means = np.linalg.solve(wholes, y) @ rows
    assert known.scatter[own[-1]] == pytest.approx(np.average(sds, weights=weights), rel=0.03)
    assert known.mean[own[-1]] == pytest.approx(np.average(means, 0, weights), abs=0.03)


def test_no_later_reading_changes_what_was_known(readings):
    visits = readings.visits
    changed = replace(visits, marker=visits.marker + (visits.rank >= 5))
    before, after = (filtered(readings.learned, each) for each in (visits, changed))
    for one, other in zip(before, after, strict=True):
        np.testing.assert_array_equal(one[:-1][visits.rank < 5], other[:-1][visits.rank < 5])


@pytest.mark.parametrize("wiv", CURVATURES)
def test_a_terms_moments_match_monte_carlo(readings, wiv):
    learned, rng, time = readings.learned, np.random.default_rng(0), np.array([6.3])
    spec = ADJUSTED.spec("curvature", base_model(wiv, 2.0))
    model = JointModel.of(readings.cohort, spec, learned=learned)
    mean, root = rng.normal(0, 0.7, learned.loading.size), 0.6 * np.eye(learned.loading.size)
    z = np.column_stack([np.ones(20_000), mean + rng.normal(size=(20_000, len(mean))) @ root])
    curves, stencils = learned.curves.mixed(z.T), model.stencils
    for term in (each for each in model.terms.values() if each.feature != Feature.NOISE):
        if term.feature == Feature.ROOT:
            values = stencils.root(term.rows(stencils, time), curves(stencils.knots, 2))
        else:
            values = term.rows(stencils, time) @ stencils.values(curves)
        values = abs(values) if term.link == Link.ABSOLUTE else values
        found = FeatureForms.of(term, learned.curves, time).moments(
            np.zeros(1, int), mean[None], (root @ root)[None]
        )
        assert found[0][0] == pytest.approx(values.mean(), abs=0.06 * values.std())
        assert found[0][0] ** 2 + found[1][0] == pytest.approx(np.mean(values**2), rel=0.03)


@pytest.mark.slow
def test_with_few_visits_both_methods_give_scatter_its_ratio_per_sd_of_the_true_scatter():
    """Against a Cox model of the true values.

    Here σ_i is measured so poorly that a ratio per SD of its estimate would be under half of that,
    and too few nodes for it would inflate the joint model's.
    """
    rows = clinic(2000, effect=0.4, visits=8)
    each, evidence = rows.drop_duplicates("id"), Evidence(Readings(cohort_of(rows)), base_model())
    exits = each["exit"][each["died"] == 1]
    at_risk_sd = np.mean([each["sd"][each["exit"] >= time].std() for time in exits])
    truth = at_risk_sd * PHReg(each["exit"], each[["sd"]], each["died"]).fit().params[0]
    for step in (ALONE, PAST_ALONE):
        ratio = evidence.estimate("scatter", step).ratio
        assert abs(np.log(ratio.ratio) - truth) < 3 * np.log(ratio.ratio) / ratio.z


def test_it_gives_each_cause_its_own_ratio_in_a_trial_with_strata_and_changing_covariates():
    evidence = Evidence(Readings(trial_cohort(*trial_tables(1500, bends=0.9))), base_model())
    death, transplant = (
        evidence.estimate("curvature", PAST_ALONE, cause).ratio for cause in (0, 1)
    )
    assert death.z > 4
    assert abs(transplant.z) < 3
