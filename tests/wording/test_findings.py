from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.cautions.of_fits import caveats, pareto_warning
from tbwiv_core.cautions.of_models import model_advice
from tbwiv_core.common.codes import Caution
from tbwiv_core.fits.entries import Entry
from tbwiv_core.fits.exports import csv_bytes
from tbwiv_core.fits.loo import Loo
from tbwiv_core.wording import findings, ranking
from tests.support.fits import as_if_converged, with_association
from tests.support.notices import codes


def judgements(fits):
    return list(ranking.gains_table(list(map(Entry.of, fits)))["By the rule"])


@pytest.mark.parametrize(
    ("means", "headline"),
    [
        ([0.5, 0.5], "More variable log bilirubin goes with a higher risk"),
        ([-0.5, -0.5], "More variable log bilirubin goes with a lower risk"),
        ([0.1, 0.1], "No clear link"),
        ([0.5, 0.9], "No finding yet"),
    ],
)
def test_the_headline_follows_the_interval_and_convergence(pbc_fit, means, headline):
    assert findings.finding(with_association(pbc_fit, means))[0].startswith(headline)


def test_chains_of_opposite_sign_are_called_unidentified(pbc_fit):
    assert caveats(with_association(pbc_fit, [0.5, -0.5]))[0].code == Caution.OPPOSITE_SIGNS


def test_long_chains_that_wander_between_signs_are_called_unidentified(pbc_fit):
    fit = replace(with_association(pbc_fit, [0, 0]), iterations_per_draw=16)
    fit.inference_data.posterior["alpha_wiv"].values += np.repeat([0.5, -0.5], 750)
    assert caveats(fit)[0].code == Caution.OPPOSITE_SIGNS


def test_a_ratio_pinned_at_one_is_not_taken_for_no_effect(pbc_fit):
    fit = with_association(pbc_fit, [0, 0], sd=0.001)
    assert findings.finding(fit)[0].startswith("These data cannot tell")
    assert caveats(fit)[0].code == Caution.NO_SPREAD


def test_five_visit_times_give_no_claim_about_variability(pbc_fit):
    visits = pbc_fit.cohort.visits
    coarse = replace(
        pbc_fit.cohort, visits=visits.assign(time=visits["time"].round().clip(upper=4))
    )
    fit = replace(with_association(pbc_fit, [0.5, 0.5]), cohort=coarse)
    assert findings.finding(fit)[0].startswith("These data cannot tell")
    assert caveats(fit)[0].code == Caution.WEAK_CURVATURE
    assert "only 5 distinct visit times" in caveats(fit)[0].fact


def test_cumulative_curvature_carries_the_papers_advice(small_fits):
    assert Caution.CUMULATIVE_BIAS in codes(caveats(small_fits[1]))


@pytest.mark.parametrize(
    ("approach", "wiv", "case", "expected"),
    [
        ("adaptive", "cumulative", 2, [Caution.SLOW_BENDS_ONLY]),
        ("adaptive", "none", 2, []),
        ("pspline", "cumulative", 3, [Caution.CUMULATIVE_BIAS, Caution.PSPLINE_WITH_DELAYED_ENTRY]),
        ("pspline", "current", 2, []),
        ("pspline", "none", 3, []),
    ],
)
def test_advice_follows_the_model_and_the_data(approach, wiv, case, expected):
    spec = tbwiv.ModelSpec(approach=approach, wiv=wiv)
    advice = model_advice(tbwiv.simulate(case, n=30).cohort(), spec)
    assert codes(advice) == expected


@pytest.mark.parametrize(
    ("gain", "noise", "verdict"),
    [
        (0.5, 0.5, "a clear gain"),
        (-0.5, 0.5, "a clear loss"),
        (0.5, 9, "no clear"),
        (0.02, 0.001, "no clear"),
    ],
)
def test_a_gain_is_clear_only_if_it_is_large_and_beyond_its_error(small_fits, gain, noise, verdict):
    bare, cumulative, _ = small_fits
    pointwise = bare.loo.pointwise - gain + noise * np.resize([1, -1], 80)
    better = replace(cumulative, loo=Loo(pointwise, bare.loo.pareto_k))
    assert verdict in judgements([bare, better])[0]


def test_high_pareto_ks_are_counted_for_each_fit_in_one_warning(small_fits):
    none, one, three = (
        replace(fit, loo=Loo(fit.loo.pointwise, np.where(np.arange(80) < high, 0.8, 0.1)))
        for fit, high in zip(small_fits, (0, 1, 3), strict=True)
    )
    assert pareto_warning(none) is None
    assert "for 1 subject of 80." in pareto_warning(one).fact
    assert f"subjects: 1 under {one.spec.label}; 3 under {three.spec.label}. " in (
        str(pareto_warning(none, one, three))
    )


@pytest.mark.parametrize(
    ("ratios", "text"),
    [
        ((1.253, 1.056, 1.477), "1.25 (1.06 to 1.48)"),
        ((0.9591, 0.9512, 0.9668), "0.959 (0.951 to 0.967)"),
        ((2e9, 3.14159, 4e18), "2e+09 (3.14 to 4e+18)"),
    ],
)
def test_a_ratio_has_the_digits_that_its_interval_needs(ratios, text):
    assert findings.ratio_text(*ratios) == text


def test_an_association_that_leans_on_its_prior_says_so(pbc_fit):
    vague = replace(pbc_fit.draws, alpha=50 * pbc_fit.draws.alpha)
    fit = replace(with_association(pbc_fit, [0.1, 0.1]), draws=vague)
    assert findings.finding(fit)[0].startswith("These data cannot tell")
    assert caveats(fit)[0].code == Caution.PRIOR_PULLS
    assert not caveats(pbc_fit)


def test_downloads_hold_no_formulas():
    table = pd.DataFrame({"=name": ["=1+1", "@x", "plain"], "value": [-1.5, 2, 3]})
    assert csv_bytes(table).decode("utf-8-sig").split() == [
        "'=name,value",
        "'=1+1,-1.5",
        "'@x,2.0",
        "plain,3.0",
    ]


def test_no_gain_is_called_clear_before_both_fits_have_converged(pbc_fit):
    worse = Loo(pbc_fit.loo.pointwise + 1, pbc_fit.loo.pareto_k)
    bare = replace(pbc_fit.model, spec=pbc_fit.spec.without_wiv())
    twin = replace(pbc_fit, id="twin", model=bare, loo=worse)
    assert judgements([pbc_fit, twin]) == ["a clear gain"]
    fits = [with_association(pbc_fit, [0.5, 0.9]), twin]
    headline, _ = ranking.conclusion(list(map(Entry.of, fits)))
    assert (headline, judgements(fits)) == ("There is no conclusion on curvature yet.", [])


def test_a_narrow_winner_among_many_models_is_not_told_apart(small_fits):
    fit, rng = small_fits[0], np.random.default_rng(0)

    def variant(gain):
        pointwise = fit.loo.pointwise + rng.normal(-gain, 0.5, 80)
        return as_if_converged(replace(fit, loo=Loo(pointwise, fit.loo.pareto_k)))

    alike = [variant(0) for _ in range(8)]
    narrow, wide = (
        ranking.conclusion(list(map(Entry.of, fits)))[0] for fits in (alike, [*alike, variant(1)])
    )
    assert "but cannot be told apart from" in narrow
    assert wide.endswith("clearly below the rest.")


def test_a_protective_association_under_the_papers_pspline_is_doubted(pbc_fit):
    found = caveats(with_association(pbc_fit, [-0.5, -0.5]))
    assert Caution.PROTECTIVE_PSPLINE in codes(found)
