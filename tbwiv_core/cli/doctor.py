"""The command that describes this installation, for a bug report."""

import click

from tbwiv_core.cli.output import show
from tbwiv_core.doctor.checkup import checkup


@click.command()
@click.option("--no-self-test", is_flag=True, help="Do not fit the small simulated study.")
def doctor(no_self_test: bool) -> None:
    """Describe this installation and test it, for a bug report. It shows no study's data.

    The exit status is 1 if it found a problem.
    """
    section = ""
    problems = 0
    for result in checkup(self_test=not no_self_test):  # one by one, in case the next crashes
        if result.section != section:
            section = result.section
            show(section)
        text = result.text
        if result.is_problem:
            text = f"PROBLEM: {text}"
            problems += 1
        show(f"  {result.name:<14}{text}")
    show(f"Problems found: {problems or 'none'}.")
    if problems:
        raise click.exceptions.Exit(1)
