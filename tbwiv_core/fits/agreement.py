"""Do two fits of one model, usually by two engines, agree?"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tbwiv_core.common.lazy_arviz import arviz
from tbwiv_core.engines.sampling import Sampling
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.posterior import parameter_draws

MOST_ERRORS = 4.0
MOST_SDS = 0.5


def stan_settings(sampling: Sampling) -> Sampling:
    """Stan adapts more slowly, so it gets its usual warm-up."""
    return replace(sampling, engine="stan", warmup=max(sampling.warmup, 1000))


def by_other_engines(fit: Fit, fits: Sequence[Fit]) -> dict[str, Fit]:
    """The same model of the same data by each other engine, the surest if there are several."""
    twins = [
        other
        for other in fits
        if (other.spec, other.cohort.id, other.outdated) == (fit.spec, fit.cohort.id, fit.outdated)
        and other.engine != fit.engine
    ]
    return {twin.engine: twin for twin in sorted(twins, key=lambda twin: twin.convergence.ess)}


def gaps_in_sds(instant: Fit, sampled: Fit) -> pd.DataFrame:
    """Each fit's mean and interval, and how far apart they are in the sampled fit's SDs."""
    sides = [fit.parameters[["mean", "lower", "upper"]] for fit in (instant, sampled)]
    gaps = (sides[0] - sides[1]).abs().div(sampled.parameters["sd"], axis=0)
    table = pd.concat([sides[0].add_prefix("instant_"), sides[1].add_prefix("sampled_")], axis=1)
    return table.assign(means_apart=gaps["mean"], limits_apart=gaps[["lower", "upper"]].max(axis=1))


def confirmation(instant: Fit, sampled: Fit) -> str:
    gaps = gaps_in_sds(instant, sampled).filter(regex="(?:^|:)(?:alpha|gamma)", axis=0).max()
    means, limits = gaps[["means_apart", "limits_apart"]]
    figures = f"the hazard's means are up to {means:.2f} SD apart, and its limits {limits:.2f}"
    if sampled.convergence.problems:
        return f"Not confirmed, because sampling has not converged; {figures}."
    if max(means, limits) <= MOST_SDS:
        return f"Sampling confirms the instant fit: {figures}."
    return f"Sampling differs from the instant fit: {figures}. Report the sampled one."


def agreement(one: Fit, other: Fit) -> pd.DataFrame:
    """Each fit's mean, SD and ESS, and the gap between the means in combined Monte Carlo errors."""
    errors = [
        pd.Series(
            {
                name: np.asarray(arviz().mcse(values)).item()
                for name, values in parameter_draws(fit.inference_data).items()
            },
            dtype=float,
        )
        for fit in (one, other)
    ]
    sides = [
        fit.parameters[["mean", "sd", "ess"]].add_prefix(f"{fit.engine}_") for fit in (one, other)
    ]
    gap = (one.parameters["mean"] - other.parameters["mean"]).abs() / np.hypot(errors[0], errors[1])
    return pd.concat(sides, axis=1).assign(errors_apart=gap)


def verdict(one: Fit, other: Fit) -> str:
    gap = agreement(one, other)["errors_apart"].max()
    figures = f"the posterior means are at most {gap:.1f} Monte Carlo errors apart"
    if one.convergence.problems or other.convergence.problems:
        return f"Not confirmed, because a fit has not converged; {figures}."
    if gap <= MOST_ERRORS:
        return f"The engines agree: {figures}."
    return f"The engines disagree, by up to {gap:.1f} Monte Carlo errors. Do not report either yet."
