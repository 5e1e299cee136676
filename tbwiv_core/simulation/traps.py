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

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.common.errors import check_choice, check_range
from tbwiv_core.model.kinds import Kind
from tbwiv_core.simulation import noise_habits
from tbwiv_core.simulation.cases import WINDOW, simulate
from tbwiv_core.simulation.families import FAMILIES, MEAN_LEVEL, YEARS, trajectories
from tbwiv_core.simulation.noise_habits import Habit
from tbwiv_core.simulation.truth import Scenario, Simulation, observe

TRUE_EFFECT = 0.4  # the log hazard ratio per SD, where variability matters
_RIVAL_EFFECT = 0.5  # the log hazard ratio per SD of a rival, where it matters
_LEVEL_EFFECT = 0.4  # per unit, which is about 0.7 SD
_NOISE_SD = 0.25
_NOISE_SPREADS = (0.0, 0.25, 0.5)  # SDs of subjects' log noise SDs. Each study draws one
_RATE = 0.11  # events a year, for a typical subject at mid-study
_GRID = np.linspace(0, YEARS, 81)

Generator = np.random.Generator


@dataclass(frozen=True)
class Trap:
    """One way to simulate a study that tests the verdict.

    Attributes:
        label: What is true, in words.
        simulate: The function that turns the base scenario into a simulated study.
        real: The kind of variability that does affect the hazard, if any.
        has_rival: Whether something is at work that one model should take for variability.
    """

    label: str
    simulate: Callable[[Scenario, Generator], Simulation]
    real: str | None = None
    has_rival: bool = False


def simulate_trap(
    name: str, *, family: str = "waves", n: int = 500, seed: int = 1, with_scatter: bool = False
) -> Simulation:
    """Simulate a study from the named trap, with ``n`` subjects and curves of this family.

    ``with_scatter`` gives scatter a true effect as well, in a trap of uneven noise.
    """
    check_choice("trap", name, TRAPS)
    check_choice("family of trajectories", family, FAMILIES)
    check_range("n", n, 1, 100_000)
    check_range("seed", seed, 0, 2**31 - 1)
    rng = np.random.default_rng([seed, *name.encode()])
    if with_scatter:
        check_choice("trap of uneven noise", name, UNEVEN_NOISE)
        _, habit = UNEVEN_NOISE[name]
        return _with_noise_habit(habit, _base_scenario(family, n, rng), rng, TRUE_EFFECT)
    return TRAPS[name].simulate(_base_scenario(family, n, rng), rng)


def _base_scenario(family: str, n: int, rng: Generator) -> Scenario:
    """Draw the population that the module describes, which each trap then changes."""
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
    """Return the log baseline hazard that keeps the usual rate of events at the mean level."""
    return lambda t: np.log(_RATE) + 0.05 * (t - YEARS / 2) - alpha_level * MEAN_LEVEL


def _with_level_effect(scenario: Scenario, alpha_level: float) -> Scenario:
    return replace(scenario, alpha_level=alpha_level, log_baseline=_baseline(alpha_level))


def _schedule(n: int, gap: float, rng: Generator) -> Floats:
    """Draw visit times as (subject, visit), each but the first up to a quarter of a gap off."""
    planned = np.arange(0, YEARS, gap)
    return planned + gap * rng.uniform(-0.25, 0.25, (n, len(planned))) * (planned > 0)


def _observed(scenario: Scenario, rng: Generator) -> Simulation:
    return observe(scenario, "current", WINDOW, rng)


def _curves_on_grid(scenario: Scenario, derivative: int = 0) -> Floats:
    """Return the true curves or their derivative, as (subject, time)."""
    return scenario.coefficients @ scenario.functions(_GRID, derivative).T


def _log_ratio_per_sd(effect: float, term: Floats) -> Callable[[Floats], Floats]:
    """Return the function from a term's value to its log hazard ratio against an average subject.

    ``effect`` is per SD of ``term``, which has the population's values as (subject, time).
    """
    return lambda value: effect * (value - term.mean()) / term.std(axis=0).mean()


def _curvature(scenario: Scenario, rng: Generator) -> Simulation:
    """Simulate a study in which current curvature really raises the hazard."""
    log_ratio = _log_ratio_per_sd(TRUE_EFFECT, np.abs(_curves_on_grid(scenario, 2)))
    at_zero, at_one = log_ratio(np.arange(2.0))
    return _observed(
        replace(
            scenario,
            alpha_wiv=float(at_one - at_zero),
            log_baseline=lambda t: scenario.log_baseline(t) + at_zero,
        ),
        rng,
    )


def _scatter(scenario: Scenario, rng: Generator) -> Simulation:
    """Simulate a study in which a subject's noise SD really raises the hazard."""
    scenario = replace(scenario, noise_scale=rng.lognormal(0, 0.5, len(scenario.coefficients)))
    log_ratio = _log_ratio_per_sd(TRUE_EFFECT, scenario.noise_sd[:, None])
    return _observed(replace(scenario, rival=lambda level, slope, sd: log_ratio(sd)), rng)


def _slope(scenario: Scenario, rng: Generator) -> Simulation:
    """Simulate a study in which a rising marker raises the hazard."""
    log_ratio = _log_ratio_per_sd(
        _RIVAL_EFFECT, np.gradient(_curves_on_grid(scenario), _GRID, axis=1)
    )
    return _observed(replace(scenario, rival=lambda level, slope, sd: log_ratio(slope)), rng)


def _u_shape(scenario: Scenario, rng: Generator) -> Simulation:
    """Simulate a study in which the hazard is least at the mean level."""
    log_ratio = _log_ratio_per_sd(_RIVAL_EFFECT, (_curves_on_grid(scenario) - MEAN_LEVEL) ** 2)
    both_ends = replace(
        scenario, rival=lambda level, slope, sd: log_ratio((level - MEAN_LEVEL) ** 2)
    )
    return _observed(_with_level_effect(both_ends, 0.0), rng)


def _skewed(scenario: Scenario, rng: Generator) -> Simulation:
    """Simulate a study whose marker is recorded as exp(y/2)."""
    simulated = _observed(scenario, rng)
    return _with_readings(simulated, np.exp(simulated.visits["marker"].to_numpy() / 2))


def _heavy_tails(scenario: Scenario, rng: Generator) -> Simulation:
    """Simulate a study whose noise is Student's t₃, with the usual variance."""
    simulated = _observed(replace(scenario, noise_scale=0.0), rng)
    sd = scenario.noise_sd[_subject_rows(simulated)]
    noise = sd * rng.standard_t(3, len(sd)) / np.sqrt(3)
    return _with_readings(simulated, simulated.visits["marker"].to_numpy() + noise)


def _with_noise_habit(
    habit: Habit, scenario: Scenario, rng: Generator, effect: float = 0.0
) -> Simulation:
    """Simulate a study whose readings follow this habit of noise.

    Subjects differ in their noise SD, whose log hazard ratio per SD is ``effect``.
    """
    spread = 0.5 if effect else rng.choice(_NOISE_SPREADS[1:])
    sd = _NOISE_SD * rng.lognormal(0, spread, len(scenario.coefficients))
    log_ratio = _log_ratio_per_sd(effect, sd[:, None])
    scenario = replace(
        scenario, sigma2=1.0, noise_scale=sd, rival=lambda level, slope, sd: log_ratio(sd)
    )
    simulated = _observed(scenario, rng)

    level = _true_levels(scenario, simulated)
    visits = simulated.visits.assign(level=level, sd=sd[_subject_rows(simulated)])
    visits = habit(visits.merge(simulated.subjects, "left", "id"), rng)
    visits = visits.sort_values(["id", "time"], ignore_index=True)

    # A fit's ratio is per SD among those at risk, of whom the noisiest leave first.
    true_alpha = effect * _sd_at_risk(sd, simulated.subjects) / sd.std() if effect else 0.0
    truth = {"sigma2": _NOISE_SD**2, "alpha_residual_per_sd": float(true_alpha)}
    saved = replace(simulated.saved_truth, parameters=simulated.truth | truth)
    return replace(simulated, visits=visits[simulated.visits.columns], saved_truth=saved)


def _sd_at_risk(values: Floats, subjects: pd.DataFrame) -> float:
    """Return the SD of the subjects' values among those at risk, averaged over event times."""
    exits = subjects["followup"].to_numpy()
    has_event = subjects["event"] == 1
    times = np.quantile(exits[has_event], np.linspace(0.01, 0.99, 50)) if has_event.any() else [0]
    return float(np.mean([values[exits >= time].std() for time in times]))


def _terminal(scenario: Scenario, rng: Generator, years: float = 1.0) -> Simulation:
    """Simulate a marker that climbs ever faster in the years before the event, by about 1.5."""
    simulated = _observed(scenario, rng)
    visits = simulated.visits
    subjects = simulated.subjects.assign(climb=rng.gamma(9, 1.5 / 9, len(simulated.subjects)))
    by_visit = subjects.set_index("id").loc[visits["id"]].reset_index(drop=True)
    years_left = by_visit["followup"] - visits["time"]
    nearness = (1 - years_left / years).clip(lower=0) * by_visit["event"]
    readings = visits["marker"] + by_visit["climb"] * nearness**2
    return _with_readings(simulated, readings.to_numpy())


def _sick_visits(scenario: Scenario, rng: Generator) -> Simulation:
    """Simulate visits that go from one a year to four, as the true level rises."""
    schedule = _schedule(len(scenario.coefficients), 0.25, rng)
    simulated = _observed(replace(scenario, schedule=schedule), rng)
    time = simulated.visits["time"].to_numpy()
    chance = 0.25 + 0.75 * expit(2 * (_true_levels(scenario, simulated) - MEAN_LEVEL) - 1)
    is_attended = (time == 0) | (rng.random(len(time)) < chance)
    return replace(simulated, visits=simulated.visits[is_attended].reset_index(drop=True))


def _cf_like(scenario: Scenario, rng: Generator) -> Simulation:
    """Simulate the paper's Case 3 with no effect of curvature, at the scenario's size."""
    return simulate(3, wiv="none", n=len(scenario.coefficients), seed=int(rng.integers(2**31)))


def _survivors(scenario: Scenario, rng: Generator) -> Simulation:
    """Simulate a hazard that runs from the origin, so that those who die before entry are unseen.

    About a fifth do, so the study is that much smaller than was asked.
    """
    entry = rng.uniform(0, YEARS / 2, len(scenario.coefficients))
    late = replace(scenario, schedule=scenario.schedule + entry[:, None])
    simulated = _observed(_with_level_effect(late, 2 * _LEVEL_EFFECT), rng)
    kept = np.flatnonzero(simulated.subjects["followup"] > entry)
    survivors = simulated.subjects.assign(entry=entry).iloc[kept]
    truth = simulated.saved_truth
    # The survivors are numbered afresh, because an id gives the subject's row in the truth.
    return Simulation(
        simulated.visits.assign(id=np.searchsorted(kept, simulated.visits["id"] - 1) + 1),
        survivors.assign(id=np.arange(len(kept)) + 1).reset_index(drop=True),
        replace(simulated.columns, entry="entry", origin=0.0),
        replace(truth, coefficients=truth.coefficients[kept], shifts=truth.shifts[kept]),
    )


def _with_readings(simulated: Simulation, readings: Floats) -> Simulation:
    return replace(simulated, visits=simulated.visits.assign(marker=readings))


def _subject_rows(simulated: Simulation) -> Ints:
    """Return the row of each visit's subject, whose id counts from 1."""
    return simulated.visits["id"].to_numpy() - 1


def _true_levels(scenario: Scenario, simulated: Simulation) -> Floats:
    """Return the true level at each visit."""
    functions = scenario.functions(simulated.visits["time"].to_numpy(), 0)
    return np.vecdot(functions, scenario.coefficients[_subject_rows(simulated)])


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
    **{
        name: Trap(label, partial(_with_noise_habit, habit))
        for name, (label, habit) in UNEVEN_NOISE.items()
    },
    "scatter": Trap("Scatter really matters", _scatter, real=Kind.SCATTER),
    "curvature": Trap("Curvature really matters", _curvature, real=Kind.CURVATURE),
}
