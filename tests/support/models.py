"""Every model, on a cohort small enough for slow checks."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import tbwiv_core as tbwiv
from tbwiv_core.model.design import Design
from tbwiv_core.model.hazard.terms import TERMS
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.model.noise.covariance import NoiseCovariance
from tests.support.trial import trial

# No two alike, so that a mix-up of two hyperparameters shows.
ODD_PRIORS = tbwiv.Priors(
    coefficient_sd=3,
    association_sd=2,
    variance_shape=0.7,
    variance_scale=0.2,
    smoothing_shape=0.9,
    smoothing_rate=0.4,
    local_sd=4,
    global_shape=2.5,
    global_rate=1.5,
    cauchy_scale=1.3,
    lkj=3.5,
    location_scale_sd=1.7,
    location_scale_lkj=4.5,
    ratio_sd=0.6,
    level_ratio_sd=1.1,
)

every_model = pytest.mark.parametrize(
    ("approach", "wiv"),
    [(name, wiv) for name, approach in APPROACHES.items() for wiv in WIVS if approach.allows(wiv)],
)
_FOR_LINES = tuple(name for name, term in TERMS.items() if not term.needs_bend)
_WINDOW = (("exposure_until", 3),)
# Each term by itself, then together under every approach, then the other options of the hazard.
WITH_TERMS = {name: ("pspline", "none", {"terms": (name,)}) for name in TERMS} | {
    **{
        f"all-{name}": (name, "current", {"terms": tuple(TERMS)})
        for name, approach in APPROACHES.items()
        if approach.measures == "curvature"
    },
    "all-linear": ("linear", "none", {"terms": _FOR_LINES}),
    "all-location-scale": ("location-scale", "none", {"terms": _FOR_LINES}),
    "area-alone": ("linear", "none", {"terms": ("area",), "level": False}),
    "wiv-alone": ("smre", "current", {"level": False}),
    "own-noise": ("fpca", "current", {"noise": "subject"}),
    "learned-noise": ("learned", "current", {"noise": "learned", "terms": ("residual",)}),
    "learned-noise-pspline": ("pspline", "current", {"noise": "learned"}),
    "lagged-current": ("pspline", "current", {"lag": 1.1}),
    "lagged-window": ("smre", "window", {"lag": 1.1}),
    "lagged-residual": ("location-scale", "residual", {"lag": 1.1, "terms": ("slope",)}),
    # A competing event, a trend, a time-varying covariate and strata, on each path of the kernels.
    "trial-pspline": ("pspline", "current", {"roles": (), "terms": tuple(TERMS)}),
    "trial-learned-noise": ("adaptive", "current", {"roles": (), "noise": "learned"}),
    "trial-smre": ("smre", "current", {"roles": ()}),
    "trial-location-scale": ("location-scale", "none", {"roles": (), "terms": _FOR_LINES}),
    "trial-no-strata": ("fpca", "current", {"roles": (("strata", None),)}),
    "trial-one-cause": ("linear", "none", {"roles": (("competing", ()),)}),
    "exposure": ("pspline", "cumulative", {"roles": _WINDOW, "terms": tuple(TERMS)}),
    "exposure-location-scale": ("location-scale", "residual", {"roles": _WINDOW}),
}
every_term = pytest.mark.parametrize(
    ("approach", "wiv", "options"), WITH_TERMS.values(), ids=WITH_TERMS
)
both_settings = pytest.mark.parametrize(
    "delayed",
    [pytest.param(False, id="plain", marks=pytest.mark.slow), pytest.param(True, id="delayed")],
)


@cache
def tiny_design(approach, wiv, delayed, panels=6, roles=None, **hazard):
    """The paper's defaults and a Weibull; or delayed entry, a spline, a late t₀ and odd priors.

    With ``roles``, the study is the trial, and they are pairs that change its usual ones.
    """
    if delayed:
        case, options = 3, {"wiv_start": 2.5, "priors": ODD_PRIORS, "knots": "quantiles"}
    else:
        case, options = 1, {"baseline": "weibull"}
    spec = tbwiv.ModelSpec(
        approach=approach, wiv=wiv, window=1.7, panels=panels, **options, **hazard
    )
    if roles is not None:
        cohort = trial(200, **dict(roles), entry="entry" if delayed else None)
        return _uneven(Design.of(cohort.only(np.arange(19)), JointModel.of(cohort, spec)))
    model = JointModel.of(_simulated(case, 200, 1), spec)
    return _uneven(Design.of(_simulated(case, 19, 2), model))


def _uneven(design):
    """These studies' noise is even, so a learned V is given every part that it can have."""
    if not design.model.learned:
        return design
    rng, count = np.random.default_rng(0), len(design.time)
    is_later = np.diff(design.subject, prepend=-1) == 0
    parts = rng.uniform([0.6, 0, 0.5, 0], [1.6, 0.7, 1, 0.05], (count, 4)).T
    parts[1] *= is_later
    return replace(design, covariance=NoiseCovariance(*parts))


@cache
def _simulated(case, n, seed):
    return tbwiv.simulate(case, n=n, seed=seed).cohort()
