"""An engine's sample, as an ArviZ result in the user's units."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from tbwiv_core.arrays import Floats
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.engines.sampling import Sample
from tbwiv_core.lazy_arviz import arviz
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Curves, Draws, wiv_at

_MOST_EVENT_TIMES = 150
_CURVES_AT_ONCE = 2000  # so that the work stays in the processor's cache


def inference_data(cohort: Cohort, design: Design, sample: Sample, cores: int) -> Any:
    """The reported parameters, the sampler's statistics and each subject's survival likelihood."""
    # An event's density is per unit of time; a survival probability has no unit.
    per_time = (design.event * np.log(design.model.scales.time_unit)).astype(np.float32)

    def by_chain(values: Floats) -> Floats:
        return values.reshape(*sample.statistics["diverging"].shape, *values.shape[1:])

    parameters = reported_parameters(cohort, design, sample.draws, cores)
    return arviz().from_dict(
        posterior={name: by_chain(values) for name, values in parameters.items() if values.size},
        sample_stats=sample.statistics,
        log_likelihood={"survival": by_chain(sample.log_likelihood - per_time)},
        dims={
            "beta": ["marker_term"],
            "scale_beta": ["marker_term"],
            "gamma": ["hazard_term"],
            "survival": ["subject"],
        },
        coords={
            "marker_term": list(cohort.marker_covariates),
            "hazard_term": list(cohort.hazard_covariates),
            "subject": cohort.subjects["id"].tolist(),
        },
    )


def reported_parameters(
    cohort: Cohort, design: Design, draws: Draws, cores: int = 1
) -> dict[str, Floats]:
    model, scales = design.model, design.model.scales
    parameters = {"alpha_level": draws.alpha[:, 0] / scales.marker_unit}
    if model.has_wiv:
        parameters["alpha_wiv"] = draws.alpha[:, 1] / model.wiv_unit
        parameters["alpha_wiv_per_sd"] = draws.alpha[:, 1] * wiv_sd(cohort, design, draws, cores)
    parameters |= {
        "gamma": draws.gamma / scales.units_of(cohort.hazard_covariates),
        "beta": draws.beta * scales.marker_unit / scales.units_of(cohort.marker_covariates),
        "sigma2": (draws.noise_sd * scales.marker_unit) ** 2,
    }
    if model.trajectory.has_own_noise:
        parameters["scale_time"] = draws.noise_slopes[:, 0] / scales.time_unit
        parameters["scale_beta"] = draws.noise_slopes[:, 1:] / scales.units_of(
            cohort.marker_covariates
        )
        parameters["scale_sd"] = draws.effect_sd[:, 0]
    return parameters


def wiv_sd(cohort: Cohort, design: Design, draws: Draws, cores: int = 1) -> Floats:
    """In each draw, the SD of WIV across the subjects at risk, averaged over event times.

    With more than 150 events, 150 evenly spaced in rank stand for them all.
    """
    times = cohort.event_times
    count = min(len(times), _MOST_EVENT_TIMES)
    times = times[((np.arange(count) + 0.5) * len(times) / count).astype(int)]
    times = times[cohort.at_risk(times).sum(axis=1) > 1]
    at_risk = cohort.at_risk(times).astype(float)[:, :, None]
    size, wiv_of = at_risk.sum(axis=1), wiv_at(design.model, design.model.scales.time(times))
    step = max(1, _CURVES_AT_ONCE // len(design.event))

    def batch(start: int) -> Floats:
        wiv = wiv_of(Curves(design, draws[start : start + step], slice(None)))
        sums = (wiv @ at_risk)[:, :, 0]
        squares = (np.square(wiv, out=wiv) @ at_risk)[:, :, 0]
        return np.sqrt(((squares - sums**2 / size) / (size - 1)).clip(min=0)).mean(axis=0)

    with ThreadPoolExecutor(cores) as threads:
        return np.concatenate(list(threads.map(batch, range(0, len(draws), step))))
