"""Single fits of readings as clinics take them."""

from dataclasses import replace

import numpy as np
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.cautions.of_fits import caveats
from tbwiv_core.common.codes import Caution
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.fits.agreement import agreement
from tbwiv_core.model.grid import model_grid
from tbwiv_core.report.contents import Report
from tbwiv_core.report.methods import methods
from tbwiv_core.wording.findings import finding
from tbwiv_core.wording.predictive_checks import marker_finding
from tbwiv_core.wording.tables import readable_table
from tests.support.cli import run
from tests.support.clinics import COLUMNS, carried_forward, clinic, cohort_of, in_pairs, with_noise
from tests.support.notices import codes, the_one
from tests.support.trial import cohort_of as trial_cohort
from tests.support.trial import trial_tables

SCATTER = tbwiv.ModelSpec(approach="learned", wiv="none", terms=("residual",), noise="learned")
EVEN = replace(SCATTER, noise="subject")


def fitted(rows, spec=SCATTER):
    return tbwiv.fit(cohort_of(rows), spec, INSTANT)


def scatter(fit):
    return fit.parameters.loc["alpha_residual_per_sd"]


@pytest.fixture(scope="module")
def harmful():
    return fitted(clinic(effect=0.5))


@pytest.mark.slow
def test_noise_that_settles_fools_the_even_model_and_not_the_learned_one():
    rows = clinic(1500)
    rows = with_noise(rows, 1 + 2 * np.exp(-rows["year"] / 1.5))
    fooled, wise = fitted(rows, EVEN), fitted(rows)
    assert scatter(fooled)["lower"] > 0
    assert abs(scatter(wise)["mean"]) < 2.5 * scatter(wise)["sd"]
    assert marker_finding(wise.marker_check).startswith("The model reproduces")


def test_two_readings_a_visit_give_the_answer_of_their_mean(harmful):
    found = fitted(in_pairs(clinic(effect=0.5)))
    assert scatter(found)["mean"] == pytest.approx(scatter(harmful)["mean"], abs=0.02)
    assert "by its mean" in the_one(caveats(found), Caution.SEVERAL_READINGS).fact


def test_copies_give_the_answer_of_the_readings_without_them():
    rows, is_copy = carried_forward(clinic(effect=0.5))
    found, without = fitted(rows), fitted(rows[~is_copy])
    assert scatter(found)["mean"] == pytest.approx(scatter(without)["mean"], abs=0.02)
    as_in_the_paper = fitted(rows, tbwiv.ModelSpec(approach="linear"))
    assert "This model counts" in the_one(caveats(as_in_the_paper), Caution.CARRIED_FORWARD).fact


@pytest.mark.parametrize("sd", [0.3, 0.01])
def test_a_very_precise_marker_gives_its_true_ratio(sd):
    fit = fitted(clinic(sd=sd, effect=0.5))
    assert not fit.convergence.problems
    assert scatter(fit)["mean"] == pytest.approx(0.45, abs=3 * scatter(fit)["sd"])
    assert scatter(fit)["lower"] > 0


def test_a_ceiling_gives_an_estimate_under_the_learned_noise_and_else_is_named(harmful, tmp_path):
    rows = clinic(effect=0.5)
    rows["y"] = (rows["y"] / 2).round().clip(upper=62)
    found = scatter(fitted(rows))
    assert found["mean"] == pytest.approx(scatter(harmful)["mean"], abs=2 * found["sd"])

    rows.to_csv(tmp_path / "rows.csv")
    roles = [f"--{role}={column}" for role, column in COLUMNS.items()]
    model = ["--engine=laplace", "--approach=linear", "--wiv=none", "--with=residual"]
    refused = run("fit", tmp_path / "rows.csv", *roles, *model)
    assert refused.exit_code != 0
    assert "The marker has a ceiling" in refused.stderr
    assert "--noise learned" in refused.stderr


def test_a_factorisation_that_fails_is_a_refusal(monkeypatch):
    def fail(*arguments):
        raise np.linalg.LinAlgError

    monkeypatch.setattr("tbwiv_core.engines.laplace.mode.axes_of", fail)
    with pytest.raises(FitFailure, match="could not be solved"):
        fitted(clinic(60))


@pytest.mark.parametrize("spec", [SCATTER, EVEN], ids=["learned", "subject"])
def test_subjects_who_do_not_differ_in_scatter_get_words_and_no_ratio(spec, harmful):
    fit = fitted(clinic(spread=0), spec)
    assert "no difference between subjects in scatter" in finding(fit)[1]
    assert "multiplies" not in finding(fit)[1]
    assert len(readable_table(fit)) == len(readable_table(harmful)) - 2


def test_fpca_that_leaves_far_more_noise_is_named_and_gives_no_finding(harmful):
    wide = fitted(clinic(level_sd=400, sd=1, effect=0.5), replace(EVEN, approach="fpca"))
    assert Caution.FPCA_MISFIT in codes(caveats(wide))
    assert finding(wide)[0].startswith("No finding")
    usual = tbwiv.fit(tbwiv.simulate(2, n=300).cohort(), tbwiv.ModelSpec(approach="fpca"), INSTANT)
    assert Caution.FPCA_MISFIT not in codes(caveats(usual))


@pytest.mark.slow
def test_the_instant_engine_agrees_with_nuts(harmful):
    sampled = tbwiv.fit(harmful.cohort, SCATTER, tbwiv.Sampling(warmup=300, draws=1000))
    gaps = (harmful.parameters["mean"] - sampled.parameters["mean"]) / sampled.parameters["sd"]
    assert gaps.filter(like="alpha").abs().max() < 0.25


def test_stan_agrees_with_nuts(stan):
    rows = clinic(50, sd=8, effect=0.5, visits=8)
    cohort = cohort_of(rows.assign(y=(rows["y"] / 4).round().clip(lower=26)))
    spec = replace(SCATTER, approach="linear", baseline="weibull", panels=6)
    fits = (
        tbwiv.fit(cohort, spec, tbwiv.Sampling(engine=engine, warmup=300, draws=700))
        for engine in ("builtin", "stan")
    )
    assert agreement(*fits)["errors_apart"].max() < 4


def test_a_saved_fit_forecasts_each_subject_alone_and_from_its_past():
    visits, subjects = trial_tables(200)
    spec, times = replace(SCATTER, wiv="current"), {"landmark": 2, "horizon": 5}
    fit = tbwiv.fit(cohort := trial_cohort(visits, subjects), spec, INSTANT)
    saved = tbwiv.Workspace().fit(cohort, spec, INSTANT)
    risks = tbwiv.predict(fit, visits[visits["id"] < 5], subjects=subjects[:5], **times).risks
    one = visits[(visits["id"] == 3) & (visits["year"] <= 2)]
    alone = tbwiv.predict(saved, one, subjects=subjects[3:4], **times).risks
    assert alone["risk"][0] == pytest.approx(risks["risk"][3], rel=1e-4)


def test_methods_describe_the_noise_and_its_priors(harmful):
    text = " ".join(methods(Report("study", [harmful])))
    assert "a pattern that was learned from the readings alone" in text
    assert "N(0, 0.5²) on each log hazard ratio per SD" in text


def test_the_app_gives_it_to_our_approaches_only_and_scripts_to_none():
    specs = model_grid(["learned", "adaptive", "pspline", "fpca"], ["current"])
    assert [spec.noise for spec in specs] == ["learned", "learned", "common", "common"]
    assert tbwiv.ModelSpec(approach="learned").noise == "common"
    assert SCATTER.yardstick.noise == "learned"
