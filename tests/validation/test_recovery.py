import pytest

import tbwiv_core as tbwiv


@pytest.mark.parametrize("case", [1, 2])
@pytest.mark.parametrize("approach", ["pspline", "fpca"])
def test_true_values_are_within_three_posterior_sds(case, approach):
    study = tbwiv.simulate(case, wiv="current", n=1000)
    spec = tbwiv.ModelSpec(approach=approach, wiv="current", baseline="weibull")
    table = tbwiv.fit(
        study.cohort(), spec, tbwiv.Sampling(warmup=200, draws=400, extend=1)
    ).parameters
    for name in ("gamma[w]", "alpha_level", "alpha_wiv"):
        assert table.loc[name, "mean"] == pytest.approx(
            study.truth[name], abs=3 * table.loc[name, "sd"]
        )
