"""How often the paper's P-spline is fooled: ``python -m benchmarks.single_fits RECORDS``.

Only the level matters in these studies. Each result is added to the file RECORDS.
"""

import math
from pathlib import Path
from typing import Any

import click

import tbwiv_core as tbwiv
from benchmarks import size
from benchmarks.records import Key, recorded
from benchmarks.tables import print_table
from tbwiv_core.common.errors import FitFailure
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.simulation.families import FAMILIES
from tbwiv_core.simulation.traps import simulate_trap


def measure(key: Key) -> dict[str, Any]:
    """Fit the level and current curvature to one study, by the instant engine."""
    name, seed = key
    family = list(FAMILIES)[seed % len(FAMILIES)]
    cohort = simulate_trap(name, family=family, n=size.subjects(500), seed=seed).cohort()
    try:
        fit = tbwiv.fit(cohort, tbwiv.ModelSpec(), INSTANT, cores=1)
    except FitFailure:  # which fails its checks, and has no ratio
        return {"doubtful": True, "clear": False, "log ratio": math.nan}
    mean, lower, upper = (fit.parameters[x]["alpha_wiv_per_sd"] for x in ("mean", "lower", "upper"))
    return {"doubtful": fit.is_doubtful, "clear": bool(lower * upper > 0), "log ratio": mean}


@click.command(help=__doc__)
@click.argument("records", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--replicates", default=30, show_default=True)
def main(records: Path, replicates: int) -> None:
    table = recorded(
        records, measure, [("level", 1001 + number) for number in size.few(range(replicates))]
    )
    rows = [["Its checks", "Curvature is clear", "Mean log ratio per SD"]]
    for is_doubtful, fits in table.groupby("doubtful"):
        clear, mean = f"{fits['clear'].sum()} of {len(fits)}", f"{fits['log ratio'].mean():+.2f}"
        rows.append(["Failed" if is_doubtful else "Passed", clear, mean])
    print_table(iter(rows))


if __name__ == "__main__":
    main()
