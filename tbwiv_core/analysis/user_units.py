"""An engine's sample, as an ArviZ result in the user's units."""

from typing import Any

import numpy as np

from tbwiv_core.arrays import Floats
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.lazy_arviz import arviz
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.hazard.term import Link
from tbwiv_core.model.marker.noise import Noise


def inference_data(
    cohort: Cohort,
    design: Design,
    parameters: dict[str, Floats],
    log_likelihood: Floats,
    statistics: dict[str, Floats],
) -> Any:
    """The reported parameters, the sampler's statistics and each subject's survival likelihood."""

    def by_chain(values: Floats) -> Floats:
        return values.reshape(len(statistics["diverging"]), -1, *values.shape[1:])

    splines = [name for name, term in design.model.terms.items() if term.link == Link.SPLINE]
    return arviz().from_dict(
        posterior={name: by_chain(values) for name, values in parameters.items() if values.size},
        sample_stats=statistics,
        log_likelihood={"survival": by_chain(per_users_time(design, log_likelihood))},
        dims={
            "beta": ["marker_term"],
            "scale_beta": ["marker_term"],
            "gamma": ["hazard_term"],
            "survival": ["subject"],
            **{f"alpha_{name}": ["spline_term"] for name in splines},
        },
        coords={
            "marker_term": list(cohort.marker_covariates),
            "hazard_term": list(cohort.hazard_covariates),
            "spline_term": 1 + np.arange(design.model.spline.size),
            "subject": cohort.subjects["id"].tolist(),
        },
    )


def per_users_time(design: Design, log_likelihood: Floats) -> Floats:
    """An event's density is per unit of time; a survival probability has no unit."""
    return log_likelihood - (design.event * np.log(design.model.scales.time_unit)).astype(
        np.float32
    )


def reported_parameters(
    cohort: Cohort, design: Design, draws: Draws, spreads: dict[str, Floats]
) -> dict[str, Floats]:
    """``spreads`` are the terms' SDs in each draw."""
    model, scales, parameters = design.model, design.model.scales, {}
    for name, place in model.places.items():
        alpha = draws.alpha[:, place.start if name in spreads else place]
        parameters[f"alpha_{name}"] = alpha / model.unit(name)
        if name in spreads:
            parameters[f"alpha_{name}_per_sd"] = alpha * spreads[name]
    parameters |= {
        "gamma": draws.gamma / scales.units_of(cohort.hazard_covariates),
        "beta": draws.beta * scales.marker_unit / scales.units_of(cohort.marker_covariates),
        "sigma2": (draws.noise_sd * scales.marker_unit) ** 2,
    }
    if model.noise == Noise.SUBJECT:
        parameters["scale_sd"] = draws.noise_spread[:, 0]
    if model.noise == Noise.LOCATION_SCALE:
        parameters["scale_time"] = draws.noise_slopes[:, 0] / scales.time_unit
        parameters["scale_beta"] = draws.noise_slopes[:, 1:] / scales.units_of(
            cohort.marker_covariates
        )
        parameters["scale_sd"] = draws.effect_sd[:, 0]
    return parameters
