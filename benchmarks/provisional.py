"""A verdict's time and memory: ``python -m benchmarks.provisional``.

The provisional answer is measured on PBC and on 100,000 subjects, and the whole verdict on PBC and
on 10,000. Simulating and measuring have a process each, so that the peak is the answer's own.
"""

import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import click

import tbwiv_core as tbwiv
from benchmarks import size
from benchmarks.measures import peak_bytes
from benchmarks.tables import print_table
from tbwiv_core.simulation.examples import pbc
from tbwiv_core.simulation.traps import simulate_trap
from tbwiv_core.verdicts.first_look import first_look
from tbwiv_core.verdicts.steps import base_model
from tbwiv_core.workspace.store import Store


def save(folder: str, subjects: int) -> None:
    """Save PBC, and a simulated study of so many subjects, each in a workspace of its own."""
    visits, outcomes, columns = pbc()
    Store(f"{folder}/PBC").add(tbwiv.load_cohort(visits, columns, subjects=outcomes), "PBC")
    Store(f"{folder}/large").add(simulate_trap("scatter", n=subjects).cohort(), "large")


def measure(workspace: str) -> list[str]:
    """Return the row of the provisional answer for this workspace's one study."""
    cohort = Store(workspace).datasets()[0].cohort()
    started = time.perf_counter()
    first_look(cohort, base_model())
    seconds = time.perf_counter() - started
    return [cohort.counts_in_words, f"{seconds:.1f} s", f"{peak_bytes() / 1e9:.1f} GB"]


@click.command(help=__doc__)
@click.option("--subjects", default=100_000, show_default=True)
def main(subjects: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            process.submit(save, folder, size.subjects(subjects)).result()
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            names = "PBC", "PBC", "large"  # the first only imports
            _, *rows = process.map(measure, [f"{folder}/{name}" for name in names])
    print_table(iter([["Study", "Time", "Peak memory"], *rows]))

    visits, outcomes, columns = pbc()
    small = tbwiv.load_cohort(visits, columns, subjects=outcomes)
    large = simulate_trap("scatter", n=size.subjects(10_000)).cohort()
    tbwiv.verdict(small)  # to compile and import
    for cohort in (small, large):
        seconds = tbwiv.verdict(cohort).seconds
        click.echo(f"A whole verdict on {cohort.counts_in_words} took {seconds:.1f} s.")


if __name__ == "__main__":
    main()
