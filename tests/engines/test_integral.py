"""Each subject's integral over its effects, against plain Monte Carlo, and its gradient."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from tbwiv_core.engines.conversion import draws_of, vectors_of
from tbwiv_core.engines.laplace.coordinates import LaplaceCoordinates
from tbwiv_core.engines.laplace.integrator import Threads
from tbwiv_core.engines.laplace.marginal import MarginalPosterior
from tbwiv_core.engines.laplace.subject_integrals import SubjectIntegrals
from tbwiv_core.model.curves import Curves
from tbwiv_core.prediction.effects import effects_sampler
from tests.support.models import both_settings, every_model, every_term, tiny_design


def marginal_of(design, point=None):
    """Return it with a point, by default one at which the readings and outcomes are plausible."""
    integrals = SubjectIntegrals(design, 0, Threads(ThreadPoolExecutor(1), 2))
    coordinates, at = LaplaceCoordinates(design, integrals.population), integrals.population.at
    if point is None:
        point = coordinates.start() + 0.02 * np.random.default_rng(0).standard_normal(at.size)
        point[at.alpha : at.baseline] = 0.3
    integrals.adapt_to(coordinates.vector(point))
    return MarginalPosterior(integrals, coordinates, lambda: None), point


def check_gradient(design):
    """Rounding can spoil a short step's difference, and a kink a long one's, so both are tried."""
    marginal, point = marginal_of(design)

    def slope(axis, step):
        return (marginal(point + step * axis)[0] - marginal(point - step * axis)[0]) / (2 * step)

    for derivative, axis in zip(marginal(point)[1].copy(), np.eye(len(point)), strict=True):
        if derivative != pytest.approx(slope(axis, 1e-6), rel=1e-4, abs=1e-4):
            assert derivative == pytest.approx(slope(axis, 1e-5), rel=1e-4, abs=1e-4)


@every_model
def test_gradient_matches_finite_differences(approach, wiv):
    check_gradient(tiny_design(approach, wiv, True))


@every_term
def test_each_terms_gradient_matches_finite_differences(approach, wiv, options):
    check_gradient(tiny_design(approach, wiv, False, **options))


@both_settings
@pytest.mark.parametrize(
    ("approach", "wiv", "terms"),
    [
        ("pspline", "current", ()),
        ("pspline", "window", ("slope", "residual")),
        ("fpca", "cumulative", ("level-spline",)),
        ("smre", "current", ("residual",)),
        ("rspline", "weighted", ()),
        ("location-scale", "residual", ()),
    ],
)
def test_an_outcomes_likelihood_is_its_mean_over_effects_given_the_readings(
    approach, wiv, terms, delayed
):
    check_outcomes(tiny_design(approach, wiv, delayed, terms=terms))


def check_outcomes(design):
    """The forecasts' sampler gives those effects, by other code that has its own tests."""
    (marginal, point), rng = marginal_of(design), np.random.default_rng(0)
    integrals, theta = marginal.integrals, marginal.coordinates.vector(point)
    integrals.refine(16)
    actual = integrals.outcomes(theta[None], theta, integrals.rough, lambda: None)[0]

    draws = draws_of(integrals.population, np.tile(theta, (100, 1)), np.zeros((100, 0, 0)))
    for row, subject in zip(range(4), design.one_by_one(), strict=False):
        effects = effects_sampler(subject, draws, rng)(np.arange(100), 100)
        curves, rule = (
            Curves(subject, replace(draws, effects=effects), slice(None)),
            subject.quadrature,
        )
        times = np.r_[subject.followup, rule.shared_times, rule.own_times[0]]
        log_hazard = curves.log_hazard(times).reshape(len(times), -1)
        weights = np.r_[rule.exposure[0], rule.own_weights[0]]
        log_likelihoods = subject.event * log_hazard[0] - weights[weights > 0] @ np.exp(
            log_hazard[1:][weights > 0]
        )
        error = stats.variation(np.exp(log_likelihoods)) / 100
        assert actual[row] == pytest.approx(
            logsumexp(log_likelihoods) - np.log(log_likelihoods.size), abs=5 * error + 0.003
        )


@both_settings
@pytest.mark.parametrize("approach", ["learned", "pspline"])
def test_an_outcomes_likelihood_is_also_that_mean_under_the_learned_noise(approach, delayed):
    check_outcomes(tiny_design(approach, "current", delayed, terms=("residual",), noise="learned"))


def test_without_associations_the_readings_likelihood_is_the_normal_ones():
    design = tiny_design("rspline", "none", False)
    marginal, point = marginal_of(design)
    integrals, gaps = marginal.integrals, []
    for theta in (point, point + 0.1):
        joint = integrals.fine.run(theta).joint.ravel()
        actual = (joint - integrals.fine.outcomes())[integrals.places].sum()
        draw = draws_of(integrals.population, theta[None], np.zeros((1, 0, 0)))
        covariance = draw.effect_correlation[0] * np.outer(draw.effect_sd, draw.effect_sd)
        for subject in design.one_by_one():
            z, mean = subject.subject_rows, subject.fixed_rows @ np.r_[draw.beta[0], draw.mean[0]]
            spread = z @ covariance @ z.T + draw.noise_sd**2 * np.eye(len(z))
            actual -= stats.multivariate_normal(mean, spread).logpdf(subject.marker)
        gaps.append(actual)
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-8)


@every_model
@pytest.mark.parametrize("roles", [None, ()], ids=["plain", "trial"])
def test_draws_give_back_their_vectors(approach, wiv, roles):
    marginal, point = marginal_of(tiny_design(approach, wiv, False, noise="subject", roles=roles))
    population, theta = marginal.integrals.population, point[None] + 0.3
    assert vectors_of(
        population, draws_of(population, theta, np.zeros((1, 0, 0)))
    ) == pytest.approx(theta)
