"""A screen's time against its verdicts': ``python -m benchmarks.screen DATA``.

It is of the five intensive care tests, with an exposure window of two days. Both sides start from
the tables, and neither counts the time to import or compile.
"""

import time
from dataclasses import replace
from pathlib import Path

import click

import tbwiv_core as tbwiv
from benchmarks.real import real_readings


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(data: Path) -> None:
    visits, subjects = (tbwiv.read_table(data / f"icu_{x}.csv") for x in ("readings", "subjects"))
    columns = real_readings("icu_readings", data).columns
    questions = [replace(columns, where=(f"test={test}",)) for test in visits.values("test")]
    tbwiv.verdict(real_readings("pbc2", data))

    started = time.perf_counter()
    tbwiv.screen(visits, questions, subjects=subjects)
    screened = time.perf_counter()
    for question in questions:
        tbwiv.verdict(tbwiv.load_cohort(visits, question, subjects=subjects))
    screen, verdicts = screened - started, time.perf_counter() - screened
    click.echo(
        f"Screen: {screen:.1f} s. Verdicts: {verdicts:.1f} s. Share: {screen / verdicts:.2f}."
    )


if __name__ == "__main__":
    main()
