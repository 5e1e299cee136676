"""A plan's figures, against closed forms, the rule itself, and what was put in."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import tbwiv_core as tbwiv
from benchmarks.planning import EXACT, true_study
from tbwiv_core.model.noise.learning import learn
from tbwiv_core.planning.confirmation import Outcome, SimulatedPower, simulated_cohort
from tbwiv_core.planning.population import draw_population
from tbwiv_core.verdicts import rule
from tbwiv_core.verdicts.chances import are_robust, draw_errors, growth_to_settle
from tbwiv_core.verdicts.ratio import Ratio
from tbwiv_core.verdicts.steps import ADJUSTED, ALONE, STEPS
from tests.support.clinics import clinic, cohort_of


@pytest.fixture(scope="module")
def pilot():
    return cohort_of(clinic(400, spread=0.5))


@pytest.fixture(scope="module")
def plan(pilot):
    return tbwiv.plan(pilot, kind="scatter", ratio=1.3)


def test_the_defaults_are_the_pilots_own_design(plan, pilot):
    proposal = plan.proposal
    assert (proposal.n, proposal.years) == (400, 7)
    assert proposal.gap == pytest.approx(0.5, abs=0.02)
    assert proposal.event_share == pytest.approx(1 - np.exp(-7 / 9), abs=0.05)
    assert not plan.cautions


def test_with_exact_dense_readings_it_is_hsieh_and_lavoris_formula():
    exact = true_study(replace(EXACT, ratio=1.0, n=150), seed=1)
    plan = tbwiv.plan(exact, kind="curvature", ratio=1.15, n=1000, event_share=0.3)
    z = np.log(1.15) * np.sqrt(300)
    assert plan.power == pytest.approx(stats.norm.cdf(z - 1.96), abs=0.05)


def test_the_reliability_of_scatter_is_that_of_a_chi_square():
    """With m degrees of freedom, log s has a variance of about 1/(2m) about log σ."""
    pilot = cohort_of(clinic(300, spread=0.2, visits=60, years_to_death=30))
    plan = tbwiv.plan(pilot, kind="scatter", ratio=1.05, event_share=0.05)
    freedom = (np.linspace(0, 60, 200) - 3).clip(min=0)
    expected = np.mean(0.04 * 2 * freedom / (1 + 0.04 * 2 * freedom))
    assert plan.reliability == pytest.approx(expected, abs=0.08)


def test_the_subjects_needed_are_the_fewest_that_give_80_percent(plan):
    for needed, power in ((plan.needed, "power"), (plan.verdict_needed, "verdict_power")):
        designs = (replace(plan.proposal, n=n) for n in (needed - 1, needed))
        short, enough = (getattr(replace(plan, proposal=design), power) for design in designs)
        assert short < 0.8 <= enough
    assert plan.needed < plan.verdict_needed


def test_power_grows_with_subjects_and_visits_and_the_verdict_has_less(plan):
    curves = plan.curves.pivot(index="subjects", columns="gap")
    assert (curves["verdict_power"] <= curves["power"] + 1e-3).all(axis=None)
    assert (curves.diff().dropna() >= -1e-3).all(axis=None)
    assert curves["power"].iloc[8].is_monotonic_decreasing
    assert len(curves["power"].columns) == 3


def test_the_unit_of_time_changes_nothing(plan):
    rows = clinic(400, spread=0.5)
    in_days = cohort_of(rows.assign(year=100 * rows["year"], exit=100 * rows["exit"]))
    assert tbwiv.plan(in_days, kind="scatter", ratio=1.3).needed == pytest.approx(
        plan.needed, abs=1
    )


def test_a_simulated_study_has_the_proposed_design_and_the_pilots_noise(plan):
    proposal = replace(plan.proposal, n=2000, gap=0.35, event_share=0.25)
    study = simulated_cohort(plan.model, proposal, np.random.default_rng(0))
    assert study.subjects["event"].mean() == pytest.approx(0.25, abs=0.03)
    assert study.visits.groupby("subject").size().max() == 20
    assert learn(study).spread == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize("kind", ["curvature", "scatter"])
def test_the_hazard_has_the_proposed_ratio_per_sd(plan, kind):
    proposal = replace(plan.proposal, kind=kind, ratio=1.6)
    population = draw_population(plan.model, proposal, 500, np.random.default_rng(0))
    log_hazard = np.log(np.diff(population.cumulative_hazard(20), axis=1))
    assert np.sqrt(log_hazard.var(axis=0).mean()) == pytest.approx(np.log(1.6))


@pytest.mark.parametrize("kind", ["curvature", "scatter"])
def test_the_rule_for_many_draws_is_the_verdicts_own(kind):
    errors = dict(zip(STEPS, (0.1, 0.13, 0.12, 0.16, 0.15), strict=True))
    draws = {step: 0.3 + values for step, values in draw_errors(errors, 512).items()}
    one_by_one = [
        rule.is_robust(kind, lambda step, k=k: Ratio.of(draws[step][k], errors[step]))
        for k in range(512)
    ]
    assert 0.2 < np.mean(one_by_one) < 0.8
    assert are_robust(kind, draws, errors).tolist() == one_by_one
    covariance = np.cov(draws[ALONE], draws[ADJUSTED])
    assert covariance == pytest.approx(np.array([[0.01, 0.01], [0.01, 0.0169]]), rel=0.05)


def test_the_growth_that_would_settle_a_verdict_does_so_two_times_in_three():
    """Here every step has one estimate, so a larger study can be drawn in two plain stages."""
    growth, rng = (
        growth_to_settle("scatter", lambda step: Ratio.of(0.25, 0.16)),
        np.random.default_rng(0),
    )
    truths = rng.normal(0.25, 0.16, 2000)
    added = rng.normal(truths, 0.16 / np.sqrt(growth - 1))
    pooled = (0.25 + (growth - 1) * added) / growth
    ratios = (Ratio.of(estimate, 0.16 / np.sqrt(growth)) for estimate in pooled)
    grades = [rule.grade("scatter", lambda step, ratio=ratio: ratio) for ratio in ratios]
    assert 0.63 < 1 - grades.count("undetermined") / 2000 < 0.76


def test_a_study_with_no_estimate_is_counted_and_named(plan):
    outcomes = [Outcome(True, True, True)] * 48 + [Outcome(True, True, False)] * 12
    outcomes += [Outcome(True, False, False)] * 33 + [Outcome(False, False, False)] * 3
    simulated = SimulatedPower.of(outcomes)
    assert (simulated.power, simulated.verdict_power) == (0.625, 0.5)
    assert simulated.verdict_power_error == pytest.approx(0.05)
    assert "In 3 of them the model gave no estimate" in replace(plan, simulated=simulated).protocol


@pytest.mark.slow
def test_simulation_bears_out_the_instant_power(pilot):
    plan = tbwiv.plan(pilot, kind="scatter", ratio=1.35, n=250, simulate=30)
    simulated = plan.simulated
    assert 0.4 < plan.power < 0.9
    assert simulated.power == pytest.approx(plan.power, abs=3 * simulated.power_error)
    assert simulated.verdict_power == pytest.approx(
        plan.verdict_power, abs=3 * simulated.verdict_power_error
    )
