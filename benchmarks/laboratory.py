"""Choosing one of 40 tests from a long table: ``python -m benchmarks.laboratory``."""

import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import click
import numpy as np
import pandas as pd

import tbwiv_core as tbwiv
from benchmarks import size

TESTS, VISITS = 40, 10
COLUMNS = tbwiv.Columns(
    id="USUBJID", time="ADY", marker="AVAL", followup="AVAL", event="CNSR", where=("PARAMCD=T7",)
)


def write(folder: Path, rows: int) -> None:
    rng = np.random.default_rng(1)
    ids = [f"S-{number}" for number in range(rows // TESTS // VISITS)]
    parts = {"USUBJID": ids, "ADY": range(0, 900, 90), "PARAMCD": [f"T{n}" for n in range(TESTS)]}
    visits = pd.MultiIndex.from_product(list(parts.values()), names=list(parts)).to_frame()
    visits.assign(AVAL=rng.normal(50, 5, rows).round(2)).to_csv(folder / "lab.csv", index=False)
    ends = {"AVAL": rng.integers(820, 990, len(ids)), "CNSR": rng.integers(2, size=len(ids))}
    pd.DataFrame({"USUBJID": ids, **ends}).to_csv(folder / "outcomes.csv", index=False)


def measure(folder: Path) -> str:
    import resource  # not on Windows

    start = time.process_time()
    table = tbwiv.read_table(folder / "lab.csv")
    read = time.process_time()
    tbwiv.load_cohort(table, COLUMNS, subjects=folder / "outcomes.csv")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    seconds = (
        f"{read - start:.1f} s to read, {time.process_time() - read:.1f} s to choose and check"
    )
    return f"{len(table.cells):,} rows: {seconds}, {peak:.0f} MB at the peak"


@click.command()
def main() -> None:
    for rows in size.sized((500_000, 1_000_000, 2_000_000), (8000,)):
        fresh = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
        with tempfile.TemporaryDirectory() as folder, fresh:
            fresh.submit(write, Path(folder), rows).result()
            click.echo(fresh.submit(measure, Path(folder)).result())


if __name__ == "__main__":
    main()
