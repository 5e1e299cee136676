"""Reading a laboratory's long export: ``python -m benchmarks.laboratory``.

It chooses one of 40 tests from CSV files of up to 2,000,000 rows, and then reads a large workbook.
"""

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
    """Write a table of results with so many rows, and its table of outcomes, in this folder."""
    rng = np.random.default_rng(1)
    ids = [f"S-{number}" for number in range(rows // TESTS // VISITS)]
    parts = {"USUBJID": ids, "ADY": range(0, 900, 90), "PARAMCD": [f"T{n}" for n in range(TESTS)]}
    visits = pd.MultiIndex.from_product(list(parts.values()), names=list(parts)).to_frame()
    visits.assign(AVAL=rng.normal(50, 5, rows).round(2)).to_csv(folder / "lab.csv", index=False)
    ends = {"AVAL": rng.integers(820, 990, len(ids)), "CNSR": rng.integers(2, size=len(ids))}
    pd.DataFrame({"USUBJID": ids, **ends}).to_csv(folder / "outcomes.csv", index=False)


def measure(folder: Path) -> str:
    """Read the folder's tables and choose one test, and describe the time and memory taken."""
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


def time_a_workbook(rows: int) -> str:
    """Write and read a workbook with an id, a date, a test, its result and its unit on each row."""
    rng = np.random.default_rng(1)
    table = pd.DataFrame(
        {
            "Patient": [f"H{row // 100:06}" for row in range(rows)],
            "Collected": pd.Timestamp("2012") + pd.to_timedelta(rng.integers(4000, size=rows), "D"),
            "Test": rng.choice(["Sodium", "Potassium", "Creatinine", "Urea"], rows),
            "Result": rng.normal(100, 20, rows).round(2),
            "Unit": "mmol/L",
        }
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "results.xlsx")
        table.to_excel(path, index=False)
        start = time.process_time()
        tbwiv.read_table(path)
        return f"A workbook of {rows:,} rows: {time.process_time() - start:.1f} s to read"


@click.command(help=__doc__)
def main() -> None:
    for rows in size.sized((500_000, 1_000_000, 2_000_000), (8000,)):
        fresh = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
        with tempfile.TemporaryDirectory() as folder, fresh:
            fresh.submit(write, Path(folder), rows).result()
            click.echo(fresh.submit(measure, Path(folder)).result())
    click.echo(time_a_workbook(size.sized(500_000, 200)))


if __name__ == "__main__":
    main()
