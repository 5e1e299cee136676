"""Summaries of the reported parameters, and whether the chains can be trusted."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.lazy_arviz import arviz
from tbwiv_core.engines.checks import Checks

MOST_RHAT = 1.02
APART_RHAT = 1.5  # above it, the chains hardly overlap
LEAST_ESS = 200
MOST_DIVERGENT = 0.01  # as a share of the iterations
COMPETING = "competing"  # the variable that holds the competing causes' parameters, by full name


def split_cause(name: str) -> tuple[str, str]:
    """Return a parameter's competing cause, which is empty if it has none, and its other part.

    So ``2:alpha_wiv`` gives ``("2", "alpha_wiv")``.
    """
    match = re.fullmatch(r"(.+?):(alpha_\w+(?:\[\d+\])?|gamma\[.*\])", name, re.DOTALL)
    return (match[1], match[2]) if match else ("", name)


def parameter_draws(inference_data: Any) -> dict[str, Floats]:
    """Return each parameter's draws as (chain, draw), by a name such as ``gamma[sex=male]``."""
    draws = {}
    for name, values in inference_data.posterior.items():
        if values.ndim == 2:
            draws[name] = values.to_numpy()
            continue
        for place, term in enumerate(values[values.dims[-1]].to_numpy()):
            full_name = str(term) if name == COMPETING else f"{name}[{term}]"
            draws[full_name] = values[:, :, place].to_numpy()
    return draws


def posterior_table(draws: dict[str, Floats]) -> pd.DataFrame:
    """Return the summaries and diagnostics of these draws, with one row a parameter."""
    rows = {name: _summary(values) for name, values in draws.items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("parameter")


def hazard_ratios(parameters: pd.DataFrame) -> pd.DataFrame:
    """Return exp of the posterior mean and of the 95% limits, for each term of each hazard."""
    names = parameters.index.map(lambda name: split_cause(name)[1])
    in_hazard = names.str.match(r"gamma|alpha\w+$")  # and not a spline's coefficient
    table = parameters.loc[in_hazard, ["mean", "lower", "upper"]].rename(columns={"mean": "ratio"})
    with np.errstate(over="ignore"):  # per unit of curvature in days, a ratio can be astronomical
        return table.apply(np.exp)


def rhat(values: Floats) -> float:
    """Return the rank-normalised split R-hat of (chain, draw). A lone chain is cut in two."""
    if len(values) == 1:
        values = values[0, : values.size // 2 * 2].reshape(2, -1)
    return float(arviz().rhat(values))


def _summary(values: Floats) -> dict[str, float]:
    """Return one parameter's row of the posterior table, from its (chain, draw)."""
    lower, upper = np.quantile(values, [0.025, 0.975])
    return {
        "mean": values.mean(),
        "sd": values.std(ddof=1),
        "lower": lower,
        "upper": upper,
        "p_positive": np.mean(values > 0),
        "rhat": rhat(values),
        "ess": arviz().ess(values, method="bulk"),
        "ess_tail": arviz().ess(values, method="tail"),
    }


@dataclass(frozen=True)
class Convergence:
    """The worst R-hat and bulk ESS among the reported parameters, and the divergences.

    An approximation has no chains to judge: its own ``checks`` decide.
    """

    rhat: float
    ess: float
    divergences: int
    iterations: int
    checks: Checks | None = None

    @classmethod
    def of(
        cls, parameters: pd.DataFrame, inference_data: Any, checks: Checks | None = None
    ) -> "Convergence":
        """Return the diagnostics from a posterior table and the sampler's statistics."""
        statistics = inference_data.sample_stats
        return cls(
            rhat=float(parameters["rhat"].max(skipna=False)),
            ess=float(parameters["ess"].min(skipna=False)),
            divergences=int(statistics["divergences"].sum()),
            iterations=int(statistics["iterations"].sum()),
            checks=checks,
        )

    @property
    def divergent_share(self) -> float:
        return self.divergences / self.iterations

    @property
    def problems(self) -> list[str]:
        """The failed checks in words, which are none if the fit has converged.

        Each test is negated, so that a figure that is NaN counts as a problem.
        """
        if self.checks:
            return self.checks.problems
        problems = []
        if not self.rhat <= MOST_RHAT:
            problems.append(f"R-hat reaches {self.rhat:.3f} (at most {MOST_RHAT} is wanted)")
        if not self.ess >= LEAST_ESS:
            problems.append(
                f"the effective sample size falls to {self.ess:.0f} "
                f"(at least {LEAST_ESS} is wanted)"
            )
        share = self.divergent_share
        if not share < MOST_DIVERGENT:
            problems.append(
                f"{share:.1%} of the iterations diverged (under {MOST_DIVERGENT:.0%} is wanted)"
            )
        return problems
