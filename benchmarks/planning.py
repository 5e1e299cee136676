"""A plan's instant power against simulation: ``python -m benchmarks.planning DATA RECORDS``.

True studies come from the traps' generator, whose trajectories and hazard are not the plan's.
Real pilots have no known truth, so their studies are drawn from their own model.
"""

import math
from dataclasses import astuple, dataclass, replace
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtr

import tbwiv_core as tbwiv
from benchmarks import size
from benchmarks.real import real_readings
from benchmarks.records import Key, recorded
from benchmarks.tables import Rows, print_table
from tbwiv_core.common.codes import Caution
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.model.kinds import Kind
from tbwiv_core.planning.confirmation import Replicate, analysed
from tbwiv_core.planning.sample_size import StudyPlan
from tbwiv_core.simulation.cases import WINDOW
from tbwiv_core.simulation.families import YEARS, trajectories
from tbwiv_core.simulation.truth import Scenario, observe
from tbwiv_core.verdicts.ratio import Z_95

_GRID = np.linspace(0, YEARS, 81)
_LEVEL_EFFECT = 0.3  # per unit of the marker
_REFERENCE_SUBJECTS = 20_000
_PILOT_SUBJECTS, _PILOT_SEED = 800, 0
_CLOSE = 0.12


@dataclass(frozen=True)
class TrueDesign:
    """A true study of eight years. ``spread`` is the SD of log σ_i between subjects."""

    kind: str
    family: str
    ratio: float
    n: int
    gap: float
    event_share: float
    noise_sd: float = 0.25
    spread: float = 0.4


# None of these had a part in choosing the corrections.
DESIGNS = {
    "1": TrueDesign("curvature", "splines", 1.35, 450, 0.35, 0.4, noise_sd=0.15),
    "2": TrueDesign("curvature", "waves", 1.2, 600, 0.4, 0.4, noise_sd=0.15),
    "3": TrueDesign("curvature", "drifts", 1.3, 480, 0.5, 0.45, noise_sd=0.18),
    "4": TrueDesign("curvature", "waves", 1.6, 450, 0.65, 0.35),
    "5": TrueDesign("curvature", "drifts", 1.22, 700, 0.25, 0.25, noise_sd=0.3),
    "6": TrueDesign("scatter", "drifts", 1.3, 400, 0.4, 0.45, spread=0.45),
    "7": TrueDesign("scatter", "waves", 1.45, 250, 0.3, 0.3, spread=0.4),
    "8": TrueDesign("scatter", "splines", 1.25, 600, 0.7, 0.4, spread=0.5),
    "9": TrueDesign("scatter", "drifts", 0.7, 350, 0.5, 0.5, spread=0.4),
    "10": TrueDesign("scatter", "waves", 1.5, 800, 0.55, 0.35, noise_sd=0.35, spread=0.5),
}
# Dense and nearly exact readings, for which a Cox model of the true values is the yardstick.
EXACT = TrueDesign("curvature", "waves", 1.17, 500, 0.1, 0.4, noise_sd=0.003, spread=0.0)

REAL_PILOTS = {
    f"`{study}`, {kind}": (study, kind)
    for study in ("pbc2", "colorectal", "depression", "icu_sofa", "mouse_weight")
    for kind in ("curvature", "scatter")
}


def true_study(design: TrueDesign, seed: int) -> Cohort:
    """Simulate the design. Its hazard also rises with the level, which no plan assumes."""
    rng = np.random.default_rng([seed, *repr(astuple(design)).encode()])
    per_unit, log_rate = _hazard_of(design)
    scenario = replace(
        _scenario(design, design.n, rng),
        log_baseline=lambda t: np.full_like(t, log_rate),
    )
    if design.kind == Kind.CURVATURE:
        scenario = replace(scenario, alpha_wiv=per_unit)
    else:
        scenario = replace(scenario, rival=lambda level, slope, sd: per_unit * sd)
    return observe(scenario, "current", WINDOW, rng).cohort()


def _scenario(design: TrueDesign, n: int, rng: np.random.Generator) -> Scenario:
    """Draw n subjects of the design, whose hazard has only the level so far."""
    functions, coefficients = trajectories(design.family, n, rng)
    planned = np.arange(0, YEARS, design.gap)
    delays = design.gap * rng.uniform(-0.25, 0.25, (n, len(planned))) * (planned > 0)
    return Scenario(
        functions=functions,
        coefficients=coefficients,
        covariates=pd.DataFrame(index=range(n)),
        schedule=planned + delays,
        entry=None,
        censoring=np.full(n, YEARS),
        end=YEARS,
        log_baseline=np.zeros_like,
        beta={},
        gamma={},
        alpha_level=_LEVEL_EFFECT,
        alpha_wiv=0.0,
        sigma2=design.noise_sd**2,
        noise_scale=rng.lognormal(0, design.spread, n),
    )


@cache
def _hazard_of(design: TrueDesign) -> tuple[float, float]:
    """Return the log ratio per unit of variability, and the log rate that gives the events."""
    everyone = _scenario(design, _REFERENCE_SUBJECTS, np.random.default_rng(0))
    level = everyone.coefficients @ everyone.functions(_GRID, 0).T
    variability = everyone.noise_sd[:, None]
    if design.kind == Kind.CURVATURE:
        variability = np.abs(everyone.coefficients @ everyone.functions(_GRID, 2).T)
    per_unit = math.log(design.ratio) / math.sqrt(variability.var(axis=0).mean())
    exposure = YEARS * np.exp(_LEVEL_EFFECT * level + per_unit * variability).mean(axis=1)

    def excess_share(log_rate: float) -> float:
        return float(-np.expm1(-np.exp(log_rate) * exposure).mean() - design.event_share)

    return per_unit, brentq(excess_share, -40, 10)


@cache
def plan_of(design: TrueDesign) -> StudyPlan:
    """Plan the design from a pilot with the same visits, in which variability does not matter."""
    pilot = true_study(replace(design, ratio=1.0, n=_PILOT_SUBJECTS), _PILOT_SEED)
    settings = {name: getattr(design, name) for name in ("kind", "ratio", "n", "gap")}
    return tbwiv.plan(pilot, **settings, years=YEARS, event_share=design.event_share)


@cache
def plan_from_real_pilot(folder: Path, name: str) -> StudyPlan:
    """Plan a study of 600 subjects and a ratio of 1.4, with the pilot's own schedule."""
    study, kind = REAL_PILOTS[name]
    return tbwiv.plan(real_readings(study, folder), kind=kind, ratio=1.4, n=600, event_share=0.4)


def measure(folder: Path, key: Key) -> dict[str, Any]:
    """Analyse one true study, or one that is drawn from a pilot's model."""
    name, seed = key
    if name == "exact, from the pilot" or name in REAL_PILOTS:
        plan = plan_from_real_pilot(folder, name) if name in REAL_PILOTS else plan_of(EXACT)
        return Replicate(plan.model, plan.proposal, seed, 0).run()._asdict()
    design = DESIGNS.get(name, EXACT)
    return analysed(true_study(design, seed), design.kind, design.ratio)._asdict()


def against_true_studies(powers: pd.DataFrame) -> Rows:
    """Tabulate each design's instant power beside that of its true studies."""
    yield ["Kind", "Curves", "Ratio", "Subjects", "Gap", "Events", "One model", "Verdict", "Close"]
    for name, design in size.few(DESIGNS.items()):
        plan = plan_of(design)
        one_model, robust = powers.loc[name].to_numpy()
        is_close = max(abs(plan.power - one_model), abs(plan.verdict_power - robust)) <= _CLOSE
        yield [
            *map(str, (design.kind, design.family, design.ratio, design.n, design.gap)),
            f"{design.event_share:.0%}",
            f"{plan.power:.0%} / {one_model:.0%}",
            f"{plan.verdict_power:.0%} / {robust:.0%}",
            "Yes" if is_close else "No",
        ]


def against_a_cox_model(powers: pd.DataFrame) -> Rows:
    """Tabulate the power of the exact design by the formula, at once, and by simulation."""
    z = math.log(EXACT.ratio) * math.sqrt(EXACT.n * EXACT.event_share)
    yield ["Hsieh and Lavori", "Instant", "Simulated from the pilot", "True studies"]
    simulated = powers.loc[["exact, from the pilot", "exact"], "is_found"]
    yield [f"{power:.0%}" for power in (ndtr(z - Z_95), plan_of(EXACT).power, *simulated)]


def on_real_pilots(folder: Path, powers: pd.DataFrame) -> Rows:
    """Tabulate each real pilot's instant power beside that of studies from its own model."""
    yield ["Pilot", "One model", "Verdict", "Called rough"]
    for name in size.few(REAL_PILOTS):
        plan = plan_from_real_pilot(folder, name)
        one_model, robust = powers.loc[name].to_numpy()
        is_rough = any(caution.code == Caution.ROUGH_PLAN for caution in plan.cautions)
        yield [
            name,
            f"{plan.power:.0%} / {one_model:.0%}",
            f"{plan.verdict_power:.0%} / {robust:.0%}",
            "Yes" if is_rough else "No",
        ]


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("records", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--replicates", default=100, show_default=True, help="Studies of each design.")
def main(data: Path, records: Path, replicates: int) -> None:
    names = [*size.few(DESIGNS), "exact", "exact, from the pilot"]
    keys = [(name, seed) for seed in size.few(range(1, replicates + 1)) for name in names]
    keys += product(size.few(REAL_PILOTS), size.few(range(1, 1 + replicates // 4)))
    outcomes = recorded(records, partial(measure, data), keys)
    powers = outcomes.groupby("scenario")[["is_found", "is_robust"]].mean()
    for table in (against_true_studies, against_a_cox_model, partial(on_real_pilots, data)):
        print_table(table(powers))
        click.echo()
    click.echo(f"{(~outcomes['has_estimate']).sum()} of {len(outcomes):,} gave no estimate.")


if __name__ == "__main__":
    main()
