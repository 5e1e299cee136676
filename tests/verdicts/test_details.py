"""Quartiles, splines, risks, subgroups and other markers, against other code and known truths."""

import shlex
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.hazard_regression import PHReg

import tbwiv_core as tbwiv
from tbwiv_core.exploration.incidence import aalen_johansen
from tbwiv_core.report.commands import commands
from tbwiv_core.report.contents import Report
from tbwiv_core.report.document import FORMATS
from tbwiv_core.verdicts import explained
from tbwiv_core.verdicts.details.graded import quartiles, quartiles_at_risk, spline
from tbwiv_core.verdicts.details.incidence import Incidence
from tbwiv_core.verdicts.details.subgroups import groups_of, subgroups, within_groups
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.other_markers import OtherMarkers
from tbwiv_core.verdicts.past.regression import Coefficients, Predictor
from tbwiv_core.verdicts.readings import Readings
from tbwiv_core.verdicts.rule import Grade
from tbwiv_core.verdicts.steps import PAST_ADJUSTED, base_model
from tbwiv_core.workspace.history import History
from tbwiv_core.workspace.importing import import_analysis
from tbwiv_core.workspace.store import Store
from tests.support.cli import run, run_json
from tests.support.clinics import COLUMNS, clinic, cohort_of, with_noise
from tests.support.saved import exported, verdicts_of
from tests.support.wards import ward_cohort, ward_tables


def evidence_of(cohort):
    return Evidence(Readings(cohort), base_model())


@pytest.fixture(scope="module")
def evidence():
    return evidence_of(cohort_of(clinic(300, effect=0.6), covariates="male"))


def by_statsmodels(regression, name):
    """Each risk set is a stratum. The rivals' priors are held as offsets, which it has none of."""
    sets, fitted = regression.sets, regression.coefficients()
    others = {other: each for other, each in regression.predictors.items() if other != name}
    offset = sum(each.values @ fitted[other].mean for other, each in others.items())
    is_case = np.isin(np.arange(len(sets.subject)), sets.starts)
    own = regression.predictors[name].values
    return PHReg(2.0 - is_case, own, is_case, strata=sets.set_of_row, offset=offset).fit().params


def test_quartiles_agree_with_statsmodels_on_the_same_rows(evidence):
    regression = evidence.past.regression(evidence.adjusted_model)
    quartile = quartiles_at_risk(regression.predictors["residual"].values[:, 0], regression.sets)
    assert np.bincount(quartile) / len(quartile) == pytest.approx([0.25] * 4, abs=0.01)
    swapped = regression.replacing({"residual": Predictor(np.eye(4)[quartile, 1:])})
    ours = quartiles(evidence, "scatter").rows["ratio"].to_numpy()
    assert np.log(ours) == pytest.approx([0, *by_statsmodels(swapped, "residual")], abs=0.005)
    assert ours[-1] > 2


def test_subgroups_and_their_errors_agree_with_statsmodels_on_the_same_rows(evidence):
    groups = groups_of(evidence.readings.cohort, "male")
    regression = within_groups(evidence, "residual", groups.cat.codes.to_numpy(int), np.arange(2))
    found, sd = subgroups(evidence, groups)["scatter"], evidence.past.term_sd("residual")
    theirs = by_statsmodels(regression, "residual")
    assert np.log(found.rows["ratio"].to_numpy()) == pytest.approx(theirs * sd, abs=0.005)

    sets, kept = regression.sets, ("residual", "level")
    plain = replace(
        regression, predictors={k: Predictor(regression.predictors[k].values) for k in kept}
    )
    is_case = np.isin(np.arange(len(sets.subject)), sets.starts)
    whole = PHReg(2.0 - is_case, plain.matrix, is_case, strata=sets.set_of_row).fit()
    contrast = np.array([[1.0, -1, 0, 0]])
    wald = whole.wald_test(contrast, scalar=True).pvalue
    assert plain.fitted().wald_p(contrast) == pytest.approx(wald, abs=0.005)


def test_the_spline_follows_a_straight_truth_in_the_users_units(evidence):
    found, ratio = spline(evidence, "scatter"), evidence.estimate("scatter", PAST_ADJUSTED)
    rows = found.rows
    line = ratio.ratio.ratio ** ((rows["value"] - rows["value"][10]) / ratio.sd)
    assert (line.between(rows["lower"], rows["upper"])).all()
    assert rows["value"][10] == pytest.approx(3, rel=0.15)


def competing_risks(n, rng):
    x = rng.standard_normal((n, 1))
    times = np.c_[rng.uniform(2, 9, n), rng.exponential(8 / np.exp(x * [0.7, -0.4]))]
    return x, times.min(axis=1), times.argmin(axis=1)


def test_risks_say_so_if_their_quartiles_hardly_overlap_in_level():
    """Here a curve's bend is most of its level, and scatter has nothing to do with either."""
    rows = clinic(300, sd=1.0, level_sd=0.0)
    rows["level"] = (
        120 + np.random.default_rng(0).gamma(4, 0.2, 300)[rows["id"]] * rows["year"] ** 2
    )
    verdict = tbwiv.verdict(cohort_of(with_noise(rows)))
    assert "hardly overlap in level" in explained.risks(verdict, "curvature")
    assert "still differ" in explained.examples(verdict, "curvature")
    assert "overlap" not in explained.risks(verdict, "scatter")
    assert "about the same level" in explained.examples(verdict, "scatter")


def test_with_no_covariates_the_incidence_is_aalen_and_johansens():
    x, exits, cause = competing_risks(2000, np.random.default_rng(0))
    nothing = [Coefficients(np.zeros(1), np.zeros((1, 1)))] * 2
    incidence = Incidence(np.linspace(0, 6, 61), exits, cause, 0 * cause, x, nothing)
    risk, error = incidence.standardised_risk(x)
    _, estimate, lower, upper = (
        aalen_johansen(0 * exits, exits, cause, 1).query("time <= 6").iloc[-1]
    )
    assert risk[-1] == pytest.approx(estimate, abs=0.001)
    assert error[-1] == pytest.approx((upper - lower) / 3.92, rel=0.03)


def test_a_standardised_risk_is_the_closed_forms_with_the_error_of_finite_differences():
    x, exits, cause = competing_risks(6000, np.random.default_rng(0))

    def at(first, second, variance=0.0):
        models = [Coefficients(np.array([b]), np.full((1, 1), variance)) for b in (first, second)]
        incidence = Incidence(np.linspace(0, 6, 61), exits, cause, np.arange(6000) % 2, x, models)
        return [each[-1] for each in incidence.standardised_risk(np.ones_like(x))]

    (risk, error), rates = at(0.7, -0.4), np.exp([0.7, -0.4]) / 8
    assert risk == pytest.approx(
        rates[0] / rates.sum() * -np.expm1(-6 * rates.sum()), abs=3 * error
    )
    slopes = [(at(0.7 + a, b - 0.4)[0] - risk) / 1e-5 for a, b in 1e-5 * np.eye(2)]
    assert at(0.7, -0.4, 1.0)[1] ** 2 - error**2 == pytest.approx(
        np.sum(np.square(slopes)), rel=0.05
    )


def test_an_effect_in_one_half_is_an_interaction_and_a_tiny_group_has_no_ratio():
    rows = pd.concat([clinic(500, effect=0.8), clinic(500, seed=2).eval("id = id + 500")])
    group = pd.Series(np.repeat(["a", "b", "c"], [500, 494, 6]), name="site").drop(7)
    cohort = cohort_of(rows)
    found = subgroups(evidence_of(cohort), groups_of(cohort, group))["scatter"]
    assert found.p < 0.001
    assert found.rows["subjects"].tolist() == [499, 494, 6]
    assert found.rows["ratio"].isna().tolist() == [False, False, True]


def test_another_markers_level_is_from_its_past_and_on_this_markers_clock():
    tests, patients, _ = ward_tables(60)
    is_early = tests.groupby(["Hospital no", "Analyte"]).cumcount() < 2
    tests = tests[~(is_early & (tests["Analyte"] == "Sodium"))]
    cohort, other = (
        ward_cohort(tests, patients, start=None, where=f"Analyte={name}")
        for name in ("Potassium", "Sodium")
    )
    others = OtherMarkers.of(cohort, [other])
    levels = others.levels.reset_index()
    nearest = pd.merge_asof(
        levels.sort_values("time"),
        cohort.visits.sort_values("time"),
        on="time",
        by="subject",
        tolerance=1e-6,
        direction="nearest",
    )
    assert nearest["marker"].notna().all()
    assert levels["time"].min() > 0.5
    assert (others.added_to(cohort).varying.groupby("subject").first() == 0).all(axis=None)
    assert "no reading of Value" in others.notices(cohort)[0].fact
    with pytest.raises(tbwiv.InputError, match="is the marker in question"):
        OtherMarkers.of(cohort, [cohort])


@pytest.mark.slow
def test_a_stand_in_loses_its_link_and_the_command_in_the_report_repeats_it(tmp_path, monkeypatch):
    """The hazard follows ``sd``, which is another marker's level and about this one's scatter."""
    rows, rng = clinic(1600, effect=0.7), np.random.default_rng(0)
    rows = with_noise(rows, rng.lognormal(0, 0.3, 1600)[rows["id"]])
    rows.assign(urea=rng.normal(rows["sd"], 0.2)).to_csv(tmp_path / "clinic.csv", index=False)
    monkeypatch.chdir(tmp_path)
    flags = [f"--{role}={column}" for role, column in COLUMNS.items()]
    found = run_json("verdict", "clinic.csv", *flags, "--adjust-marker=urea", "--by=male")
    before, after = (np.log(found[key]["scatter"]["ratio"]) for key in ("unadjusted", "past"))
    assert abs(after) < before / 2 > 0.15
    assert found["scatter"]["verdict"] != "robust"
    assert found["scatter"]["headline"].endswith(", adjusted for urea.")
    assert [row["level"] for row in found["subgroups"]["scatter"]["rows"]] == [
        "male = 0",
        "male = 1",
    ]
    assert len(found["quartiles"]["scatter"]) == 4
    assert {row["group"] for row in found["risks"]["scatter"]["rows"]} == {"low", "high"}
    assert "no marker 'uria'" in run("verdict", "clinic.csv", *flags, "--adjust-marker=uria").stderr

    store = Store(tmp_path / "elsewhere")
    question = import_analysis(store, exported(Store(), Store().datasets()[0]), "copy")
    dataset = question.dataset
    (verdict,) = verdicts_of(store, dataset)
    report = Report(
        "study", [], dataset.files, verdict=verdict, history=History.of(store, question)
    )
    assert run_json(*shlex.split(commands(report)[0])[1:])["id"] == found["id"]
    page = FORMATS["html"](replace(report, subject_level=True)).decode()
    for text in (
        "So the adjustment removes",
        "interaction with male",
        "Real subjects of the lowest and the highest quartile",
    ):
        assert text in page

    robust = replace(verdict.drafts["scatter"], verdict=Grade.ROBUST)
    for sentence in (explained.graded, explained.risks):
        assert "not a finding" in sentence(verdict, "scatter")
        assert "finding" not in sentence(replace(verdict, drafts={"scatter": robust}), "scatter")
