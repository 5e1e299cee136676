"""Do two fits of one model, usually by the two engines, agree?"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tbwiv_core.analysis.fit import Fit
from tbwiv_core.analysis.posterior import parameter_draws
from tbwiv_core.engines.sampling import Sampling
from tbwiv_core.lazy_arviz import arviz

MOST_ERRORS = 4.0


def stan_settings(sampling: Sampling) -> Sampling:
    """Stan adapts more slowly, so it gets its usual warm-up."""
    return replace(sampling, engine="stan", warmup=max(sampling.warmup, 1000))


def by_the_other_engine(fit: Fit, fits: Sequence[Fit]) -> Fit | None:
    """The same model of the same data, the surest if there are several."""
    twins = [
        other
        for other in fits
        if (other.spec, other.cohort.id, other.outdated) == (fit.spec, fit.cohort.id, fit.outdated)
        and other.sampling.engine != fit.sampling.engine
    ]
    return max(twins, key=lambda twin: twin.convergence.ess, default=None)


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
        fit.parameters[["mean", "sd", "ess"]].add_prefix(f"{fit.sampling.engine}_")
        for fit in (one, other)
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
