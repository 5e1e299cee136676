"""The instant engine's fits: against NUTS, known truths and JMbayes2, and everywhere a fit goes."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import tbwiv_core as tbwiv
from benchmarks.paper_references import summary
from benchmarks.studies import JMBAYES2_TERMS
from tbwiv_core.cautions.of_fits import convergence_warning
from tbwiv_core.common.codes import Caution
from tbwiv_core.common.lazy_arviz import arviz
from tbwiv_core.engines.laplace.importance import WeightedSample
from tbwiv_core.engines.laplace.nested_laplace import NestedLaplace
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.fits.agreement import confirmation_sentence, gaps_in_sds
from tbwiv_core.fits.comparison import unsuperseded
from tbwiv_core.model.grid import model_grid
from tbwiv_core.model.hazard.terms import TERMS
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.report.contents import Report
from tbwiv_core.report.document import FORMATS
from tbwiv_core.simulation.examples import pbc
from tbwiv_core.simulation.replicates.fitting import run_planned
from tbwiv_core.simulation.replicates.grid import SimulationGrid
from tbwiv_core.wording import findings
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.validation import ValidationTask
from tests.support.cli import OUTCOME, ROLES, run, run_json
from tests.support.studies import hardly_bending
from tests.validation.test_jmbayes2 import bundled_pbc


@pytest.fixture(scope="module")
def instant(pbc_cohort):
    return tbwiv.fit(pbc_cohort, sampling=INSTANT)


def test_it_agrees_with_nuts_on_pbc(instant, pbc_fit):
    """The limits allow for NUTS's own error at an ESS of about 1000."""
    gaps = gaps_in_sds(instant, pbc_fit)
    assert gaps["means_apart"].max() < 0.25
    assert gaps["limits_apart"].max() < 0.5
    assert instant.loo.looic == pytest.approx(pbc_fit.loo.looic, abs=2.5)
    assert not instant.convergence.problems
    assert confirmation_sentence(instant, pbc_fit).startswith("Sampling confirms")
    assert unsuperseded([instant, pbc_fit]) == [pbc_fit]


def test_integrating_the_effects_out_leaves_few_high_pareto_k(pbc_fit):
    conditional = arviz().psislw(
        -pbc_fit.inference_data.log_likelihood["survival"]
        .to_numpy()
        .reshape(-1, 312)
        .T.astype(float)
    )[1]
    assert np.sum(pbc_fit.loo.pareto_k > 0.7) <= 2 < np.sum(conditional > 0.7)


def test_the_result_does_not_depend_on_the_cores(small_cohort):
    one, three = (tbwiv.fit(small_cohort, sampling=INSTANT, cores=cores) for cores in (1, 3))
    assert one.parameters.equals(three.parameters)


@pytest.mark.parametrize("model", JMBAYES2_TERMS)
def test_it_is_within_half_an_sd_of_jmbayes2(model):
    spec, roles, references = JMBAYES2_TERMS[model]
    means = tbwiv.fit(bundled_pbc(**roles), spec, INSTANT).parameters["mean"]
    for name, (mean, sd) in references.items():
        assert means[name] == pytest.approx(mean, abs=0.5 * sd)


@pytest.mark.slow
@pytest.mark.parametrize("case", [1, 2])
def test_it_recovers_the_truth(case):
    study = tbwiv.simulate(case, wiv="cumulative")
    fit = tbwiv.fit(study.cohort(), tbwiv.ModelSpec(approach="adaptive", wiv="cumulative"), INSTANT)
    assert not fit.convergence.problems
    for name, value in study.truth.items():
        assert fit.parameters["mean"][name] == pytest.approx(
            value, abs=3 * fit.parameters["sd"][name]
        )


@pytest.mark.slow
@pytest.mark.parametrize("approach", APPROACHES)
def test_every_approach_fits_a_small_study_with_every_term(approach, small_cohort):
    wiv = [name for name in WIVS if APPROACHES[approach].allows(name)][-1]
    terms = [name for name, term in TERMS.items() if wiv == "weighted" or not term.needs_bend]
    (spec,) = model_grid([approach], [wiv], terms, window=1)
    fit = tbwiv.fit(small_cohort, spec, replace(INSTANT, extend=1))
    assert np.isfinite(fit.parameters[["mean", "sd"]]).all(axis=None)
    assert fit.draws.effects.shape[:2] == (200, 80)


@pytest.mark.parametrize(("subjects", "baseline"), [(60, "spline"), (100, "weibull")])
def test_a_tail_that_the_search_loses_in_a_small_study_does_not_spoil_the_rest(subjects, baseline):
    cohort = tbwiv.simulate(1, n=subjects).cohort()
    fit = tbwiv.fit(cohort, tbwiv.ModelSpec(baseline=baseline), INSTANT)
    lower, upper = fit.parameters.loc["alpha_wiv_per_sd", ["lower", "upper"]]
    assert 1 < (upper - lower) * cohort.counts["events"] ** 0.5 < 20  # 3.9 if it were measured


def test_where_it_cannot_be_corrected_it_says_so_and_its_looic_stays_in_reach():
    cohort = hardly_bending()
    twin, fit = (
        tbwiv.fit(cohort, tbwiv.ModelSpec(approach="smre", wiv=wiv), INSTANT)
        for wiv in ("none", "current")
    )
    assert findings.finding(fit)[0] == "No finding yet: the approximation is doubtful."
    assert convergence_warning(fit).code == Caution.DOUBTFUL_APPROXIMATION
    assert fit.sampling.longer() == tbwiv.Sampling()
    assert fit.loo.looic == pytest.approx(twin.loo.looic, abs=50)


def test_a_figure_that_is_not_a_number_fails_its_check(instant):
    checks = replace(instant.checks, figures=instant.checks.figures | {"noise": np.nan})
    assert checks.problems == ["the subjects' integrals are too noisy"]


def test_a_nested_laplaces_weighted_draws_follow_a_skewed_target():
    """The focus is the log of a Gamma(3), and the other parameter is N(2 · focus, 0.5²).

    The approximation is given the wrong width and a skew, which the weights have to undo.
    """
    places, rng = np.linspace(-3.5, 3, 9), np.random.default_rng(0)
    axes = np.tile([[0], [0.7]], (9, 1, 1)) * np.linspace(0.9, 1.3, 9)[:, None, None]
    nested = NestedLaplace(
        places, np.outer(places, [1, 2]), 3 - np.exp(places), axes, np.array([0.6])
    )
    normal = rng.standard_normal((40_000, 1))
    points, log_volume = nested.draws(normal, rng)
    focus, other = points.T
    log_target = 3 * focus - np.exp(focus) + stats.norm(2 * focus, 0.5).logpdf(other)
    sample = WeightedSample(points, log_target + normal[:, 0] ** 2 / 2 + log_volume)

    focus, other = sample.resample(40_000, 0, rng).T
    shares = [0.025, 0.5, 0.975]
    assert np.quantile(focus, shares) == pytest.approx(np.log(stats.gamma(3).ppf(shares)), abs=0.02)
    assert np.mean(other - 2 * focus) == pytest.approx(0, abs=0.01)
    assert np.std(other - 2 * focus) == pytest.approx(0.5, abs=0.01)


def test_the_errors_that_it_reports_are_those_between_repeated_samples():
    """The target is N(0.5, 1), and the draws are from N(0, 1.3²)."""
    rng, found, reported = np.random.default_rng(0), [], []
    for _ in range(150):
        draws = 1.3 * rng.standard_normal(1000)
        log_ratios = stats.norm(0.5).logpdf(draws) - stats.norm(0, 1.3).logpdf(draws)
        sample = WeightedSample(draws[:, None], log_ratios)
        resampled = sample.resample(4000, 0, rng)
        found.append([resampled.mean(), np.quantile(resampled, 0.975)])
        errors = sample.errors(np.array([0]))
        reported.append([errors["mean_error"], errors["limit_error"]])
    assert np.mean(reported, axis=0) == pytest.approx(np.std(found, axis=0), rel=0.25)


def test_subjects_bands_agree_with_those_of_nuts(instant, pbc_fit):
    ours, theirs = summary(instant), summary(pbc_fit)
    gaps = np.abs(np.subtract(ours["level_limits"], theirs["level_limits"])) / theirs["level_sds"]
    assert np.mean(gaps.max(axis=(0, 2)) > 0.7) <= 0.02


def test_it_is_saved_forecast_and_reported_like_any_fit(instant, pbc_fit):
    workspace = tbwiv.Workspace()
    fit = workspace.load(workspace.fit(instant.cohort, sampling=INSTANT).id)
    assert (fit.checks, fit.loo.looic, fit.loo.integrated) == (
        instant.checks,
        instant.loo.looic,
        True,
    )
    visits, subjects, _ = pbc()
    risks = [
        tbwiv.predict(
            each, visits[visits["id"] <= 9], subjects=subjects[:9], landmark=3, horizon=6
        ).risks["risk"]
        for each in (fit, pbc_fit)
    ]
    assert risks[0].to_numpy() == pytest.approx(risks[1], abs=0.05)
    text = FORMATS["html"](Report("PBC", [fit])).decode()
    assert "approximated and not sampled" in text
    assert "--engine=laplace" in text
    assert "Bulk ESS" not in text


@pytest.mark.slow
def test_the_command_line_fits_validates_and_studies_with_it(tmp_path):
    run("simulate", "--case", 2, "--n", 150, "--out", tmp_path)
    data = [tmp_path / "visits.csv", "--subjects", tmp_path / "subjects.csv", *ROLES, *OUTCOME]
    found = run_json("fit", *data, "--approach=fpca", "--engine=laplace")
    assert found["converged"]
    scores = run_json("validate", found["id"], "--landmark=2", "--horizon=5", "--folds=2")
    assert scores["validations"][0]["scores"][0]["auc"] > 0.5
    assert {each.sampling.engine for each in Store().tasks(ValidationTask)} == {"laplace"}
    planned = SimulationGrid(
        cases=[2], wivs=["current"], models=["true"], replicates=1, n=150, sampling=INSTANT
    ).fits[0]
    assert run_planned(planned)["parameters"]["alpha_wiv"]["true"] == 0.3
