"""Days or years, litres or millilitres: the same conclusions."""

from dataclasses import replace

import numpy as np
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.engines.kernels.compiled import Density
from tbwiv_core.engines.kernels.coordinates import plain_coordinates
from tbwiv_core.engines.kernels.packed_data import pack
from tbwiv_core.engines.kernels.smre_transform import NO_TRANSFORM
from tbwiv_core.model.design import Design
from tbwiv_core.model.joint import JointModel
from tbwiv_core.wording.findings import finding
from tests.support.models import every_model

DAYS, MILLI = 365.25, 1000


def in_other_units(study):
    visits = study.visits.assign(
        time=study.visits["time"] * DAYS, marker=study.visits["marker"] * MILLI
    )
    subjects = study.subjects.copy()
    subjects[subjects.columns.intersection(["entry", "followup", "entry_decades"])] *= DAYS
    return replace(study, visits=visits, subjects=subjects)


@pytest.fixture(scope="module")
def cohorts():
    study = tbwiv.simulate(3, n=150)
    return study.cohort(), in_other_units(study).cohort()


@every_model
def test_the_posterior_on_the_models_scale_is_the_same(approach, wiv, cohorts):
    values = []
    for cohort, window in zip(cohorts, (2, 2 * DAYS), strict=True):
        spec = tbwiv.ModelSpec(approach=approach, wiv=wiv, window=window)
        packed = pack(Design.of(cohort, JointModel.of(cohort, spec)))
        density = Density(packed, plain_coordinates(packed, NO_TRANSFORM))
        values.append(density(np.random.default_rng(0).normal(0, 0.2, density.size))[0])
    assert values[1] == pytest.approx(values[0], rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("wiv", "time_power"), [("current", 2), ("cumulative", 1.5)])
def test_reported_values_change_by_their_units_alone(wiv, time_power):
    study, spec = tbwiv.simulate(2, wiv=wiv, n=200), tbwiv.ModelSpec(approach="smre", wiv=wiv)
    study = replace(study, columns=replace(study.columns, covariates=("w",)))
    usual, other = (tbwiv.fit(version.cohort(), spec) for version in (study, in_other_units(study)))
    units = {
        "alpha_level": 1 / MILLI,
        "alpha_wiv": DAYS**time_power / MILLI,
        "alpha_wiv_per_sd": 1,
        "gamma[w]": 1,
        "beta[w]": MILLI,
        "sigma2": MILLI**2,
    }
    for name, unit in units.items():
        one, two = usual.parameters.loc[name], other.parameters.loc[name]
        error = one["sd"] * np.sqrt(1 / one["ess"] + 1 / two["ess"])
        assert two["mean"] / unit == pytest.approx(one["mean"], abs=4 * error)
    per_day = 2 * usual.cohort.counts["events"] * np.log(DAYS)
    assert other.loo.looic - per_day == pytest.approx(usual.loo.looic, abs=1.5)
    assert finding(other)[0] == finding(usual)[0]
