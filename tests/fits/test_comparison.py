from dataclasses import replace

import arviz
import numpy as np
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.cautions.of_fits import pareto_warning
from tbwiv_core.figures.diagnostics import pareto_k
from tbwiv_core.fits.comparison import without_variability
from tbwiv_core.fits.entries import Entry
from tbwiv_core.fits.loo import Loo, survival_loo
from tbwiv_core.fits.names import distinct_labels
from tbwiv_core.wording.endings import looic_cells
from tests.support.fits import as_if_converged


@pytest.mark.filterwarnings("ignore:::arviz")
def test_differences_match_arviz(small_fits):
    """ArviZ sees the log-likelihoods given the effects, so both start from those."""
    terms = [fit.inference_data.log_likelihood["survival"].to_numpy() for fit in small_fits]
    table = tbwiv.compare(
        [
            replace(fit, loo=survival_loo(own.reshape(-1, 80)))
            for fit, own in zip(small_fits, terms, strict=True)
        ]
    ).set_index("id")
    options = {"pointwise": True, "reff": 1, "scale": "deviance"}  # we take draws as independent
    loos = {fit.id: arviz.loo(fit.inference_data, **options) for fit in small_fits}
    expected = arviz.compare(loos, scale="deviance")
    assert list(table.index) == list(expected.index)
    assert table["looic"].to_numpy() == pytest.approx(expected["elpd_loo"], abs=0.01)
    assert table["difference"].to_numpy() == pytest.approx(expected["elpd_diff"], abs=0.01)
    # ArviZ divides the variance by n, and we by n − 1, as R's loo does.
    assert table["difference_se"].to_numpy() == pytest.approx(
        expected["dse"] * (80 / 79) ** 0.5, abs=0.01
    )


@pytest.mark.filterwarnings("ignore:::arviz")
@pytest.mark.parametrize("draws", [100, 500, 3000])
def test_the_threshold_of_pareto_k_is_arvizs(draws):
    rng = np.random.default_rng(0)
    terms = -rng.exponential(np.linspace(0.1, 1, 60), (draws, 60))
    data = arviz.from_dict({"x": np.zeros((1, draws))}, log_likelihood={"y": terms[None]})
    ours, theirs = survival_loo(terms), arviz.loo(data, pointwise=True, reff=1)
    assert ours.high_k == pytest.approx(theirs.good_k)
    assert 0 < ours.unreliable == np.sum(theirs.pareto_k > theirs.good_k)


def test_the_warning_and_the_figure_give_the_limit_that_was_used(small_fits):
    k = np.r_[0.6, np.zeros(79)]
    fit = replace(small_fits[0], loo=Loo(np.ones(80), k, high_k=0.57))
    assert pareto_warning(fit).fact.startswith("Pareto k is above 0.57 for 1 subject of 80")
    assert pareto_k(fit).layout.shapes[0].y0 == 0.57


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda subjects: subjects[1:], "different subjects"),
        (lambda subjects: subjects.assign(event=True), "different outcomes"),
        (
            lambda subjects: subjects.assign(followup=subjects["followup"] * 12),
            "time units differ, by a factor of 12",
        ),
        (lambda subjects: subjects.assign(entry=0.1), "entry or follow-up times differ"),
    ],
)
def test_fits_of_other_outcomes_are_refused_with_the_reason(small_fits, change, reason):
    first, second, _ = small_fits
    other = replace(second, cohort=replace(second.cohort, subjects=change(second.cohort.subjects)))
    with pytest.raises(tbwiv.InputError, match=reason):
        tbwiv.compare([first, other])


def grid_of(fits):
    entries = [Entry.of(as_if_converged(fit)) for fit in fits]
    return looic_cells(entries, as_numbers=True).set_index("Variability")


def test_the_grid_is_definitions_by_approaches(small_fits):
    grid = grid_of(small_fits)
    assert list(grid.index) == ["No variability", "Cumulative curvature"]
    assert list(grid.columns) == ["SMRE", "Linear"]
    assert grid.loc["Cumulative curvature", "SMRE"] == small_fits[1].loo.looic


def test_a_twin_differs_only_in_its_wiv(small_fits):
    bare, cumulative, linear = small_fits
    assert without_variability(cumulative, small_fits) is bare
    assert without_variability(cumulative, [cumulative, linear]) is None


def test_namesakes_are_told_apart_by_their_settings(small_fits):
    fit = small_fits[2]
    again = replace(fit, id="other", sampling=replace(fit.sampling, seed=9))
    assert distinct_labels([fit, again])["other"] == "Linear, no variability (seed 9)"
    assert grid_of([fit, again]).shape == (1, 2)


def test_people_see_every_changed_setting_and_scripts_keep_their_names(small_fits):
    fit = as_if_converged(small_fits[0])
    spec = replace(fit.spec, baseline="weibull", priors=tbwiv.Priors(coefficient_sd=3))
    changed = replace(fit, id="other", model=replace(fit.model, spec=spec))
    settings = "(Weibull baseline; prior of Coefficients: normal SD 3)"
    assert distinct_labels([changed], marked=False)["other"] == f"SMRE, no variability {settings}"
    assert list(grid_of([fit, changed])) == ["SMRE", f"SMRE {settings}"]
    assert list(tbwiv.compare([changed])["model"]) == ["SMRE, no variability"]
