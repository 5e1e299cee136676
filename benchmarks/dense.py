"""FPCA and a verdict on dense readings, under a cap on memory: ``python -m benchmarks.dense``."""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import click
import numpy as np
import pandas as pd

import tbwiv_core as tbwiv
from benchmarks import size
from benchmarks.tables import print_table

_CAP = 4 * 2**30  # bytes of address space


def _cohort(subjects: int, readings: int) -> tbwiv.Cohort:
    """Simulate subjects who are read throughout five years, half of whom die soon after."""
    rng = np.random.default_rng(0)
    times = np.sort(rng.uniform(0, 5, (subjects, readings)))
    level, slope, bend, scatter = rng.standard_normal((4, subjects, 1))
    noise = 3 * np.exp(0.3 * scatter) * rng.standard_normal(times.shape)
    marker = 100 + 10 * level + slope * times + 2 * bend * np.sin(times) + noise
    ids = np.arange(subjects)
    visits = {"id": ids.repeat(readings), "t": times.ravel().round(5), "y": marker.ravel().round(2)}
    outcomes = {"id": ids, "end": 5 + rng.exponential(0.2, subjects), "dead": ids % 2}
    columns = tbwiv.Columns(id="id", time="t", marker="y", followup="end", event="dead")
    return tbwiv.load_cohort(pd.DataFrame(visits), columns, subjects=pd.DataFrame(outcomes))


def _measure() -> list[list[str]]:
    """Cap this process's memory, and return a row for each piece of work."""
    import resource  # not on Windows

    resource.setrlimit(resource.RLIMIT_AS, (_CAP, _CAP))
    cohort = _cohort(size.subjects(), size.sized(1999, 20))
    rows = []
    for name, work in (("FPCA", tbwiv.fpca), ("A verdict", tbwiv.verdict)):
        started = time.process_time()
        work(cohort)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        rows.append([name, f"{time.process_time() - started:.0f} s", f"{peak:.1f} GB"])
    return rows


@click.command(help=__doc__)
def main() -> None:
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        print_table(iter([["Work", "CPU", "Peak so far"], *fresh.submit(_measure).result()]))


if __name__ == "__main__":
    main()
