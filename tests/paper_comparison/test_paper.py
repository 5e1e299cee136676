"""The paper's 13 models, from Python and the command line."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.data.defaults import usual_window
from tbwiv_core.engines.sampling import AUTOMATIC
from tbwiv_core.figures.estimates import looic_differences
from tbwiv_core.fits.entries import Entry
from tbwiv_core.fits.identification import Unidentified
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.sharing import shared_model
from tbwiv_core.paper_comparison import preview
from tbwiv_core.paper_comparison.fitting import fit_together
from tbwiv_core.paper_comparison.models import papers_models
from tbwiv_core.paper_comparison.table import PaperComparison
from tbwiv_core.wording.endings import looic_cells, reasons
from tbwiv_core.workspace.store import Store
from tests.support.cli import OUTCOME, ROLES, run, run_json
from tests.support.clinics import clinic, cohort_of
from tests.support.studies import hardly_bending

CURVATURES = ("current", "window", "cumulative")
MODELS = {
    *product(("pspline", "fpca", "smre"), ("none", *CURVATURES)),
    ("location-scale", "residual"),
}


@pytest.fixture
def table_with(pbc_fit):
    """A table of copies of one fit. A change is a gain with its SE, or why there is none."""
    subjects = len(pbc_fit.loo.pointwise)
    swing = np.resize([1, -1], subjects) / np.sqrt(subjects)

    def entry(spec, change):
        if isinstance(change, str) and not isinstance(change, Unidentified):
            return Entry(spec.label, spec, stop=change)
        fit = replace(pbc_fit, id=spec.label, model=replace(pbc_fit.model, spec=spec))
        if isinstance(change, Unidentified):
            return Entry.of(replace(fit, unidentified=change))
        gain, se = change
        pointwise = fit.loo.pointwise - gain / subjects + se * swing
        return Entry.of(replace(fit, loo=replace(fit.loo, pointwise=pointwise)))

    def entries(changes):
        specs = papers_models(pbc_fit.cohort)
        return [entry(spec, changes.get((spec.approach, spec.wiv), (0, 0))) for spec in specs]

    return entries


def test_the_models_are_the_papers_with_its_priors_and_noise(pbc_cohort):
    specs = papers_models(pbc_cohort, 2)
    assert len(specs) == 13
    assert set(specs) == {tbwiv.ModelSpec(approach=a, wiv=w, window=2) for a, w in MODELS}


def test_the_window_is_round_and_follows_the_visits_and_the_unit_of_time(pbc_cohort):
    rows = clinic(60)
    in_days = rows.assign(year=365 * rows["year"], exit=365 * rows["exit"])
    assert [usual_window(cohort_of(each)) for each in (rows, in_days)] == [1, 500]
    assert usual_window(pbc_cohort) == 1
    assert usual_window(hardly_bending(60, times=[0, 2, 4, 6, 8])) == 2  # no less than a gap


def test_models_share_a_basis_only_if_it_is_the_same(small_cohort):
    spec = tbwiv.ModelSpec(approach="fpca")
    first, twin = (shared_model(small_cohort, each) for each in (spec, spec.without_wiv()))
    fewer = shared_model(small_cohort, replace(spec, pve=0.5))
    assert twin.trajectory is first.trajectory
    assert not twin.has_wiv
    assert (
        fewer.trajectory.effect_count
        == JointModel.of(small_cohort, fewer.spec).trajectory.effect_count
    )
    assert fewer.trajectory.effect_count < first.trajectory.effect_count


@pytest.mark.parametrize(
    ("gain", "se", "helps"),
    [(30, 10, True), (30, 13, False), (7, 1, False), (-30, 5, False)],
)
def test_curvature_helps_only_by_a_gain_that_allows_for_nine_tries(table_with, gain, se, helps):
    """One in twenty, shared among nine, is 2.54 standard errors."""
    result = PaperComparison(table_with({("fpca", "window"): (gain, se)}), 0)
    row = result.gains.set_index(["approach", "wiv"]).loc["fpca", "window"]
    assert [row["gain"], row["se"]] == pytest.approx([gain, se], rel=0.01)
    assert (len(result.gains), row["clear"], result.helps) == (9, helps, helps)
    assert result.finding.startswith("Curvature improves") == helps


def test_a_model_that_is_not_ranked_has_no_figures_and_is_no_lack_of_a_finding(table_with):
    entries = table_with(
        {("smre", "current"): Unidentified.TWO_SIGNS, ("fpca", "none"): "The time ran out."}
    )
    result = PaperComparison(entries, 0)
    last = result.fits.tail(2)
    assert set(last["state"]) == {"not identified", "unfinished"}
    assert last[["looic", "difference", "z"]].isna().all(axis=None)
    assert result.gains["gain"].count() == 5
    assert result.finding.startswith("So far")
    cells = looic_cells(entries).set_index("Variability")
    assert cells["SMRE"]["Current curvature"] == "not identified"
    assert cells["FPCA"]["No variability"] == "unfinished"
    assert ("FPCA, no variability", "The time ran out.") in reasons(entries)
    with pytest.raises(tbwiv.InputError, match="The time ran out"):
        result.fit("fpca", "none")


def test_the_table_the_chart_and_the_sentences_tell_models_apart_by_one_rule(table_with):
    """The others are 30 above the lowest with an SE of 10, but for one with 13 and one 7 above."""
    changes = {("fpca", "current"): (30, 10), ("smre", "none"): (0, -3)}
    changes |= {("pspline", "none"): (23, 9), ("location-scale", "residual"): (-5, 0)}
    entries = table_with(changes)
    close = {"SMRE, no variability", "P-spline, no variability"}
    bars = looic_differences(entries).layout.meta
    reach_zero = {name for name, low in zip(bars["label"], bars["lower"], strict=True) if low < 0}
    cells = looic_cells(entries).set_index("Variability").stack()
    marked = {
        f"{approach}, {wiv.lower()}" for wiv, approach in cells[cells.str.contains("≈")].index
    }
    assert reach_zero == marked == close

    finding = PaperComparison(entries, 0).finding
    assert "apart from P-spline, no variability, or from SMRE, no variability." in finding
    assert finding.endswith(
        "fits clearly worse than the best with curvature (35.0 higher, SE 10.0)."
    )


def test_one_models_failure_stops_no_other(small_cohort, small_fits):
    def fit_one(spec, progress):
        if spec.wiv == "cumulative":
            raise FitFailure("it broke")
        return next(fit for fit in small_fits if fit.spec == spec)

    specs = [fit.spec for fit in small_fits]
    result = fit_together(small_cohort, specs, AUTOMATIC, fit_one, None)
    assert result.fit("linear", "none") is small_fits[2]
    assert "it broke" in result.fits.set_index("wiv")["why"]["cumulative"]
    assert result.finding.startswith("There is no conclusion")


def test_stopping_it_stops_every_model(small_cohort):
    def stop(stage, fraction):
        raise KeyboardInterrupt

    workspace = tbwiv.Workspace()
    with pytest.raises(KeyboardInterrupt):
        workspace.paper(small_cohort, progress=stop)
    assert not Store().queue()
    assert len(workspace.fit_ids()) < 13


@pytest.mark.parametrize(("option", "cause"), [("budget", "budget"), ("window", "positive window")])
def test_a_budget_or_window_of_zero_is_refused(small_cohort, option, cause):
    with pytest.raises(tbwiv.InputError, match=cause):
        tbwiv.paper(small_cohort, **{option: 0})


def test_the_preview_tells_well_measured_curvature_from_poorly_measured():
    clear, noisy = (cohort_of(clinic(200, sd=sd)) for sd in (0.5, 12))
    assert preview.curvature_reliability(clear) > 0.5 > preview.curvature_reliability(noisy)
    assert "may not be identified" in preview.how_well_measured(noisy, 0.1)
    sparse = hardly_bending(60, times=[0, 1, 2, 4])
    assert "will not be identified" in preview.how_well_measured(sparse, np.nan)


@pytest.mark.slow
def test_the_command_leaves_models_unfinished_and_then_goes_on_to_a_whole_table(tmp_path):
    run("simulate", "--case=2", "--wiv=cumulative", "--n=200", "--out", tmp_path)
    data = [tmp_path / "visits.csv", "--subjects", tmp_path / "subjects.csv", *ROLES, *OUTCOME]
    cut = run_json("paper", *data, "--budget=1e-9")
    assert [row["state"] for row in cut["fits"]] == 13 * ["unfinished"]
    assert (cut["helps"], {row["gain"] for row in cut["gains"]}) == (False, {None})

    whole = run_json("paper", *data, "--budget=3000")
    assert {row["id"] for row in whole["fits"]} == {row["id"] for row in cut["fits"]}
    assert {(row["approach"], row["wiv"]) for row in whole["fits"]} == MODELS
    assert all(row["state"] != "unfinished" and row["why"] for row in whole["fits"])
    ranked = [row for row in whole["fits"] if row["ranked"]]
    compared = run_json("compare", *(row["id"] for row in ranked))["fits"]
    assert all(
        theirs.items() <= ours.items() for ours, theirs in zip(ranked, compared, strict=True)
    )

    by_model = {(row["approach"], row["wiv"]): row for row in ranked}
    (gain,) = (
        row for row in whole["gains"] if (row["approach"], row["wiv"]) == ("fpca", "current")
    )
    assert gain["gain"] == pytest.approx(
        by_model["fpca", "none"]["looic"] - by_model["fpca", "current"]["looic"]
    )
    alone = run_json("fit", *data, "--approach=fpca", "--engine=auto")
    assert (alone["id"], alone["state"]) == (by_model["fpca", "current"]["id"], "ranked")
    assert alone["parameters"] == by_model["fpca", "current"]["parameters"]
    assert whole["finding"] in run("paper", *data).stdout
