"""Whether two fits of one model, usually by two engines, agree."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tbwiv_core.common.lazy_arviz import arviz
from tbwiv_core.engines.sampling import Sampling
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.posterior import parameter_draws

MOST_ERRORS = 4.0  # Monte Carlo errors between the means of two sampled fits that agree
MOST_SDS = 0.5  # posterior SDs between an instant fit and a sampled one that confirms it


def stan_settings(sampling: Sampling) -> Sampling:
    """Return these settings for Stan, which adapts more slowly and so gets its usual warm-up."""
    return replace(sampling, engine="stan", warmup=max(sampling.warmup, 1000))


def by_other_engines(fit: Fit, fits: Sequence[Fit]) -> dict[str, Fit]:
    """Return the other engines' fits of the same model and cohort, by engine.

    If an engine has several, the one with the largest effective sample size is taken.
    """
    twins = [
        other
        for other in fits
        if (other.spec, other.cohort.id, other.outdated) == (fit.spec, fit.cohort.id, fit.outdated)
        and other.engine != fit.engine
    ]
    return {twin.engine: twin for twin in sorted(twins, key=lambda twin: twin.convergence.ess)}


def gaps_in_sds(instant: Fit, sampled: Fit) -> pd.DataFrame:
    """Return each parameter's mean and interval under both fits, and how far apart they are.

    ``means_apart`` and ``limits_apart`` are in the sampled fit's posterior SDs.
    """
    columns = ["mean", "lower", "upper"]
    approximate, reference = instant.parameters[columns], sampled.parameters[columns]
    gaps = (approximate - reference).abs().div(sampled.parameters["sd"], axis=0)
    table = pd.concat(
        [approximate.add_prefix("instant_"), reference.add_prefix("sampled_")], axis=1
    )
    return table.assign(means_apart=gaps["mean"], limits_apart=gaps[["lower", "upper"]].max(axis=1))


def confirmation_sentence(instant: Fit, sampled: Fit) -> str:
    """Say in a sentence whether sampling confirms an instant fit's estimates of the hazard."""
    largest_gaps = (
        gaps_in_sds(instant, sampled).filter(regex="(?:^|:)(?:alpha|gamma)", axis=0).max()
    )
    means, limits = largest_gaps[["means_apart", "limits_apart"]]
    figures = f"the hazard's means are up to {means:.2f} SD apart, and its limits {limits:.2f}"
    if sampled.convergence.problems:
        return f"Not confirmed, because sampling has not converged; {figures}."
    if max(means, limits) <= MOST_SDS:
        return f"Sampling confirms the instant fit: {figures}."
    return f"Sampling differs from the instant fit: {figures}. Report the sampled one."


def agreement(one: Fit, other: Fit) -> pd.DataFrame:
    """Return each parameter's mean, SD and ESS under both fits, and ``errors_apart``.

    That is the gap between the two means, in their combined Monte Carlo errors.
    """
    summaries = [
        fit.parameters[["mean", "sd", "ess"]].add_prefix(f"{fit.engine}_") for fit in (one, other)
    ]
    gap = (one.parameters["mean"] - other.parameters["mean"]).abs()
    combined_error = np.hypot(_monte_carlo_errors(one), _monte_carlo_errors(other))
    return pd.concat(summaries, axis=1).assign(errors_apart=gap / combined_error)


def _monte_carlo_errors(fit: Fit) -> pd.Series:
    """Return the Monte Carlo standard error of each parameter's posterior mean."""
    errors = {
        name: np.asarray(arviz().mcse(values)).item()
        for name, values in parameter_draws(fit.inference_data).items()
    }
    return pd.Series(errors, dtype=float)


def agreement_sentence(one: Fit, other: Fit) -> str:
    """Say in a sentence whether two sampled fits agree, to within their Monte Carlo errors."""
    gap = agreement(one, other)["errors_apart"].max()
    figures = f"the posterior means are at most {gap:.1f} Monte Carlo errors apart"
    if one.convergence.problems or other.convergence.problems:
        return f"Not confirmed, because a fit has not converged; {figures}."
    if gap <= MOST_ERRORS:
        return f"The engines agree: {figures}."
    return f"The engines disagree, by up to {gap:.1f} Monte Carlo errors. Do not report either yet."
