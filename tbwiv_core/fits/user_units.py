"""An engine's sample, as an ArviZ result in the user's units."""

from typing import Any

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.lazy_arviz import arviz
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.posterior import COMPETING
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.hazard.term import Link
from tbwiv_core.model.noise.kinds import Noise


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
    posterior = {name: values for name, values in parameters.items() if values.size}
    # These names have the user's text in them, which NetCDF allows only in a coordinate.
    if of_competing := [name for name in posterior if ":" in name]:
        posterior[COMPETING] = np.column_stack([posterior.pop(name) for name in of_competing])
    return arviz().from_dict(
        posterior={name: by_chain(values) for name, values in posterior.items()},
        sample_stats=statistics,
        log_likelihood={"survival": by_chain(per_users_time(design, log_likelihood))},
        dims={
            "beta": ["marker_term"],
            "scale_beta": ["scale_term" if cohort.columns.trend_by else "marker_term"],
            COMPETING: ["competing_term"],
            "gamma": ["hazard_term"],
            "survival": ["subject"],
            **{f"alpha_{name}": ["spline_term"] for name in splines},
        },
        coords={
            "marker_term": cohort.marker_terms,
            "scale_term": list(cohort.marker_covariates),
            "hazard_term": cohort.hazard_terms,
            "competing_term": of_competing,
            "spline_term": 1 + np.arange(design.model.spline.size),
            "subject": cohort.subjects["id"].tolist(),
        },
    )


def per_users_time(design: Design, log_likelihood: Floats) -> Floats:
    """An event's density is per unit of time; a survival probability has no unit."""
    change = (design.cause > 0) * np.log(design.model.scales.time_unit)
    return log_likelihood - change.astype(np.float32)


def reported_parameters(
    cohort: Cohort, design: Design, draws: Draws, spreads: dict[str, Floats]
) -> dict[str, Floats]:
    """``spreads`` are the terms' SDs in each draw."""
    model, scales = design.model, design.model.scales
    parameters = _of_hazard(cohort, design, draws, spreads) | {
        "beta": draws.beta * scales.beta_units(cohort),
        "sigma2": (draws.noise_sd * scales.marker_unit) ** 2,
    }
    if model.noise.has_own_sd:
        parameters["scale_sd"] = draws.noise_spread[:, 0]
    if model.noise == Noise.LOCATION_SCALE:
        parameters["scale_time"] = draws.noise_slopes[:, 0] / scales.time_unit
        parameters["scale_beta"] = draws.noise_slopes[:, 1:] / scales.units_of(
            cohort.marker_covariates
        )
        parameters["scale_sd"] = draws.effect_sd[:, 0]
    for cause, value in enumerate(cohort.columns.competing_names, 1):
        for name, own in _of_hazard(cohort, design, draws.of_cause(cause), spreads).items():
            if own.ndim == 1:
                parameters[f"{value}:{name}"] = own
                continue
            terms = cohort.hazard_terms if name == "gamma" else range(1, own.shape[1] + 1)
            names = (f"{value}:{name}[{term}]" for term in terms)
            parameters |= dict(zip(names, own.T, strict=True))
    return parameters


def _of_hazard(
    cohort: Cohort, design: Design, draws: Draws, spreads: dict[str, Floats]
) -> dict[str, Floats]:
    model, parameters = design.model, {}
    for name, place in model.places.items():
        alpha = draws.alpha[:, place.start if name in spreads else place]
        parameters[f"alpha_{name}"] = alpha / model.unit(name)
        if name in spreads:
            parameters[f"alpha_{name}_per_sd"] = alpha * spreads[name]
    return parameters | {"gamma": draws.gamma / model.scales.units_of(cohort.hazard_terms)}
