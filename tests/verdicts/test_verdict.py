import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.cli.verdict_json import verdict_json
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.simulation.traps import TRUE_EFFECT, simulate_trap
from tbwiv_core.verdicts import guide
from tbwiv_core.verdicts.disagreement import disagreements, lacks_verdict
from tbwiv_core.verdicts.other_markers import OtherMarkers
from tbwiv_core.verdicts.ratio import Estimate, Ratio
from tbwiv_core.verdicts.reaching import reach_verdict
from tbwiv_core.verdicts.steps import ADJUSTED, KINDS, base_model
from tbwiv_core.wording.findings import ratio_text
from tbwiv_core.workspace.converter import from_saved, to_saved
from tbwiv_core.workspace.importing import import_analysis
from tbwiv_core.workspace.store import Store
from tests.support.cli import OUTCOME, ROLES, run, run_json
from tests.support.clinics import clinic, cohort_of, with_noise
from tests.support.saved import exported, verdicts_of
from tests.support.trial import cohort_of as trial_cohort
from tests.support.trial import trial_tables


@pytest.fixture(scope="module")
def u_shaped():
    return tbwiv.verdict(simulate_trap("u-shape", n=800).cohort())


@pytest.fixture(scope="module")
def pbc_verdict(pbc_cohort):
    return tbwiv.verdict(pbc_cohort)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "other"), [("curvature", "scatter"), ("scatter", "curvature")])
def test_a_true_effect_is_robust_and_of_the_right_kind(kind, other):
    found = tbwiv.verdict(simulate_trap(kind, n=1000).cohort())
    assert found.answers[kind].verdict == "robust"
    for name, truth in {kind: TRUE_EFFECT, other: 0}.items():
        if np.isfinite((each := found.answers[name]).ratio):
            error = np.log(each.upper / each.ratio) / 1.96
            assert np.log(each.ratio) == pytest.approx(truth, abs=3 * error)
    assert found.checks.query("kind == @kind")["holds"].all()
    assert f"More {kind} of marker goes with a higher risk" in found.finding


def test_a_u_shaped_risk_fools_one_model_and_is_named_by_the_verdict(u_shaped):
    assert u_shaped.checks["holds"][0]
    assert u_shaped.curvature.verdict == "fragile"
    assert "does not hold when adjusted for a U-shaped or bent risk." in u_shaped.curvature.reason


def test_rivals_are_tried_singly_only_to_name_a_culprit(u_shaped, pbc_verdict):
    assert "Curvature adjusted for the running mean" in list(u_shaped.checks["name"])
    assert not pbc_verdict.checks["name"].str.contains("for the slope").any()


def test_on_pbc_scatter_rests_on_the_last_readings_and_curvature_is_not_clear(pbc_verdict):
    curvature, scatter = pbc_verdict.answers.values()
    assert (curvature.verdict, scatter.verdict) == ("undetermined", "fragile")
    assert curvature.lower < 1 < curvature.upper
    assert re.search("does not hold [^.]*from past readings without the latest", scatter.reason)


def test_none_rules_out_no_size_that_either_method_allows():
    verdict = tbwiv.verdict(simulate_trap("level", n=600).cohort())
    curvature, past = verdict.curvature, verdict.past["curvature"]
    assert curvature.verdict == "none"
    above, below = map(float, re.search(r"above (\S+) or below (\S+)", curvature.reason).groups())
    widest = max(curvature.upper, past.upper), min(curvature.lower, past.lower)
    assert (above, below) == pytest.approx(widest, abs=0.01)


def test_the_seed_and_the_cores_change_nothing(pbc_verdict):
    assert tbwiv.verdict(pbc_verdict.cohort, seed=7, cores=1).ratios.equals(pbc_verdict.ratios)


def test_the_quick_method_answers_before_any_joint_model(pbc_verdict, monkeypatch):
    def stop(first):
        assert (
            ratio_text(*pbc_verdict.past["scatter"], "95% interval ")
            in first.provisional["scatter"]
        )
        raise KeyboardInterrupt

    monkeypatch.setattr("tbwiv_core.verdicts.joint.JointMethod.estimates", pytest.fail)
    with pytest.raises(KeyboardInterrupt):
        reach_verdict(pbc_verdict.cohort, base_model(), OtherMarkers(), 1, 0, None, None, stop)


def test_a_model_that_fails_is_a_gap_with_its_cause_and_never_no_link(pbc_cohort, monkeypatch):
    def fail(*arguments):
        raise FitFailure("the posterior's mode was not found")

    monkeypatch.setattr("tbwiv_core.engines.laplace.normal.normal_approximation", fail)
    found = tbwiv.verdict(pbc_cohort)
    assert [each.verdict for each in found.answers.values()] == ["undetermined"] * 2
    assert "no estimate when fully adjusted: the posterior's mode" in found.curvature.reason
    why = "the posterior's mode was not found"
    assert verdict_json(found, "id", None)["checks"][0]["why"] == why
    assert from_saved(to_saved(found), tbwiv.Verdict, cohort=pbc_cohort).gaps == found.gaps
    assert list(guide.table(found).iloc[0])[1:] == [f"no estimate: {why}", ""]


def test_it_speaks_of_each_competing_event():
    found = tbwiv.verdict(trial_cohort(*trial_tables(700, bends=0.9)))
    assert found.curvature.verdict == "robust"
    assert found.competing["transplant"]["curvature"].verdict != "robust"
    assert "the competing event (transplant)" in found.finding
    assert "Curvature fully adjusted (status = transplant)" in list(found.checks["name"])
    assert from_saved(to_saved(found), tbwiv.Verdict, cohort=found.cohort).finding == found.finding


def test_scatter_that_only_follows_the_level_is_said_to_and_is_no_finding():
    rows = clinic(spread=0)
    found = tbwiv.verdict(cohort_of(with_noise(rows, np.exp((rows["level"] - 120) / 35))))
    assert found.scatter.verdict == "undetermined"
    assert "cannot be told from that of the level" in found.scatter.reason
    assert np.isnan(found.scatter.ratio)


@pytest.mark.parametrize(("values", "habit"), [(2, "rounded"), (3, "floor"), (5, "floor")])
def test_a_score_with_very_few_values_gets_an_answer(values, habit):
    rows = clinic(200)
    found = tbwiv.verdict(cohort_of(rows.assign(y=pd.qcut(rows["y"], values, labels=False))))
    assert "robust" not in [each.verdict for each in found.answers.values()]
    assert any(habit in notice for notice in found.notices)


def test_a_fit_says_when_the_verdict_or_another_fit_disagrees(u_shaped):
    fooled, wise = (
        tbwiv.fit(u_shaped.cohort, replace(base_model(), terms=terms), INSTANT)
        for terms in ((), ("level-spline",))
    )
    by_verdict, by_fit = disagreements(fooled, [fooled, wise], [u_shaped])
    assert "verdict on curvature is 'fragile'" in by_verdict
    assert f"no clear association under '{wise.spec.label}'" in by_fit
    assert not disagreements(wise, [wise], [u_shaped])
    assert lacks_verdict(fooled, [replace(u_shaped, wiv="cumulative")])
    assert not lacks_verdict(fooled, [u_shaped])


def test_the_adjusted_ratios_have_the_mean_and_spread_of_the_whole_posterior(pbc_verdict):
    fit = tbwiv.fit(pbc_verdict.cohort, ADJUSTED.spec("curvature", base_model()), INSTANT)
    for kind, term in KINDS.items():
        whole = fit.parameters.loc[f"alpha_{term}_per_sd"]
        ratio, _, upper = pbc_verdict.ratios.loc[f"{kind.title()} fully adjusted"]
        assert np.log(ratio) == pytest.approx(whole["mean"], abs=0.5 * whole["sd"])
        assert np.log(upper / ratio) / 1.96 == pytest.approx(whole["sd"], rel=0.2)
        assert pbc_verdict.answers[kind].sd == pytest.approx(fit.sds[f"alpha_{term}"], rel=0.15)


@pytest.mark.parametrize(
    ("past", "expected"),
    [
        ((1.2, 0.9, 1.6), (1.5, 0.9, 1.875)),
        ((2.0, 1.6, 2.5), (1.5, 1.2, 2.5)),
        ((), (1.5, 1.2, 1.875)),
    ],
    ids=["past-lower", "past-higher", "past-missing"],
)
def test_scatters_interval_spans_both_methods_and_curvatures_is_the_joint_models(
    pbc_cohort, monkeypatch, past, expected
):
    """The joint model gives 1.5 (1.2 to 1.875), and past readings give ``past``."""

    def estimate(evidence, kind, step, cause=0):
        return Estimate(Ratio(*past) if step.from_past else Ratio(1.5, 1.2, 1.875), sd=1.0)

    monkeypatch.setattr("tbwiv_core.verdicts.evidence.Evidence.estimate", estimate)
    curvature, scatter = tbwiv.verdict(pbc_cohort).answers.values()
    assert (scatter.ratio, scatter.lower, scatter.upper) == expected
    assert (curvature.ratio, curvature.lower, curvature.upper) == (1.5, 1.2, 1.875)


def test_other_units_give_the_same_verdict():
    rows = clinic(200, effect=0.4)
    in_days = rows.assign(year=365 * rows["year"], exit=365 * rows["exit"], y=10 * rows["y"])
    usual, found = (tbwiv.verdict(cohort_of(each)) for each in (rows, in_days))
    np.testing.assert_allclose(found.ratios, usual.ratios, rtol=0.02)
    assert found.curvature.sd == pytest.approx(10 / 365**2 * usual.curvature.sd, rel=0.02)


def test_a_thin_study_is_undetermined_with_no_joint_model_fitted(monkeypatch):
    monkeypatch.setattr("tbwiv_core.verdicts.joint.JointMethod.estimates", pytest.fail)
    study = simulate_trap("curvature", n=100)
    visits = study.visits.groupby("id").head(3)
    found = tbwiv.verdict(tbwiv.load_cohort(visits, study.columns, subjects=study.subjects))
    assert [each.verdict for each in found.answers.values()] == ["undetermined"] * 2
    assert found.checks.empty
    assert "at least 4 visits a subject" in found.curvature.reason


def test_few_events_are_undetermined_with_the_number_that_would_serve():
    found = tbwiv.verdict(simulate_trap("level", n=60).cohort())
    assert found.curvature.verdict == "undetermined"
    assert "would take about" in found.curvature.reason


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"wiv": "residual"}, "no definition of curvature"), ({"wiv": "window"}, "positive window")],
)
def test_a_question_that_makes_no_sense_is_refused(small_cohort, options, cause):
    with pytest.raises(tbwiv.InputError, match=cause):
        tbwiv.verdict(small_cohort, **options)


def test_the_command_saves_a_verdict_that_heads_the_report_and_travels(tmp_path):
    run_json("simulate", "--trap", "skewed", "--n", 200, "--out", tmp_path)
    data = [tmp_path / "visits.csv", "--subjects", tmp_path / "subjects.csv", *ROLES, *OUTCOME]
    found = run_json("verdict", *data, "--wiv", "window", "--window", 1)
    assert {"finding", "curvature", "scatter", "checks", "simple", "past", "seconds"} <= set(found)
    assert {"verdict", "ratio", "lower", "upper"} <= set(found["curvature"])
    assert {"name", "ratio", "lower", "upper", "holds"} <= set(found["checks"][0])
    assert [row["measure"] for row in found["simple"]] == ["SD", "CV", "ARV", "VIM"]
    assert any("The verdict is therefore for its log" in each for each in found["notices"])
    assert run_json("verdict", *data, "--wiv", "window", "--window", 1) == found
    assert f"Saved as verdict {found['id']}" in (
        run("verdict", *data, "--wiv", "window", "--window", 1).stdout
    )

    fit = run_json("fit", *data, "--approach", "linear", "--engine", "laplace")
    for id in (found["id"], fit["id"]):
        report = tmp_path / f"{id}.html"
        assert run("report", id, "--out", report).exit_code == 0
        body = report.read_text(encoding="utf-8").rpartition("<body>")[2]
        assert body.index("<h2>Conclusion</h2>") == body.index("<h2>")
        assert found["curvature"]["headline"].replace("event.", "event (event = 1).") in body
        assert "--wiv=window --window=1.0" in body
    for kind in ("xlsx", "tex"):
        assert run("report", found["id"], "--out", tmp_path / f"tables.{kind}").exit_code == 0

    (dataset,), other = Store().datasets(), Store(tmp_path / "other")
    moved = import_analysis(other, exported(Store(), dataset), "export").dataset
    assert [each.finding for each in verdicts_of(other, moved)] == [found["finding"]]
    again = tbwiv.Workspace(other.path).verdict(moved.cohort(), wiv="window", window=1)
    assert again.seconds == found["seconds"]

    assert run("delete", found["id"], "--yes").exit_code == 0
    assert "verdicts" not in run_json("list")
