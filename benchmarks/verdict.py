"""How often the verdict is wrong: ``python -m benchmarks.verdict RECORDS``.

Each study's result is added to the file RECORDS, so a run that is stopped goes on from there.
"""

import json
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits

import tbwiv_core as tbwiv
from benchmarks.tables import Rows, print_table
from tbwiv_core.judging.plan import ALONE, KINDS, plain_model
from tbwiv_core.judging.rule import is_robust
from tbwiv_core.judging.simple import MEASURES, simple_ratios
from tbwiv_core.judging.trial import Trial
from tbwiv_core.simulation.families import FAMILIES
from tbwiv_core.simulation.traps import TRAPS, simulate_trap

_CASES = {"Case 1": 1, "Case 2": 2}
_REAL = {name: trap.real for name, trap in TRAPS.items()} | dict.fromkeys(_CASES, "curvature")
_SINGLE_FITS = _LEARNED, _PAPERS = "Learned P-spline", "P-spline"
_BRIEF = tbwiv.Sampling(engine="laplace", chains=1, draws=100, extend=1)


def plan(cohort: tbwiv.Cohort) -> dict[str, Any]:
    """It fits only as many of the plan's models as it takes to know whether a kind is robust."""
    trial = Trial(cohort, plain_model())
    alone = trial.estimate("curvature", ALONE).ratio
    return {
        "events": cohort.counts["events"],
        **{kind: is_robust(trial.ratios(kind)) for kind in KINDS},
        **{name: bool(ratio.side) for name, ratio in simple_ratios(cohort).items()},
        _LEARNED: bool(alone.side),
        f"log {_LEARNED}": np.log(alone.ratio),
    }


def pspline(cohort: tbwiv.Cohort) -> dict[str, Any]:
    """The paper's model by the instant engine, whether or not that passes its checks."""
    found = tbwiv.fit(cohort, tbwiv.ModelSpec(), _BRIEF, cores=1).parameters.loc["alpha_wiv_per_sd"]
    return {_PAPERS: bool(found["lower"] * found["upper"] > 0), f"log {_PAPERS}": found["mean"]}


_PARTS = {"plan": plan, "pspline": pspline}


def recorded(key: tuple[str, int, str]) -> dict[str, Any]:
    part, seed, scenario = key
    if scenario in _CASES:
        study = tbwiv.simulate(_CASES[scenario], seed=seed)
    else:
        family, n = list(FAMILIES)[seed % len(FAMILIES)], 1000 if _REAL[scenario] else 500
        study = simulate_trap(scenario, family=family, n=n, seed=seed)
    with threadpool_limits(1):
        return {"part": part, "seed": seed, "scenario": scenario} | _PARTS[part](study.cohort())


def findings(records: pd.DataFrame) -> Rows:
    """Right findings are in bold, and all the others are false."""
    columns = [*KINDS, *_SINGLE_FITS, *MEASURES]
    yield ["What is true", "Studies", "Events", *(f"Robust {kind}" for kind in KINDS), *columns[2:]]
    real, found = records["scenario"].map(_REAL), records[columns].eq(True)
    for scenario, kind in _REAL.items():
        own = records["scenario"] == scenario
        right = {"curvature": [kind, *_SINGLE_FITS, *MEASURES], "scatter": [kind, *MEASURES]}
        yield [
            TRAPS[scenario].label if scenario in TRAPS else f"Curvature matters: {scenario}",
            str(own.sum()),
            f"{records['events'][own].mean():.0f}",
            *(
                f"**{share:.0%}**" if name in right.get(kind or "", []) else f"{share:.0%}"
                for name, share in found[own].mean().items()
            ),
        ]
    is_null = [real != "curvature", real != "scatter"]
    is_null += [is_null[0]] * len(_SINGLE_FITS) + [real.isna()] * len(MEASURES)
    shares = (found[name][null].mean() for name, null in zip(columns, is_null, strict=True))
    yield ["False findings, overall", "", "", *(f"{share:.1%}" for share in shares)]


def biases(records: pd.DataFrame) -> Rows:
    """The mean log hazard ratio per SD of curvature, with its Monte Carlo error."""
    yield ["What is true", *_SINGLE_FITS]
    for scenario, trap in TRAPS.items():
        own = records[records["scenario"] == scenario]
        logs = (own[f"log {name}"].dropna().to_numpy(float) for name in _SINGLE_FITS)
        yield [trap.label, *(f"{x.mean():+.2f} ({stats.sem(x):.2f}), of {len(x)}" for x in logs)]


@click.command(help=__doc__)
@click.argument("records", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--replicates", default=51, show_default=True)
@click.option("--first-seed", default=1001, show_default=True)
def main(records: Path, replicates: int, first_seed: int) -> None:
    records.touch()
    done = [json.loads(line) for line in records.read_text().splitlines()]
    seeds = range(first_seed, first_seed + replicates)
    have = {(record["part"], record["seed"], record["scenario"]) for record in done}
    todo = [key for key in product(_PARTS, seeds, _REAL) if key not in have]
    with ProcessPoolExecutor() as processes, records.open("a") as file:
        for record in processes.map(recorded, todo):
            print(json.dumps(record), file=file, flush=True)
            done.append(record)
    table = pd.DataFrame(record for record in done if record["seed"] in seeds)
    table = table.groupby(["scenario", "seed"], as_index=False).first()
    print_table(findings(table))
    click.echo()
    print_table(biases(table))


if __name__ == "__main__":
    main()
