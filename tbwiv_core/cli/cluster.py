"""The options and the steps by which a command runs its replicates on Dask."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import click

from tbwiv_core.cli.options import Options, group
from tbwiv_core.cli.output import progress_bar
from tbwiv_core.workspace.tasks.confirmation import ConfirmationTask
from tbwiv_core.workspace.tasks.simulation import SimulationTask
from tbwiv_core.workspace.tasks.status import State

cluster_options = group(
    click.option("--workers", type=click.IntRange(1), help="Local ones. [default: one a core]"),
    click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to use in their place."),
)


def finish_on_dask(
    task: SimulationTask | ConfirmationTask, work: Callable[[Any], Any], options: Options
) -> None:
    """Run ``work`` on each replicate that the task lacks. The caller holds the task's lock."""
    if task.status().state == State.DONE:
        return
    from tbwiv_core.simulation.replicates import cluster  # Dask is slow to import

    runner: Any = partial(
        cluster.run_on_dask, work, scheduler=options["scheduler"], workers=options["workers"]
    )
    try:
        with progress_bar() as progress:
            replace(task, runner=runner).run(None, progress)
    except KeyboardInterrupt:
        click.echo(f"Stopped. {cluster.SAVED}", err=True)
        raise SystemExit(130) from None
