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
from benchmarks import size
from benchmarks.real import STUDIES, real_readings
from benchmarks.records import Key, recorded
from benchmarks.tables import Rows, print_table
from tbwiv_core.data.defaults import usual_wiv
from tbwiv_core.simulation.families import FAMILIES
from tbwiv_core.simulation.traps import TRAPS, UNEVEN_NOISE, simulate_trap
from tbwiv_core.verdicts import rule
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.finding import Finding
from tbwiv_core.verdicts.placebo import with_placebo_outcome
from tbwiv_core.verdicts.plan import ADJUSTED, ALONE, KINDS, PAST_ADJUSTED, STEPS, plain_model
from tbwiv_core.verdicts.ratio import Ratio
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
        return tbwiv.simulate(_CASES[scenario], n=size.subjects(), seed=seed).cohort(), 0.0
    name = _WITH_SCATTER.get(scenario, scenario)
    n = 2000 if name in (*UNEVEN_NOISE, "decline") else 1000 if name in _REAL else 500
    family = list(FAMILIES)[seed % len(FAMILIES)]
    study = simulate_trap(
        name, family=family, n=size.subjects(n), seed=seed, with_scatter=name != scenario
    )
    return study.cohort(), study.truth.get("alpha_residual_per_sd", 0.0)


def measure(folder: Path, last_with_intervals: int, key: Key) -> dict[str, Any]:
    """Each step's ratio, and no grade, so that one set of records can try many rules.

    Without a finding beside the level alone, no later step can make it robust or fragile. They are
    then fitted only for the interval to publish, and only up to that seed.
    """
    cohort, truth = _study(folder, *key)
    plain = plain_model(usual_wiv(cohort.columns.exposure_until))
    evidence = Evidence(Readings(cohort).on_best_scale(), plain)
    record: dict[str, Any] = {"events": cohort.counts["events"], "truth": truth, "gaps": []}
    record["has_intervals"] = key[1] <= last_with_intervals
    for kind in KINDS:
        finding, steps = Finding(evidence, kind), [ALONE]
        if kind == "curvature" and key[0] in _WITH_SCATTER:
            steps = []
        elif finding.ratio(ALONE).side:
            steps = list(STEPS)
        elif record["has_intervals"]:
            steps += [ADJUSTED, PAST_ADJUSTED]
        record[kind] = [finding.ratio(step) if step in steps else Ratio() for step in STEPS]
        if finding.outlook.is_promising:
            record["gaps"] += [finding.estimate(step).why for step in steps]
    return record


def graded(records: pd.DataFrame) -> pd.DataFrame:
    """With what today's rule makes of each."""

    def judged(kind: str, steps: list[list[float]], truth: float) -> dict[str, Any]:
        ratios = {step: Ratio(*each) for step, each in zip(STEPS, steps, strict=True)}
        found: dict[str, Any] = {"grade": rule.grade(kind, ratios.__getitem__)}
        if (published := rule.published(kind, ratios.__getitem__)).exists:
            for name, each in (("covers", published), ("joint covers", ratios[ADJUSTED])):
                found[name] = float(each.lower < math.exp(truth) < each.upper)
            found["error"] = math.log(published.ratio) - truth
        return found

    for kind in KINDS:
        truths = records["truth"] * (kind == "scatter")
        rows = map(partial(judged, kind), records[kind], truths)
        columns = ["grade", "covers", "joint covers", "error"]
        found = pd.DataFrame(rows, columns=columns)
        found.loc[~records["has_intervals"], columns[1:]] = math.nan
        records = records.join(found.add_prefix(f"{kind}."))
    return records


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
@click.option("--intervals", default=20, show_default=True, help="Replicates that give coverage.")
@click.option("--first-seed", default=3051, show_default=True)
@click.option("--with-scatter", is_flag=True, help="Instead, a true effect under uneven noise.")
def main(
    data: Path, records: Path, replicates: int, intervals: int, first_seed: int, with_scatter: bool
) -> None:
    scenarios = list(_WITH_SCATTER) if with_scatter else [*_NULLS, *_REAL]
    keys = [
        (each, first_seed + number) for number in size.few(range(replicates)) for each in scenarios
    ]
    table = graded(recorded(records, partial(measure, data, first_seed + intervals - 1), keys))
    for rows in [true_scatter] if with_scatter else [false_findings, power]:
        print_table(rows(table))
        click.echo()
    steps = table["gaps"].explode().dropna()
    gaps = steps[steps != ""]
    click.echo(f"{len(gaps)} of {len(steps):,} steps gave no estimate.")
    for why, count in gaps.value_counts().items():
        click.echo(f"{count}: {why}")


if __name__ == "__main__":
    main()
