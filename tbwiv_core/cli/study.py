"""The command that runs the paper's simulation study."""

from pathlib import Path
from typing import Any

import click
import pandas as pd
from filelock import FileLock

from tbwiv_core.cli.cluster import cluster_options, finish_on_dask
from tbwiv_core.cli.model_options import sampler_options, sampling_from
from tbwiv_core.cli.options import Decorator, Options, json_option
from tbwiv_core.cli.output import notify, show
from tbwiv_core.common.errors import InputError
from tbwiv_core.simulation.cases import CASES
from tbwiv_core.simulation.replicates import summary
from tbwiv_core.simulation.replicates.fitting import run_planned
from tbwiv_core.simulation.replicates.grid import (
    BENCHMARKS,
    STUDIED_APPROACHES,
    STUDIED_WIVS,
    SimulationGrid,
)
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.simulation import SimulationTask


def _several(flag: str, name: str, choices: Any, defaults: Any) -> Decorator:
    """Declare an option that may be repeated, to pick several of the choices."""
    return click.option(
        flag,
        name,
        type=click.Choice(list(map(str, choices))),
        multiple=True,
        default=list(map(str, defaults)),
        show_default=True,
        help="Repeat it for several.",
    )


@click.command()
@_several("--case", "cases", CASES, CASES)
@_several("--wiv", "wivs", STUDIED_WIVS, ("current", "cumulative"))
@_several("--approach", "approaches", STUDIED_APPROACHES, STUDIED_APPROACHES)
@click.option("--benchmark/--no-benchmark", default=True, help="Fit the true model too.")
@click.option("--replicates", type=int, default=100, show_default=True)
@click.option("--n", type=int, default=1000, show_default=True, help="Subjects in each.")
@click.option("--null", is_flag=True, help="Make the true α₂ zero.")
@sampler_options("quick")
@cluster_options
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), help="For the tables.")
@json_option
def study(out: Path | None, as_json: bool, **options: Any) -> None:
    """Run the paper's simulation study, or go on with it. Each fit is saved as it ends."""
    models = list(options["approaches"])
    if options["benchmark"]:
        models += BENCHMARKS
    plan = SimulationGrid(
        cases=list(map(int, options["cases"])),
        wivs=options["wivs"],
        models=models,
        sampling=sampling_from(options),
        replicates=options["replicates"],
        n=options["n"],
        null=options["null"],
    )
    if out:
        out.mkdir(parents=True, exist_ok=True)
    records = _finished(plan, options).records()
    notices = summary.study_notices(records)
    estimates = summary.estimates_table(records)
    if estimates.empty:
        raise InputError(str(notices[0]))
    notify(notices)
    table = summary.summarise(estimates)
    if out:
        _write(out, table, estimates)
    if as_json:
        rows = table.to_dict("records")
        show({"id": plan.id, "summary": rows, "notices": list(map(str, notices))})
    else:
        show(summary.readable_summary(table).to_string(index=False))


def _finished(plan: SimulationGrid, options: Options) -> SimulationTask:
    """Run whatever the plan still lacks, and return its task."""
    workspace = Store().path
    with FileLock(workspace / "locks" / plan.id):  # first, or an open app's worker would take it
        task = SimulationTask.request(workspace, plan)
        finish_on_dask(task, run_planned, options)
    return task


def _write(out: Path, table: pd.DataFrame, estimates: pd.DataFrame) -> None:
    """Write the summary, every replicate's estimates and the plot of LOOIC into a folder."""
    from tbwiv_core.figures.simulations import looic_boxes

    table.to_csv(out / "summary.csv", index=False)
    estimates.to_csv(out / "replicates.csv", index=False)
    looic_boxes(estimates).write_html(out / "looic.html", config={"displayModeBar": False})
