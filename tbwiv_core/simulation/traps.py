"""Studies in which something else could pass for variability, and two in which it is real.

Unless a trap changes it, there are two visits a year for up to eight years, half the subjects have
the event, and the hazard depends on the level and on one covariate.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.errors import check_choice, check_range
from tbwiv_core.model.kinds import Kind
from tbwiv_core.simulation import noise_habits
from tbwiv_core.simulation.cases import WINDOW, simulate
from tbwiv_core.simulation.families import FAMILIES, MEAN_LEVEL, YEARS, trajectories
from tbwiv_core.simulation.noise_habits import Habit
from tbwiv_core.simulation.truth import Scenario, Simulation, observe

TRUE_EFFECT = 0.4  # the log hazard ratio per SD, where variability matters
_RIVAL_EFFECT = 0.5  # the same, of a rival
_LEVEL_EFFECT = 0.4  # per unit, which is about 0.7 SD
_NOISE_SD = 0.25
_NOISE_SPREADS = (0.0, 0.25, 0.5)  # of its log between subjects: each study draws one
_RATE = 0.11  # events a year, for a typical subject at mid-study
_GRID = np.linspace(0, YEARS, 81)

Generator = np.random.Generator


@dataclass(frozen=True)
class Trap:
    """``real`` is the kind of variability that does affect the hazard, if any.

    ``has_rival`` is whether something is at work that one model should take for variability.
    """

    label: str
    spring: Callable[[Scenario, Generator], Simulation]
    real: str | None = None
    has_rival: bool = False


def simulate_trap(
    name: str, *, family: str = "waves", n: int = 500, seed: int = 1, with_scatter: bool = False
) -> Simulation:
    """``with_scatter`` gives scatter a true effect as well, in a trap of uneven noise."""
    check_choice("trap", name, TRAPS)
    check_choice("family of trajectories", family, FAMILIES)
    check_range("n", n, 1, 100_000)
    check_range("seed", seed, 0, 2**31 - 1)
    rng = np.random.default_rng([seed, *name.encode()])
    if with_scatter:
        check_choice("trap of uneven noise", name, UNEVEN_NOISE)
        return _under(UNEVEN_NOISE[name][1], _plain(family, n, rng), rng, TRUE_EFFECT)
    return TRAPS[name].spring(_plain(family, n, rng), rng)


def _plain(family: str, n: int, rng: Generator) -> Scenario:
    functions, coefficients = trajectories(family, n, rng)
    return Scenario(
        functions=functions,
        coefficients=coefficients,
        covariates=pd.DataFrame({"w": rng.binomial(1, 0.5, n)}),
        schedule=_schedule(n, 0.5, rng),
        entry=None,
        censoring=rng.uniform(4, 16, n),
        end=YEARS,
        log_baseline=_baseline(_LEVEL_EFFECT),
        beta={},
        gamma={"w": -0.4},
        alpha_level=_LEVEL_EFFECT,
        alpha_wiv=0.0,
        sigma2=_NOISE_SD**2,
        noise_scale=rng.lognormal(0, rng.choice(_NOISE_SPREADS), n),
    )


def _baseline(alpha_level: float) -> Callable[[Floats], Floats]:
    return lambda t: np.log(_RATE) + 0.05 * (t - YEARS / 2) - alpha_level * MEAN_LEVEL


def _with_level_effect(scenario: Scenario, alpha_level: float) -> Scenario:
    return replace(scenario, alpha_level=alpha_level, log_baseline=_baseline(alpha_level))


def _schedule(n: int, gap: float, rng: Generator) -> Floats:
    planned = np.arange(0, YEARS, gap)
    return planned + gap * rng.uniform(-0.25, 0.25, (n, len(planned))) * (planned > 0)


def _observed(scenario: Scenario, rng: Generator) -> Simulation:
    return observe(scenario, "current", WINDOW, rng)


def _values(scenario: Scenario, derivative: int = 0) -> Floats:
    return scenario.coefficients @ scenario.functions(_GRID, derivative).T


def _per_sd(effect: float, of: Floats) -> Callable[[Floats], Floats]:
    """The log hazard ratio against an average subject, given the term as (subject, time)."""
    return lambda value: effect * (value - of.mean()) / of.std(axis=0).mean()


def _curvature(scenario: Scenario, rng: Generator) -> Simulation:
    ratio = _per_sd(TRUE_EFFECT, np.abs(_values(scenario, 2)))
    at_zero, at_one = ratio(np.arange(2.0))
    return _observed(
        replace(
            scenario,
            alpha_wiv=float(at_one - at_zero),
            log_baseline=lambda t: scenario.log_baseline(t) + at_zero,
        ),
        rng,
    )


def _scatter(scenario: Scenario, rng: Generator) -> Simulation:
    scenario = replace(scenario, noise_scale=rng.lognormal(0, 0.5, len(scenario.coefficients)))
    ratio = _per_sd(TRUE_EFFECT, scenario.noise_sd[:, None])
    return _observed(replace(scenario, rival=lambda level, slope, sd: ratio(sd)), rng)


def _slope(scenario: Scenario, rng: Generator) -> Simulation:
    ratio = _per_sd(_RIVAL_EFFECT, np.gradient(_values(scenario), _GRID, axis=1))
    return _observed(replace(scenario, rival=lambda level, slope, sd: ratio(slope)), rng)


def _u_shape(scenario: Scenario, rng: Generator) -> Simulation:
    ratio = _per_sd(_RIVAL_EFFECT, (_values(scenario) - MEAN_LEVEL) ** 2)
    both_ends = replace(scenario, rival=lambda level, slope, sd: ratio((level - MEAN_LEVEL) ** 2))
    return _observed(_with_level_effect(both_ends, 0.0), rng)


def _skewed(scenario: Scenario, rng: Generator) -> Simulation:
    study = _observed(scenario, rng)
    return _with_readings(study, np.exp(study.visits["marker"].to_numpy() / 2))


def _heavy_tails(scenario: Scenario, rng: Generator) -> Simulation:
    """Student's t on 3 degrees of freedom, with the usual variance."""
    study = _observed(replace(scenario, noise_scale=0.0), rng)
    sd = scenario.noise_sd[study.visits["id"].to_numpy() - 1]
    noise = sd * rng.standard_t(3, len(sd)) / np.sqrt(3)
    return _with_readings(study, study.visits["marker"].to_numpy() + noise)


def _under(habit: Habit, scenario: Scenario, rng: Generator, effect: float = 0.0) -> Simulation:
    """Subjects differ in their own noise, whose log hazard ratio per SD is ``effect``."""
    spread = 0.5 if effect else rng.choice(_NOISE_SPREADS[1:])
    sd = _NOISE_SD * rng.lognormal(0, spread, len(scenario.coefficients))
    ratio = _per_sd(effect, sd[:, None])
    exact = replace(scenario, sigma2=1.0, noise_scale=sd, rival=lambda level, slope, sd: ratio(sd))
    study = _observed(exact, rng)
    time, rows = study.visits["time"].to_numpy(), study.visits["id"].to_numpy() - 1
    level = np.vecdot(scenario.functions(time, 0), scenario.coefficients[rows])
    known = study.visits.assign(level=level, sd=sd[rows]).merge(study.subjects, "left", "id")
    visits = habit(known, rng).sort_values(["id", "time"], ignore_index=True)

    # A fit's ratio is per SD among those at risk, of whom the noisiest leave first.
    exits, events = study.subjects["followup"].to_numpy(), study.subjects["event"] == 1
    times = np.quantile(exits[events], np.linspace(0.01, 0.99, 50)) if events.any() else [0]
    at_risk = np.mean([sd[exits >= time].std() for time in times])
    truth = {
        "sigma2": _NOISE_SD**2,
        "alpha_residual_per_sd": float(effect and effect * at_risk / sd.std()),
    }
    saved = replace(study.saved_truth, parameters=study.truth | truth)
    return replace(study, visits=visits[study.visits.columns], saved_truth=saved)


def _terminal(scenario: Scenario, rng: Generator, years: float = 1.0) -> Simulation:
    """The marker climbs ever faster in the years before the event, by 1.5 on average."""
    study = _observed(scenario, rng)
    own = study.subjects.assign(climb=rng.gamma(9, 1.5 / 9, len(study.subjects)))
    own = own.set_index("id").loc[study.visits["id"]].reset_index(drop=True)
    nearness = (1 - (own["followup"] - study.visits["time"]) / years).clip(lower=0) * own["event"]
    return _with_readings(study, (study.visits["marker"] + own["climb"] * nearness**2).to_numpy())


def _sick_visits(scenario: Scenario, rng: Generator) -> Simulation:
    """From one visit a year to four, as the true level rises."""
    schedule = _schedule(len(scenario.coefficients), 0.25, rng)
    study = _observed(replace(scenario, schedule=schedule), rng)
    time, rows = study.visits["time"].to_numpy(), study.visits["id"].to_numpy() - 1
    level = np.vecdot(scenario.functions(time, 0), scenario.coefficients[rows])
    seen = (time == 0) | (rng.random(len(time)) < 0.25 + 0.75 * expit(2 * (level - MEAN_LEVEL) - 1))
    return replace(study, visits=study.visits[seen].reset_index(drop=True))


def _cf_like(scenario: Scenario, rng: Generator) -> Simulation:
    return simulate(3, wiv="none", n=len(scenario.coefficients), seed=int(rng.integers(2**31)))


def _survivors(scenario: Scenario, rng: Generator) -> Simulation:
    """The hazard runs from the origin, and those who die before their day of entry are unseen.

    About a fifth do, so the study is that much smaller than was asked.
    """
    entry = rng.uniform(0, YEARS / 2, len(scenario.coefficients))
    late = replace(scenario, schedule=scenario.schedule + entry[:, None])
    study = _observed(_with_level_effect(late, 2 * _LEVEL_EFFECT), rng)
    kept = np.flatnonzero(study.subjects["followup"] > entry)
    truth = study.saved_truth
    return Simulation(
        study.visits.assign(id=np.searchsorted(kept, study.visits["id"] - 1) + 1),
        study.subjects.assign(entry=entry)
        .iloc[kept]
        .assign(id=np.arange(len(kept)) + 1)
        .reset_index(drop=True),
        replace(study.columns, entry="entry", origin=0.0),
        replace(truth, coefficients=truth.coefficients[kept], shifts=truth.shifts[kept]),
    )


def _with_readings(study: Simulation, readings: Floats) -> Simulation:
    return replace(study, visits=study.visits.assign(marker=readings))


UNEVEN_NOISE: dict[str, tuple[str, Habit]] = {
    "settling": ("Noise settles with time", noise_habits.settling),
    "noisy-group": ("Noise is larger in one group", noise_habits.by_group),
    "noisy-level": ("Noise grows with the level", noise_habits.by_level),
    "rechecked": ("High readings are checked again within days", noise_habits.rechecked),
    "lingering": ("An error lasts for months", noise_habits.lingering),
    "replicates": ("Each visit has several readings", noise_habits.replicated),
    "carried-forward": ("Old readings are carried forward", noise_habits.carried_forward),
    "floor": ("The score has a floor", noise_habits.floored),
    "rounded": ("The score is coarsely rounded", noise_habits.rounded),
}
TRAPS = {
    "level": Trap("The level alone matters", _observed),
    "slope": Trap("A rising marker is dangerous", _slope, has_rival=True),
    "u-shape": Trap("Both low and high levels are dangerous", _u_shape, has_rival=True),
    "skewed": Trap("The marker is skewed, and should be logged", _skewed),
    "heavy-tails": Trap("Some readings are wild", _heavy_tails),
    "terminal": Trap("Dying moves the marker", _terminal, has_rival=True),
    "decline": Trap(
        "The marker worsens for three years before death",
        partial(_terminal, years=3.0),
        has_rival=True,
    ),
    "sick-visits": Trap("Sicker subjects are seen more often", _sick_visits),
    "cf-like": Trap("Sparse visits and delayed entry", _cf_like),
    "survivors": Trap("Only survivors enter", _survivors),
    **{name: Trap(label, partial(_under, habit)) for name, (label, habit) in UNEVEN_NOISE.items()},
    "scatter": Trap("Scatter really matters", _scatter, real=Kind.SCATTER),
    "curvature": Trap("Curvature really matters", _curvature, real=Kind.CURVATURE),
}
