"""SMRE's mirror image, in which curvature has the opposite association."""

import numpy as np
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.engines.builtin.sampler import NutsSampler
from tbwiv_core.engines.kernels.compiled import Density
from tbwiv_core.engines.kernels.coordinates import plain_coordinates
from tbwiv_core.engines.kernels.packed_data import pack
from tbwiv_core.engines.kernels.smre_transform import transform_for
from tbwiv_core.engines.sampling import AUTOMATIC, Run
from tbwiv_core.model.design import Design
from tbwiv_core.model.joint import JointModel


def sampler_of(cohort, **options):
    design = Design.of(cohort, JointModel.of(cohort, tbwiv.ModelSpec(**options)))
    return design, NutsSampler(design, AUTOMATIC, 1, lambda stage, fraction: None)


def log_likelihoods(density, position):
    density(position)
    return density.work.log_likelihood.copy()


def test_with_a_straight_mean_the_image_fits_each_outcome_just_as_well(small_cohort):
    design, sampler = sampler_of(small_cohort, approach="smre")
    packed, transform = pack(design), transform_for(design)
    at, position = packed.population.at, sampler.positions()[0]
    position[at.smooth : at.noise] = [0.4, -0.7] @ transform.line
    association = at.alpha + transform.wiv
    position[association] = 1e-6
    sampler.resume(np.array([position, position]), runs=1)

    image = sampler.plausible_mirror()

    density = Density(packed, plain_coordinates(packed, transform))
    assert log_likelihoods(density, image) == pytest.approx(
        log_likelihoods(density, position), abs=1e-3
    )
    assert image[association] == pytest.approx(-position[association], rel=1e-3)


def test_a_mean_that_clearly_bends_has_no_plausible_image(pbc_cohort):
    _, sampler = sampler_of(pbc_cohort, approach="smre")
    sampler.run(Run(warmup=150, draws=20, thin=1, target_accept=0.8))
    assert sampler.plausible_mirror() is None


@pytest.mark.parametrize("options", [{"approach": "fpca"}, {"approach": "smre", "wiv": "none"}])
def test_other_models_have_none(small_cohort, options):
    _, sampler = sampler_of(small_cohort, **options)
    assert sampler.plausible_mirror() is None
