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
APART_RHAT = 1.5  # that of chains which hardly overlap
LEAST_ESS = 200
MOST_DIVERGENT = 0.01
COMPETING = "competing"  # the variable that holds the competing causes' parameters, by full name


def split_cause(name: str) -> tuple[str, str]:
    """A parameter's competing cause, which is empty if it has none, and the rest of its name."""
    found = re.fullmatch(r"(.+?):(alpha_\w+(?:\[\d+\])?|gamma\[.*\])", name, re.DOTALL)
    return (found[1], found[2]) if found else ("", name)


def parameter_draws(inference_data: Any) -> dict[str, Floats]:
    """(chain, draw) arrays under names such as ``alpha_level`` and ``gamma[sex=male]``."""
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
    rows = {name: _summary(values) for name, values in draws.items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("parameter")


def hazard_ratios(parameters: pd.DataFrame) -> pd.DataFrame:
    """exp of the posterior mean and of the 95% interval, for each term of each hazard."""
    names = parameters.index.map(lambda name: split_cause(name)[1])
    in_hazard = names.str.match(r"gamma|alpha\w+$")  # and not a spline's coefficient
    table = parameters.loc[in_hazard, ["mean", "lower", "upper"]].rename(columns={"mean": "ratio"})
    with np.errstate(over="ignore"):  # per unit of curvature in days, a ratio can be astronomical
        return table.apply(np.exp)


def rhat(values: Floats) -> float:
    """Rank-normalised split R-hat. A lone chain is taken as its two halves."""
    if len(values) == 1:
        values = values[0, : values.size // 2 * 2].reshape(2, -1)
    return float(arviz().rhat(values))


def _summary(values: Floats) -> dict[str, float]:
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
        """Empty if the fit has converged. A figure that is NaN counts as a problem."""
        if self.checks:
            return self.checks.problems
        share = self.divergent_share
        checks = {
            f"R-hat reaches {self.rhat:.3f} (at most {MOST_RHAT} is wanted)": self.rhat
            <= MOST_RHAT,
            f"the effective sample size falls to {self.ess:.0f} (at least {LEAST_ESS} is wanted)": (
                self.ess >= LEAST_ESS
            ),
            f"{share:.1%} of the iterations diverged (under {MOST_DIVERGENT:.0%} is wanted)": (
                share < MOST_DIVERGENT
            ),
        }
        return [problem for problem, passed in checks.items() if not passed]
