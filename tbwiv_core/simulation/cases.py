"""The paper's three simulation cases.

Each has two sets of true values: one for cumulative curvature, and one for current curvature.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from tbwiv_core.basis.splines import clamped_bsplines
from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.errors import check_choice, check_range
from tbwiv_core.simulation.truth import Scenario, Simulation, observe

SIMULATED_WIVS = ("none", "current", "window", "cumulative")
CASE_LABELS = {1: "Case 1: wavy splines", 2: "Case 2: a drift and a sine wave", 3: "CF-like"}
WINDOW = 1.0  # the width of windowed curvature, in time units
_GAPS = {1: 0.5, 2: 0.46, 3: 1.25}  # the average time between visits


def simulate(
    case: int,
    *,
    wiv: str = "current",
    n: int = 1000,
    seed: int = 1,
    alpha_wiv: float | None = None,
    noise_sd: float | None = None,
    gap: float | None = None,
) -> Simulation:
    """Simulate a study from one of the paper's cases.

    Args:
        case: 1 for wavy splines, 2 for a drift and a sine wave, or 3 for a CF-like registry.
        wiv: The curvature in the true hazard, which is ``current``, ``cumulative``, ``window``
            (over one time unit) or ``none`` (α₂ = 0). The last two borrow the true values of
            ``current``.
        n: The number of subjects.
        seed: The seed of every random draw.
        alpha_wiv: The true α₂, if not the case's own.
        noise_sd: The SD of the readings' noise, if not the case's own.
        gap: The average time between visits, if not the case's own.

    Returns:
        The simulated study, with its ``visits``, ``subjects``, ``columns`` and ``truth``. Its
        ``cohort()`` is ready to fit.
    """
    check_choice("case", str(case), [str(number) for number in CASES])
    check_choice("simulated WIV definition", wiv, SIMULATED_WIVS)
    check_range("n", n, 1, 100_000)
    check_range("seed", seed, 0, 2**31 - 1)
    rng = np.random.default_rng(seed)
    usual = usual_settings(int(case), wiv)
    scenario = CASES[int(case)](n, wiv == "cumulative", rng)
    if wiv == "none":
        alpha_wiv = 0.0
    if alpha_wiv is not None:
        check_range("alpha_wiv", alpha_wiv, -100, 100)
        scenario = replace(scenario, alpha_wiv=alpha_wiv)
    if noise_sd is not None and noise_sd != usual["noise_sd"]:
        check_range("noise_sd", noise_sd, 0, 100)
        scenario = replace(scenario, sigma2=noise_sd**2)
    if gap is not None and gap != usual["gap"]:
        check_range("gap", gap, 0.05, 5)
        scenario = replace(scenario, schedule=_respaced(scenario, gap / usual["gap"]))
    return observe(scenario, wiv, WINDOW, rng)


def usual_settings(case: int, wiv: str) -> dict[str, float]:
    """Return the case's own ``alpha_wiv``, ``noise_sd`` and ``gap``."""
    scenario = CASES[case](1, wiv == "cumulative", np.random.default_rng(0))
    return {"alpha_wiv": scenario.alpha_wiv, "noise_sd": scenario.sigma2**0.5, "gap": _GAPS[case]}


def name_of(case: int, wiv: str, n: int, seed: int, settings: Mapping[str, float]) -> str:
    """Return a name with all that tells one simulated study from another.

    ``settings`` has the keys of ``usual_settings``.
    """
    parts = [
        CASE_LABELS[case].partition(":")[0],
        wiv,
        f"α₂ = {settings['alpha_wiv']:g}",
        f"n = {n}",
    ]
    usual = usual_settings(case, wiv)
    for name, title in (("noise_sd", "noise"), ("gap", "gap")):
        if settings[name] != usual[name]:
            parts.append(f"{title} {settings[name]:g}")
    if seed != 1:
        parts.append(f"seed {seed}")
    return ", ".join(parts)


def _respaced(scenario: Scenario, factor: float) -> Floats:
    """Return the schedule with its gaps times this factor, repeated to the end of the study."""
    gaps = np.tile(factor * np.diff(scenario.schedule), math.ceil(1 / factor))
    return np.hstack([scenario.schedule[:, :1], gaps]).cumsum(axis=1)


def _spline_case(n: int, cumulative: bool, rng: np.random.Generator) -> Scenario:
    """Draw Case 1 (section 4.1), whose curves are cubic splines with three interior knots."""
    return Scenario(
        functions=clamped_bsplines((0, 10), [2.5, 5, 7.5]),
        coefficients=rng.normal([6, 3, 7, 1, 8, 5, 4], np.sqrt([3, 4, 4, 5, 4, 3, 4]), (n, 7)),
        covariates=pd.DataFrame({"w": rng.binomial(1, 0.5, n)}),
        schedule=np.tile(np.arange(21) / 2, (n, 1)),
        entry=None,
        censoring=rng.uniform(6, 15, n),
        end=10,
        log_baseline=_weibull(3, -8 if cumulative else -7),
        beta={},
        gamma={"w": -2},
        alpha_level=0.2,
        alpha_wiv=0.3,
        sigma2=1,
    )


def _sine_case(n: int, cumulative: bool, rng: np.random.Generator) -> Scenario:
    """Draw Case 2 (section 4.2), whose curves are a cubic drift, a level and a sine wave."""

    def functions(t: Floats, derivative: int) -> Floats:
        if derivative:
            return np.column_stack([3 - t, np.zeros_like(t), -np.sin(t)])
        return np.column_stack([t - 3 - (t - 3) ** 3 / 6, np.ones_like(t), np.sin(t)])

    return Scenario(
        functions=functions,
        coefficients=rng.uniform([0.5, 4, 0.5], [2, 8, 1.5], (n, 3)),
        covariates=pd.DataFrame({"w": rng.binomial(1, 0.5, n)}),
        schedule=np.tile(np.r_[0:21:4, 25:61:5] / 10, (n, 1)),
        entry=None,
        censoring=rng.uniform(3, 10, n),
        end=6,
        log_baseline=_weibull(3, -7.5 if cumulative else -6.5),
        beta={},
        gamma={"w": -1},
        alpha_level=0.3,
        alpha_wiv=0.3,
        sigma2=0.16,
    )


def _cf_like_case(n: int, cumulative: bool, rng: np.random.Generator) -> Scenario:
    """Draw Case 3 (section 4.3): FEV1 in litres by years since age 18, with delayed entry.

    β, γ, α and σ² are those of the paper's Table 3. It does not print the distribution of entry,
    the trajectories or the baseline, so those are chosen to match its description.
    """
    median, spread = 6, 1.2  # of a log-normal entry time, before it is cut at 31.9
    share_below_cut = ndtr(np.log(31.9 / median) / spread)
    entry = median * np.exp(spread * ndtri(rng.uniform(0, share_below_cut, n)))
    gaps = np.column_stack([entry, rng.uniform(0.9, 1.6, (n, 32))])
    shapes = rng.normal([2.5, 2.35, 2.0, 1.9, 1.8], [0.3, 0.55, 1.2, 1.0, 0.7], (n, 5))
    covariates = {
        "late_diagnosis": rng.binomial(1, 0.45, n),
        "homozygous": rng.binomial(1, 0.483, n),
        "entry_decades": entry / 10,
    }
    beta = [0.24, -0.20, 0.13] if cumulative else [0.25, -0.19, 0.13]
    gamma = [-0.19, 0.01, -0.17] if cumulative else [-0.19, 0.02, 0.04]
    return Scenario(
        functions=clamped_bsplines((0, 32), [12]),
        coefficients=shapes + rng.normal(0, 0.6, (n, 1)),
        covariates=pd.DataFrame(covariates),
        schedule=gaps.cumsum(axis=1),
        entry=entry,
        censoring=entry + rng.uniform(3, 28, n),
        end=32,
        log_baseline=lambda t: (1.92 if cumulative else 1.7) - 0.02 * t,
        beta=dict(zip(covariates, beta, strict=True)),
        gamma=dict(zip(covariates, gamma, strict=True)),
        alpha_level=-3.06 if cumulative else -2.95,
        alpha_wiv=4.85 if cumulative else 21.46,
        sigma2=0.04,
    )


def _weibull(shape: float, log_scale: float) -> Callable[[Floats], Floats]:
    """Return the log of a Weibull hazard, as a function of time."""
    return lambda t: np.log(shape) + (shape - 1) * np.log(t) + log_scale


CASES = {1: _spline_case, 2: _sine_case, 3: _cf_like_case}
