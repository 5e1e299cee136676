"""How often the verdict is wrong: ``python -m benchmarks.verdict PART DATA RECORDS``.

DATA is the folder of real studies. Each result is added to the file RECORDS.
"""

import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click
import pandas as pd

import tbwiv_core as tbwiv
from benchmarks import size
from benchmarks.designs import WITH_A_TRUTH, WITH_NO_LINK, KnownStudy, simulate_design
from benchmarks.real import STUDIES, real_readings, with_planted_scatter
from benchmarks.records import Key, recorded
from benchmarks.tables import Rows, print_table
from tbwiv_core.data.defaults import usual_wiv
from tbwiv_core.simulation.families import FAMILIES
from tbwiv_core.simulation.traps import TRAPS, UNEVEN_NOISE, simulate_trap
from tbwiv_core.verdicts import rule
from tbwiv_core.verdicts.grading import Grading
from tbwiv_core.verdicts.other_markers import OtherMarkers
from tbwiv_core.verdicts.placebo import with_placebo_outcome
from tbwiv_core.verdicts.ratio import Ratio
from tbwiv_core.verdicts.reaching import evidence_of
from tbwiv_core.verdicts.steps import ADJUSTED, ALONE, KINDS, PAST_ADJUSTED, STEPS, base_model

_CASES = {"Case 1": 1, "Case 2": 2}
_REAL = {name: trap.real for name, trap in TRAPS.items() if trap.real}
_REAL |= dict.fromkeys(_CASES, "curvature")
_NULLS = [*(name for name in TRAPS if name not in _REAL), *STUDIES]
_UNEVEN = ("settling", "noisy-group", "noisy-level", "rechecked", "lingering")
_WITH_SCATTER = {f"{name} with scatter": name for name in _UNEVEN}
_PLANTED = {f"Planted in {name}": name for name in STUDIES}


def _study(folder: Path, scenario: str, seed: int) -> KnownStudy:
    """Simulate this scenario, or give its real readings an outcome that is drawn by chance."""
    if scenario in STUDIES:
        return KnownStudy(with_placebo_outcome(real_readings(scenario, folder), seed))
    if scenario in _PLANTED:
        return KnownStudy(with_planted_scatter(real_readings(_PLANTED[scenario], folder), seed))
    if scenario in WITH_NO_LINK | WITH_A_TRUTH:
        return simulate_design(scenario, size.subjects(800), seed)
    if scenario in _CASES:
        return KnownStudy(tbwiv.simulate(_CASES[scenario], n=size.subjects(), seed=seed).cohort())
    name = _WITH_SCATTER.get(scenario, scenario)
    n = 2000 if name in (*UNEVEN_NOISE, "decline") else 1000 if name in _REAL else 500
    family = list(FAMILIES)[seed % len(FAMILIES)]
    study = simulate_trap(
        name, family=family, n=size.subjects(n), seed=seed, with_scatter=name != scenario
    )
    return KnownStudy(study.cohort(), truth=study.truth.get("alpha_residual_per_sd", 0.0))


def measure(folder: Path, last_with_intervals: int, key: Key) -> dict[str, Any]:
    """Record one study's ratio at each step, and no grade, so that records can try many rules.

    Without a finding beside the level alone, no later step can make it robust or fragile. Those
    steps are then fitted only for the interval to publish, and only up to the seed
    ``last_with_intervals``.
    """
    started = time.process_time()
    study = _study(folder, *key)
    cohort = study.cohort
    plain = base_model(usual_wiv(cohort.columns.exposure_until))
    evidence = evidence_of(cohort, plain, OtherMarkers.of(cohort, study.others))
    record: dict[str, Any] = {"events": cohort.counts["events"], "gaps": []}
    record |= {"kind": study.kind, "truth": study.truth}
    record["has_intervals"] = key[1] <= last_with_intervals or key[0] in WITH_A_TRUTH
    for kind in KINDS:
        finding = Grading(evidence, kind)
        steps = [ALONE]
        if kind != study.kind and key[0] in (*_WITH_SCATTER, *WITH_A_TRUTH, *_PLANTED):
            steps = []
        elif finding.ratio(ALONE).side:
            steps = list(STEPS)
        elif record["has_intervals"]:
            steps += [ADJUSTED, PAST_ADJUSTED]
        record[kind] = [finding.ratio(step) if step in steps else Ratio() for step in STEPS]
        if finding.detectability.can_answer:
            record["gaps"] += [finding.estimate(step).why for step in steps]
    return record | {"seconds": time.process_time() - started}


def graded(records: pd.DataFrame) -> pd.DataFrame:
    """Return the records with today's rule's grade, coverage and error for each kind."""

    def judged(kind: str, steps: list[list[float]], truth: float) -> dict[str, Any]:
        ratios = {step: Ratio(*ratio) for step, ratio in zip(STEPS, steps, strict=True)}
        judgement: dict[str, Any] = {"grade": rule.grade(kind, ratios.__getitem__)}
        published = rule.published(kind, ratios.__getitem__)
        if published.exists:
            for name, ratio in (("covers", published), ("joint covers", ratios[ADJUSTED])):
                judgement[name] = float(ratio.lower < math.exp(truth) < ratio.upper)
            judgement["error"] = math.log(published.ratio) - truth
        judgement["past error"] = math.log(ratios[PAST_ADJUSTED].ratio) - truth
        return judgement

    for kind in KINDS:
        truths = records["truth"].where(records["kind"] == kind, 0.0)
        rows = map(partial(judged, kind), records[kind], truths)
        columns = ["grade", "covers", "joint covers", "error", "past error"]
        table = pd.DataFrame(rows, columns=columns)
        table.loc[~records["has_intervals"], columns[1:]] = math.nan
        records = records.join(table.add_prefix(f"{kind}."))
    return records


def _label(scenario: str) -> str:
    """Return a scenario's name in a table."""
    if scenario in TRAPS:
        return TRAPS[scenario].label
    return f"Placebo on `{scenario}`" if scenario in STUDIES else scenario


def _covered(covers: pd.Series) -> str:
    return f"{covers.mean():.0%} of {covers.count()}" if covers.count() else ""


def false_findings(records: pd.DataFrame) -> Rows:
    """Tabulate the nulls. A study counts as robust or fragile if either kind is."""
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
        rows = records[records["scenario"].isin(scenarios)]
        grades = rows[[f"{kind}.grade" for kind in KINDS]]
        digits = 1 if len(scenarios) > 1 else 0
        yield [
            label,
            f"{rows['events'].mean():.0f}",
            *(
                f"{grades.eq(grade).any(axis=1).mean():.{digits}%}"
                for grade in ("robust", "fragile")
            ),
            *(_covered(rows[f"{kind}.covers"]) for kind in KINDS),
            _covered(rows["scatter.joint covers"]),
        ]


def power(records: pd.DataFrame) -> Rows:
    """Tabulate how often a true association is robust, and how often the other kind is."""
    yield ["What is true", "Events", "The right kind is robust", "The other is"]
    for scenario, kind in _REAL.items():
        rows = records[records["scenario"] == scenario]
        (other,) = KINDS.keys() - {kind}
        yield [
            TRAPS[scenario].label if scenario in TRAPS else f"Curvature matters: {scenario}",
            f"{rows['events'].mean():.0f}",
            *(
                f"{rows[f'{graded_kind}.grade'].eq('robust').mean():.0%}"
                for graded_kind in (kind, other)
            ),
        ]


def true_scatter(records: pd.DataFrame) -> Rows:
    """Tabulate the coverage and bias of a true effect of scatter, under uneven noise."""
    yield ["The noise", "Covers the truth", "The joint model's alone", "Bias of the log ratio"]
    groups = {_label(name): [scenario] for scenario, name in _WITH_SCATTER.items()}
    for label, scenarios in (groups | {"**All**": list(_WITH_SCATTER)}).items():
        rows = records[records["scenario"].isin(scenarios)]
        covered = (_covered(rows[f"scatter.{name}"]) for name in ("covers", "joint covers"))
        yield [label, *covered, f"{rows['scatter.error'].mean():+.3f}"]


def centres(records: pd.DataFrame) -> Rows:
    """Tabulate the false findings where noise and risk go together between centres."""
    yield ["Noise and risk go together in", "Robust", "Fragile"]
    for scenario in WITH_NO_LINK:
        grades = records[records["scenario"] == scenario][[f"{kind}.grade" for kind in KINDS]]
        counts = (grades.eq(grade).any(axis=1).sum() for grade in ("robust", "fragile"))
        yield [scenario, *(f"{count} of {len(grades)}" for count in counts)]


def designs(records: pd.DataFrame) -> Rows:
    """Tabulate the coverage, bias and power in the designs that hospitals run."""
    yield ["What is true", "Covers the truth", "Bias: joint model", "Bias: past readings", "Robust"]
    parts = []
    for kind, rows in records.groupby("kind"):
        parts.append(
            rows.rename(columns={name: name.removeprefix(f"{kind}.") for name in rows.columns})
        )
    of_kind = pd.concat(parts)
    groups = {name: [name] for name in WITH_A_TRUTH} | {"**All**": list(WITH_A_TRUTH)}
    for label, scenarios in groups.items():
        rows = of_kind[of_kind["scenario"].isin(scenarios)]
        biases = (f"{rows[name].mean():+.2f}" for name in ("error", "past error"))
        yield [label, _covered(rows["covers"]), *biases, f"{rows['grade'].eq('robust').mean():.0%}"]


def planted(records: pd.DataFrame) -> Rows:
    """Tabulate the grades of an effect of scatter that is planted in real readings."""
    grades = ["robust", "fragile", "none", "undetermined"]
    yield ["Scatter is planted in", "Events", *map(str.capitalize, grades)]
    groups = {f"`{name}`": [scenario] for scenario, name in _PLANTED.items()} | {
        "**All**": list(_PLANTED)
    }
    for label, scenarios in groups.items():
        rows = records[records["scenario"].isin(scenarios)]
        counts = (str(rows["scatter.grade"].eq(grade).sum()) for grade in grades)
        yield [label, f"{rows['events'].mean():.0f}", *counts]


# Each part's scenarios, its usual number of studies of each, and its tables.
_PARTS: dict[str, tuple[list[str], int, list[Callable[[pd.DataFrame], Rows]]]] = {
    "nulls": (_NULLS, 20, [false_findings]),
    "power": (list(_REAL), 30, [power]),
    "designs": ([*WITH_NO_LINK, *WITH_A_TRUTH], 50, [centres, designs]),
    "planted": (list(_PLANTED), 5, [planted]),
    "uneven": (list(_WITH_SCATTER), 10, [true_scatter]),
}


@click.command(help=__doc__)
@click.argument("part", type=click.Choice(list(_PARTS)))
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("records", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--replicates", type=int, help="Studies of each scenario.")
@click.option("--intervals", default=10, show_default=True, help="Replicates that give coverage.")
@click.option("--first-seed", default=5001, show_default=True)
def main(
    part: str, data: Path, records: Path, replicates: int | None, intervals: int, first_seed: int
) -> None:
    scenarios, usual, tables = _PARTS[part]
    seeds = size.few(range(first_seed, first_seed + (replicates or usual)))
    keys = [(scenario, seed) for seed in seeds for scenario in scenarios]
    last_with_intervals = 0 if part in ("power", "designs") else first_seed + intervals - 1
    table = graded(recorded(records, partial(measure, data, last_with_intervals), keys))
    for rows in tables:
        print_table(rows(table))
        click.echo()
    steps = table["gaps"].explode().dropna()
    gaps = steps[steps != ""]
    click.echo(f"{len(gaps)} of {len(steps):,} steps gave no estimate.")
    for why, count in gaps.value_counts().items():
        click.echo(f"{count}: {why}")


if __name__ == "__main__":
    main()
