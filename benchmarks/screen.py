"""A screen's time against its verdicts': ``python -m benchmarks.screen DATA``.

It is of the five intensive care tests, with an exposure window of two days. As commands, each also
imports the package and reads the files. In one process, as in the app, neither is counted.
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import click

import tbwiv_core as tbwiv
from benchmarks.real import real_readings
from benchmarks.tables import print_table

_ROLES = "--id=id --time=days --marker=value --followup=fudays --event=death28 --exposure-until=2"


def as_commands(data: Path, is_screen: bool) -> float:
    """Return the seconds for the screen, or for the five verdicts, as separate commands."""
    files = [str(data / "icu_readings.csv"), "--subjects", str(data / "icu_subjects.csv")]
    tests = tbwiv.read_table(files[0]).values("test")
    verdicts = [["verdict", f"--where=test={test}"] for test in tests]
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as workspace:
        for command in [["screen", "--each=test"]] if is_screen else verdicts:
            subprocess.run(
                [sys.executable, "-m", "tbwiv_core", *command, *files, *_ROLES.split()],
                env=os.environ | {"TBWIV_HOME": workspace},
                capture_output=True,
                check=True,
            )
    return time.perf_counter() - started


def in_one_process(data: Path, is_screen: bool) -> float:
    """Return the seconds for the screen, or for the five verdicts, with the files read."""
    columns = real_readings("icu_readings", data).columns
    visits, subjects = (tbwiv.read_table(data / f"icu_{x}.csv") for x in ("readings", "subjects"))
    questions = [replace(columns, where=(f"test={test}",)) for test in visits.values("test")]
    started = time.perf_counter()
    if is_screen:
        tbwiv.screen(visits, questions, subjects=subjects)
    else:
        for question in questions:
            tbwiv.verdict(tbwiv.load_cohort(visits, question, subjects=subjects))
    return time.perf_counter() - started


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(data: Path) -> None:
    tbwiv.verdict(real_readings("pbc2", data))  # to compile and import
    rows = [["Run", "Screen", "Verdicts", "Share"]]
    for name, seconds in (("As commands", as_commands), ("In one process", in_one_process)):
        screen, verdicts = seconds(data, True), seconds(data, False)
        rows.append([name, f"{screen:.1f} s", f"{verdicts:.1f} s", f"{screen / verdicts:.2f}"])
    print_table(iter(rows))


if __name__ == "__main__":
    main()
