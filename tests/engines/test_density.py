"""The compiled density against the paper's equations, and its gradient against differences."""

import numpy as np
import pytest

from tbwiv_core.engines.builtin.recorder import subject_effects
from tbwiv_core.engines.kernels.compiled import Density
from tbwiv_core.engines.kernels.coordinates import NutsCoordinates
from tbwiv_core.engines.kernels.density import subject_shape
from tbwiv_core.engines.kernels.packed_data import pack, subject_order
from tbwiv_core.engines.kernels.smre_transform import transform_for
from tests.support.models import both_settings, every_model, every_term, tiny_design
from tests.support.paper import Paper


class Probe:
    """The density as a function of the coordinates that are not padding, on skewed axes."""

    def __init__(self, design):
        self.design, self.rng = design, np.random.default_rng(0)
        packed = pack(design)
        self.at = at = packed.population.at
        centre = np.zeros(at.size)
        centre[at.noise] = centre[at.sd : at.correlation] = -1
        axes = 0.2 * np.eye(at.size) + 0.01 * self.rng.standard_normal((at.size, at.size))
        self.density = Density(packed, NutsCoordinates(centre, axes, transform_for(design)))

        shape = subject_shape(packed)
        places = np.arange(np.prod(shape)).reshape(shape).swapaxes(1, 2).reshape(-1, shape[1])
        self.rank = np.argsort(subject_order(design))
        self.own = at.size + places[self.rank]
        self.real = np.r_[: at.size, self.own.ravel()]

    def random_point(self):
        point = np.zeros(self.density.size)
        point[self.real] = self.rng.standard_normal(len(self.real))
        return point

    def parameters(self, point):
        """In the paper's own terms: the ones on which it states its priors."""
        self.density(point)
        at, theta, spec = self.at, self.density.work.theta.copy(), self.design.model.spec
        sd = np.exp(theta[at.sd : at.correlation])
        hazards = theta[at.gamma :].reshape(self.design.model.causes, -1)
        p = {
            "beta": theta[: at.mean],
            "mean": theta[at.mean : at.noise],
            "sigma2": np.exp(2 * theta[at.noise]),
            "gamma": hazards[:, : at.alpha - at.gamma].ravel(),
            "alpha": hazards[:, at.alpha - at.gamma : at.baseline - at.gamma].ravel(),
            "baseline": hazards[:, at.baseline - at.gamma :].flatten(),
            "effects": subject_effects(self.density, point)[self.rank],
        }
        if spec.baseline == "weibull":
            p["baseline"][1::2] = np.exp(p["baseline"][1::2])
        if spec.noise != "common":
            p["kappa"] = np.exp(theta[at.noise + 1])
        if spec.approach == "location-scale":
            del p["sigma2"]
            p["scale"] = theta[at.noise : at.sd]
        if spec.approach in ("rspline", "linear", "location-scale"):
            factor = self.density.work.loading / sd[:, None]
            return p | {"sd": sd, "correlation": (factor @ factor.T)[np.tril_indices(len(sd), -1)]}
        if spec.approach == "pspline":
            s = spec.priors.local_sd * np.logaddexp(0, point[self.own[:, -1]])
            return p | {"variances": sd[:2] ** 2, "tau": sd[2:], "s": s}
        return p | {"variances": sd**2}

    def differences(self, function, point, places, step):
        shifts = step * np.eye(len(point))[places]
        return np.array([function(point + e) - function(point - e) for e in shifts]) / (2 * step)

    def log_jacobian(self, point):
        def flat(x):
            return np.concatenate([np.ravel(value) for value in self.parameters(x).values()])

        return np.linalg.slogdet(self.differences(flat, point, self.real, 1e-5))[1]


@every_model
@both_settings
def test_log_density_is_the_papers_up_to_the_change_of_variables(approach, wiv, delayed):
    probe, gaps = Probe(tiny_design(approach, wiv, delayed)), []
    for point in (probe.random_point() for _ in range(3)):
        paper = Paper(probe.design, probe.parameters(point))
        outcomes = probe.density.work.log_likelihood.ravel()[probe.rank]
        assert outcomes[:3] == pytest.approx([paper.survival(i) for i in range(3)], rel=1e-9)
        gaps.append(probe.density(point)[0] - paper.log_density() - probe.log_jacobian(point))
    assert np.ptp(gaps) < 1e-5


@every_model
@both_settings
def test_gradient_matches_finite_differences(approach, wiv, delayed):
    probe = Probe(tiny_design(approach, wiv, delayed))
    point = probe.rng.standard_normal(probe.density.size)  # the padding too
    slopes = probe.differences(lambda x: probe.density(x)[0], point, slice(None), 1e-6)
    assert probe.density(point)[1] == pytest.approx(slopes, rel=1e-5, abs=1e-5)


@pytest.mark.slow
@every_term
@both_settings
def test_each_terms_density_is_a_transcriptions_with_its_own_integral(
    approach, wiv, options, delayed
):
    """At many panels, so that what is left of the engine's own error is below the tolerance."""
    probe, gaps = (
        Probe(tiny_design(approach, wiv, delayed, panels=6 if wiv == "window" else 400, **options)),
        [],
    )
    probe.density.coordinates.centre[probe.at.baseline] = -2
    for point in (0.5 * probe.random_point() for _ in range(2)):
        paper = Paper(probe.design, probe.parameters(point), own_integral=wiv != "window")
        outcomes = probe.density.work.log_likelihood.ravel()[probe.rank]
        assert outcomes[:3] == pytest.approx([paper.survival(i) for i in range(3)], abs=1e-3)
        gaps.append(probe.density(point)[0] - paper.log_density() - probe.log_jacobian(point))
    assert np.ptp(gaps) < 5e-3


@every_term
@both_settings
def test_each_terms_gradient_matches_finite_differences(approach, wiv, options, delayed):
    probe = Probe(tiny_design(approach, wiv, delayed, **options))
    point = 0.5 * probe.rng.standard_normal(probe.density.size)
    slopes = probe.differences(lambda x: probe.density(x)[0], point, slice(None), 1e-6)
    assert probe.density(point)[1] == pytest.approx(slopes, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("shape", [0.1, 0.2, 0.3, 0.4, 4])
def test_a_weibull_of_any_shape_has_the_likelihood_of_an_independent_integral(shape):
    probe = Probe(tiny_design("fpca", "current", False, panels=24))
    probe.density.coordinates.centre[-1] = np.log(shape)
    paper = Paper(probe.design, probe.parameters(0.3 * probe.random_point()), own_integral=True)
    outcomes = probe.density.work.log_likelihood.ravel()[probe.rank]
    assert outcomes == pytest.approx([paper.survival(i) for i in range(19)], rel=1e-3)
