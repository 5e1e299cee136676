import io
from dataclasses import replace

import numpy as np
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.judging.plan import ADJUSTED, plain_model
from tbwiv_core.simulation.traps import TRUE_EFFECT, simulate_trap
from tbwiv_core.wording.disagreement import disagreements, lacks_verdict
from tbwiv_core.workspace.archive import analysis_bytes, import_analysis
from tbwiv_core.workspace.store import Store
from tests.support.cli import OUTCOME, ROLES, run, run_json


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
    assert "does not hold beside a U-shaped or bent risk." in u_shaped.curvature.reason


def test_a_fit_says_when_the_verdict_or_another_fit_disagrees(u_shaped):
    fooled, wise = (
        tbwiv.fit(u_shaped.cohort, replace(plain_model(), terms=terms), INSTANT)
        for terms in ((), ("level-spline",))
    )
    by_verdict, by_fit = disagreements(fooled, [fooled, wise], [u_shaped])
    assert "verdict on curvature is 'fragile'" in by_verdict
    assert f"no clear association under '{wise.spec.label}'" in by_fit
    assert not disagreements(wise, [wise], [u_shaped])
    assert lacks_verdict(fooled, [replace(u_shaped, wiv="cumulative")])
    assert not lacks_verdict(fooled, [u_shaped])


def test_the_adjusted_ratios_have_the_mean_and_spread_of_the_whole_posterior(pbc_verdict):
    fit = tbwiv.fit(pbc_verdict.cohort, ADJUSTED.spec("curvature", plain_model()), INSTANT)
    for term, answer in zip(("wiv", "residual"), pbc_verdict.answers.values(), strict=True):
        whole = fit.parameters.loc[f"alpha_{term}_per_sd"]
        assert np.log(answer.ratio) == pytest.approx(whole["mean"], abs=0.5 * whole["sd"])
        assert np.log(answer.upper / answer.ratio) / 1.96 == pytest.approx(whole["sd"], rel=0.2)
        assert answer.sd == pytest.approx(fit.sds[f"alpha_{term}"], rel=0.15)


def test_other_units_give_the_same_verdict(pbc_verdict):
    cohort = pbc_verdict.cohort
    visits, subjects = cohort.visits, cohort.subjects
    in_days = replace(
        cohort,
        visits=visits.assign(time=365 * visits["time"], marker=10 * visits["marker"]),
        subjects=subjects.assign(followup=365 * subjects["followup"]),
    )
    found = tbwiv.verdict(in_days)
    np.testing.assert_allclose(found.ratios[:-4], pbc_verdict.ratios[:-4], rtol=0.02)
    assert found.curvature.sd == pytest.approx(10 / 365**2 * pbc_verdict.curvature.sd, rel=0.02)


def test_a_thin_study_is_undetermined_with_no_joint_model_fitted(monkeypatch):
    monkeypatch.setattr("tbwiv_core.judging.trial.estimates", pytest.fail)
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
    assert {"finding", "curvature", "scatter", "checks", "simple", "seconds"} <= set(found)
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
        assert found["curvature"]["headline"] in body
        assert "--wiv=window --window=1.0" in body
    for kind in ("xlsx", "tex"):
        assert run("report", found["id"], "--out", tmp_path / f"tables.{kind}").exit_code == 0

    (dataset,), other = Store().datasets(), Store(tmp_path / "other")
    moved = import_analysis(other, io.BytesIO(analysis_bytes(Store(), dataset)), "export")
    assert [each.finding for each in other.verdicts(moved, moved.cohort())] == [found["finding"]]
    again = tbwiv.Workspace(other.path).verdict(moved.cohort(), wiv="window", window=1)
    assert again.seconds == found["seconds"]

    assert run("delete", found["id"], "--yes").exit_code == 0
    assert "verdicts" not in run_json("list")
