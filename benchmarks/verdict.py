"""How often the verdict is wrong: ``python -m benchmarks.verdict DATA RECORDS``.

DATA is the folder of real studies. Each result is added to the file RECORDS.
"""

import math
from functools import partial
from pathlib import Path
from typing import Any

import click
import pandas as pd

import tbwiv_core as tbwiv
from benchmarks.real import STUDIES, real_readings
from benchmarks.records import Key, recorded
from benchmarks.tables import Rows, print_table
from tbwiv_core.simulation.families import FAMILIES
from tbwiv_core.simulation.traps import TRAPS, UNEVEN_NOISE, simulate_trap
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.finding import Finding
from tbwiv_core.verdicts.placebo import with_placebo_outcome
from tbwiv_core.verdicts.plan import ADJUSTED, ALONE, KINDS, MARKS, plain_model
from tbwiv_core.verdicts.readings import Readings

_CASES = {"Case 1": 1, "Case 2": 2}
_REAL = {name: trap.real for name, trap in TRAPS.items() if trap.real}
_REAL |= dict.fromkeys(_CASES, "curvature")
_NULLS = [*(name for name in TRAPS if name not in _REAL), *STUDIES]
_UNEVEN = ("settling", "noisy-group", "noisy-level", "rechecked", "lingering")
_WITH_SCATTER = {f"{name} with scatter": name for name in _UNEVEN}


def _study(folder: Path, scenario: str, seed: int) -> tuple[tbwiv.Cohort, float]:
    """Also returns scatter's true log ratio per SD, where the tables need it."""
    if scenario in STUDIES:
        return with_placebo_outcome(real_readings(scenario, folder), seed), 0.0
    if scenario in _CASES:
        return tbwiv.simulate(_CASES[scenario], seed=seed).cohort(), 0.0
    name = _WITH_SCATTER.get(scenario, scenario)
    n = 2000 if name in (*UNEVEN_NOISE, "decline") else 1000 if name in _REAL else 500
    family = list(FAMILIES)[seed % len(FAMILIES)]
    study = simulate_trap(name, family=family, n=n, seed=seed, with_scatter=name != scenario)
    return study.cohort(), study.truth.get("alpha_residual_per_sd", 0.0)


def measure(folder: Path, key: Key) -> dict[str, Any]:
    cohort, truth = _study(folder, *key)
    evidence = Evidence(Readings(cohort).on_best_scale(), plain_model())
    record: dict[str, Any] = {"events": cohort.counts["events"], "models": 0, "gaps": []}
    for kind in ["scatter"] if key[0] in _WITH_SCATTER else KINDS:
        finding, true = Finding(evidence, kind), truth if kind == "scatter" else 0.0
        steps = [ALONE, ADJUSTED] if key[0] in _WITH_SCATTER else MARKS[kind]
        record[kind] = {} if key[0] in _WITH_SCATTER else {"grade": finding.grade}
        if finding.outlook.is_promising:
            record["models"] += len(steps)
            record["gaps"] += filter(None, (finding.estimate(step).why for step in steps))
            record[kind]["z"] = [finding.ratio(step).z for step in steps]
        if (ratio := finding.published).exists:
            for name, each in (("covers", ratio), ("joint covers", finding.ratio(ADJUSTED))):
                record[kind][name] = float(each.lower < math.exp(true) < each.upper)
            record[kind]["error"] = math.log(ratio.ratio) - true
    return record


def _label(scenario: str) -> str:
    return TRAPS[scenario].label if scenario in TRAPS else f"Placebo on `{scenario}`"


def _covered(covers: pd.Series) -> str:
    return f"{covers.mean():.0%} of {covers.count()}" if covers.count() else ""


def false_findings(records: pd.DataFrame) -> Rows:
    """A study counts as robust or fragile if either kind is."""
    yield [
        "What is true",
        "Events",
        "Robust",
        "Fragile",
        "Curvature covers 1",
        "Scatter covers 1",
        "The joint model's alone",
    ]
    has_no_rival = [name for name in _NULLS if name not in TRAPS or not TRAPS[name].has_rival]
    groups = {_label(name): [name] for name in _NULLS} | {
        "**All the placebos**": list(STUDIES),
        "**All with no rival at work**": has_no_rival,
        "**All**": _NULLS,
    }
    for label, scenarios in groups.items():
        own = records[records["scenario"].isin(scenarios)]
        grades, digits = own[[f"{kind}.grade" for kind in KINDS]], int(len(scenarios) > 1)
        yield [
            label,
            f"{own['events'].mean():.0f}",
            *(f"{grades.eq(each).any(axis=1).mean():.{digits}%}" for each in ("robust", "fragile")),
            *(_covered(own[f"{kind}.covers"]) for kind in KINDS),
            _covered(own["scatter.joint covers"]),
        ]


def power(records: pd.DataFrame) -> Rows:
    yield ["What is true", "Events", "The right kind is robust", "The other is"]
    for scenario, kind in _REAL.items():
        own, (other,) = records[records["scenario"] == scenario], KINDS.keys() - {kind}
        yield [
            TRAPS[scenario].label if scenario in TRAPS else f"Curvature matters: {scenario}",
            f"{own['events'].mean():.0f}",
            *(f"{own[f'{each}.grade'].eq('robust').mean():.0%}" for each in (kind, other)),
        ]


def true_scatter(records: pd.DataFrame) -> Rows:
    yield ["The noise", "Covers the truth", "The joint model's alone", "Bias of the log ratio"]
    groups = {_label(name): [each] for each, name in _WITH_SCATTER.items()}
    for label, scenarios in (groups | {"**All**": list(_WITH_SCATTER)}).items():
        own = records[records["scenario"].isin(scenarios)]
        covered = (_covered(own[f"scatter.{name}"]) for name in ("covers", "joint covers"))
        yield [label, *covered, f"{own['scatter.error'].mean():+.3f}"]


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("records", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--replicates", default=50, show_default=True)
@click.option("--first-seed", default=2001, show_default=True)
def main(data: Path, records: Path, replicates: int, first_seed: int) -> None:
    """Where scatter has an effect under uneven noise, there are four fifths of the replicates."""
    keys = [
        (scenario, first_seed + number)
        for number in range(replicates)
        for scenario in (*_NULLS, *_REAL, *_WITH_SCATTER)
        if scenario not in _WITH_SCATTER or number < 0.8 * replicates
    ]
    table = recorded(records, partial(measure, data), keys)
    for rows in (false_findings, power, true_scatter):
        print_table(rows(table))
        click.echo()
    gaps = table["gaps"].explode().dropna()
    click.echo(f"{len(gaps)} of {table['models'].sum():,} steps gave no estimate.")
    for why, count in gaps.value_counts().items():
        click.echo(f"{count}: {why}")


if __name__ == "__main__":
    main()
