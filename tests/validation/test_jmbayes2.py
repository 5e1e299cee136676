"""The linear model against JMbayes2 0.6-5, whose posterior means and SDs these are."""

import numpy as np
import pytest

import tbwiv_core as tbwiv
from benchmarks.studies import JMBAYES2, JMBAYES2_TERMS, real_study
from tbwiv_core.fits.posterior import parameter_draws
from tbwiv_core.simulation.examples import pbc
from tests.support.studies import shared_file


def check_against_jmbayes2(cohort, study):
    draws = parameter_draws(tbwiv.fit(cohort, tbwiv.ModelSpec(approach="linear")).inference_data)
    ours = (
        draws["alpha_level"],
        draws[f"gamma[{cohort.hazard_covariates.columns[0]}]"],
        np.sqrt(draws["sigma2"]),
    )
    for values, (mean, sd) in zip(ours, JMBAYES2[study], strict=True):
        assert values.mean() == pytest.approx(mean, abs=0.5 * sd)


@pytest.mark.slow
@pytest.mark.parametrize("study", JMBAYES2)
def test_linear_is_within_half_an_sd(study):
    check_against_jmbayes2(real_study(study, shared_file("data")), study)


def bundled_pbc(**more):
    visits, subjects, columns = pbc()
    roles = tbwiv.Columns(**vars(columns) | {"covariates": ["drug"]} | more)
    subjects = subjects.replace({"drug": {"D-penicillamine": "D-penicil"}})
    return tbwiv.load_cohort(visits, roles, subjects=subjects)


def test_linear_is_within_half_an_sd_on_the_bundled_pbc_study():
    check_against_jmbayes2(bundled_pbc(), "pbc2")


@pytest.mark.slow
@pytest.mark.parametrize("model", JMBAYES2_TERMS)
def test_further_models_are_within_half_an_sd(model):
    spec, roles, references = JMBAYES2_TERMS[model]
    fit = tbwiv.fit(bundled_pbc(**roles), spec)
    assert not fit.convergence.problems
    means = fit.parameters["mean"]
    for name, (mean, sd) in references.items():
        assert means[name] == pytest.approx(mean, abs=0.5 * sd)
