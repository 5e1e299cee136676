"""Every model, on a cohort small enough for slow checks."""

from functools import cache

import pytest

import tbwiv_core as tbwiv
from tbwiv_core.model.design import Design
from tbwiv_core.model.hazard.wiv import WIVS
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.marker.approaches import APPROACHES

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
)

every_model = pytest.mark.parametrize(
    ("approach", "wiv"),
    [(name, wiv) for name, approach in APPROACHES.items() for wiv in WIVS if approach.allows(wiv)],
)
both_settings = pytest.mark.parametrize("delayed", [False, True], ids=["plain", "delayed"])


@cache
def tiny_design(approach, wiv, delayed):
    """The paper's defaults and a Weibull; or delayed entry, a spline, a late t₀ and odd priors."""
    if delayed:
        case, options = 3, {"wiv_start": 2.5, "priors": ODD_PRIORS, "knots": "quantiles"}
    else:
        case, options = 1, {"baseline": "weibull"}
    spec = tbwiv.ModelSpec(approach=approach, wiv=wiv, window=1.7, panels=6, **options)
    model = JointModel.of(tbwiv.simulate(case, n=200).cohort(), spec)
    return Design.of(tbwiv.simulate(case, n=19, seed=2).cohort(), model)
