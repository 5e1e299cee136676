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
    """Return ArviZ's ``InferenceData``, with the parameters, statistics and survival likelihood.

    ``parameters`` are from ``reported_parameters``. ``log_likelihood`` is (draw, subject) on the
    model's scale, and the sampler's ``statistics`` are (chain, draw).
    """

    def by_chain(values: Floats) -> Floats:
        return values.reshape(len(statistics["diverging"]), -1, *values.shape[1:])

    splines = [name for name, term in design.model.terms.items() if term.link == Link.SPLINE]
    posterior = {name: values for name, values in parameters.items() if values.size}
    # These names have the user's text in them, which NetCDF allows only in a coordinate.
    competing_names = [name for name in posterior if ":" in name]
    if competing_names:
        posterior[COMPETING] = np.column_stack([posterior.pop(name) for name in competing_names])
    return arviz().from_dict(
        posterior={name: by_chain(values) for name, values in posterior.items()},
        sample_stats=statistics,
        log_likelihood={"survival": by_chain(per_unit_of_user_time(design, log_likelihood))},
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
            "competing_term": competing_names,
            "spline_term": 1 + np.arange(design.model.spline.size),
            "subject": cohort.subjects["id"].tolist(),
        },
    )


def per_unit_of_user_time(design: Design, log_likelihood: Floats) -> Floats:
    """Return the outcomes' log-likelihood, as (draw, subject), in the user's unit of time.

    An event's density is per unit of time, whereas a survival probability has no unit.
    """
    change = (design.cause > 0) * np.log(design.model.scales.time_unit)
    return log_likelihood - change.astype(np.float32)


def reported_parameters(
    cohort: Cohort, design: Design, draws: Draws, spreads: dict[str, Floats]
) -> dict[str, Floats]:
    """Return the draws of every reported parameter by its name, in the user's units.

    ``spreads`` has each term's SD between subjects, in each draw. A competing cause's parameters
    start with its status, as in ``2:alpha_wiv``.
    """
    model, scales = design.model, design.model.scales
    parameters = _hazard_parameters(cohort, design, draws, spreads) | {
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
    return parameters | _competing_parameters(cohort, design, draws, spreads)


def _competing_parameters(
    cohort: Cohort, design: Design, draws: Draws, spreads: dict[str, Floats]
) -> dict[str, Floats]:
    """Return the draws of the competing causes' hazards, with a name for every coefficient."""
    parameters = {}
    for cause, status in enumerate(cohort.columns.competing_names, 1):
        hazard = _hazard_parameters(cohort, design, draws.of_cause(cause), spreads)
        for name, values in hazard.items():
            if values.ndim == 1:
                parameters[f"{status}:{name}"] = values
                continue
            terms = cohort.hazard_terms if name == "gamma" else range(1, values.shape[1] + 1)
            for term, column in zip(terms, values.T, strict=True):
                parameters[f"{status}:{name}[{term}]"] = column
    return parameters


def _hazard_parameters(
    cohort: Cohort, design: Design, draws: Draws, spreads: dict[str, Floats]
) -> dict[str, Floats]:
    """Return the draws of one hazard's associations, per unit and per SD, and of its ``gamma``."""
    model = design.model
    parameters = {}
    for name, place in model.places.items():
        if name in spreads:
            alpha = draws.alpha[:, place.start]
            parameters[f"alpha_{name}"] = alpha / model.unit(name)
            parameters[f"alpha_{name}_per_sd"] = alpha * spreads[name]
        else:  # a spline, which has several coefficients and no SD
            parameters[f"alpha_{name}"] = draws.alpha[:, place] / model.unit(name)
    return parameters | {"gamma": draws.gamma / model.scales.units_of(cohort.hazard_terms)}
