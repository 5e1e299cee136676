"""How often the paper's P-spline is fooled: ``python -m benchmarks.single_fits RECORDS``.

Each result is added to the file RECORDS.
"""

from pathlib import Path
from typing import Any

import click
import pandas as pd
from scipy import stats

import tbwiv_core as tbwiv
from benchmarks.records import Key, recorded
from benchmarks.tables import Rows, print_table
from tbwiv_core.simulation.families import FAMILIES
from tbwiv_core.simulation.traps import TRAPS, simulate_trap

_SCENARIOS = ("level", "slope", "u-shape", "terminal", "cf-like", "curvature")
_BRIEF = tbwiv.Sampling(engine="laplace", chains=1, draws=100, extend=1)


def measure(key: Key) -> dict[str, Any]:
    """The level and current curvature, by the instant engine."""
    name, seed = key
    family, n = list(FAMILIES)[seed % len(FAMILIES)], 1000 if TRAPS[name].real else 500
    cohort = simulate_trap(name, family=family, n=n, seed=seed).cohort()
    fit = tbwiv.fit(cohort, tbwiv.ModelSpec(), _BRIEF, cores=1)
    found = fit.parameters.loc["alpha_wiv_per_sd"]
    return {"clear": bool(found["lower"] * found["upper"] > 0), "log ratio": found["mean"]}


def findings(records: pd.DataFrame) -> Rows:
    yield ["What is true", "Curvature is clear", "Mean log ratio per SD (Monte Carlo error)"]
    for name, own in records.groupby("scenario", sort=False):
        logs = own["log ratio"].to_numpy(float)
        yield [
            TRAPS[str(name)].label,
            f"{own['clear'].mean():.0%}",
            f"{logs.mean():+.2f} ({stats.sem(logs):.2f})",
        ]


@click.command(help=__doc__)
@click.argument("records", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--replicates", default=51, show_default=True)
def main(records: Path, replicates: int) -> None:
    keys = [(name, 1001 + number) for number in range(replicates) for name in _SCENARIOS]
    print_table(findings(recorded(records, measure, keys)))


if __name__ == "__main__":
    main()
