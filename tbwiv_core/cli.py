"""The command line. Results go to standard output; progress and notices to standard error."""

import json
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import pandas as pd
from tqdm import tqdm

from tbwiv_core import __version__
from tbwiv_core.analysis import comparison, findings
from tbwiv_core.basis.fpca import fpca_of_visits
from tbwiv_core.cli_options import (
    cohort_from,
    data_options,
    json_option,
    model_options,
    sampling_from,
    spec_from,
    visit_options,
)
from tbwiv_core.data.assemble import load_visits
from tbwiv_core.engines.sampling import Progress
from tbwiv_core.engines.stan import toolchain
from tbwiv_core.errors import InputError
from tbwiv_core.launch import launch
from tbwiv_core.model.advice import data_warnings
from tbwiv_core.simulation import cases
from tbwiv_core.workspace.store import Store, Workspace


class _Refusal(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (InputError, OSError) as error:
            raise _Refusal(str(error)) from error


@click.group(
    cls=_Commands, invoke_without_command=True, context_settings={"max_content_width": 100}
)
@click.version_option(__version__, prog_name="tbwiv")
@click.pass_context
def main(context: click.Context) -> None:
    """Does a biomarker that wobbles predict the event? With no command, opens the app."""
    if context.invoked_subcommand is None:
        context.invoke(app)


@main.command()
@click.option("--port", type=click.IntRange(1, 65535), help="[default: 8501, or the next free]")
@click.option("--no-browser", is_flag=True, help="Do not open a browser tab.")
def app(port: int | None, no_browser: bool) -> None:
    """Open the app."""
    launch(port, open_browser=not no_browser)


@main.command()
@data_options
@json_option
def check(as_json: bool, **options: Any) -> None:
    """Read a study, and count what is kept and what is left out."""
    cohort = cohort_from(options)
    notices = [*map(str, cohort.notices), *data_warnings(cohort)]
    summary = cohort.counts | {
        "marker_mean": cohort.visits["marker"].mean(),
        "followup_mean": cohort.subjects["followup"].mean(),
    }
    _notify(notices)
    text = "\n".join(f"{name}: {value:g}" for name, value in summary.items())
    _show(summary | {"notices": notices} if as_json else text)


@main.command()
@visit_options
@click.option("--pve", type=float, default=0.999, show_default=True)
@json_option
def fpca(pve: float, as_json: bool, **options: Any) -> None:
    """Sparse functional principal components of the marker."""
    visits, notices = load_visits(**options)
    _notify(notices)
    result = fpca_of_visits(visits)
    spectrum = {"eigenvalues": result.eigenvalues.tolist(), "pve": result.pve.tolist()}
    kept, noise = result.components(pve), result.noise_variance
    table = pd.DataFrame(spectrum, index=range(1, len(result.pve) + 1))
    text = f"{table}\n\n{kept} components explain {pve:.1%}. The noise variance is {noise:.4g}."
    _show({"noise_variance": noise, **spectrum, "components": kept} if as_json else text)


@main.command()
@data_options
@model_options
@json_option
def fit(as_json: bool, **options: Any) -> None:
    """Fit a joint model and save it in the workspace."""
    spec, sampling, cohort = spec_from(options), sampling_from(options), cohort_from(options)
    _notify(cohort.notices)
    with _progress_bar() as progress:
        result = Workspace().fit(
            cohort, spec, sampling, name=options["visits"].name, progress=progress
        )
    warnings = [findings.convergence_warning(result), findings.pareto_warning(result)]
    notices = [*filter(None, warnings), *findings.caveats(result)]
    _notify(notices)
    finding, loo = " ".join(findings.finding(result)), result.loo
    summary = {
        "id": result.id,
        "model": spec.label,
        **cohort.counts,
        "looic": loo.looic,
        "looic_se": loo.se,
        "divergences": result.convergence.divergences,
        "converged": not result.convergence.problems,
        "seconds": result.seconds,
        "finding": finding,
        "notices": [*map(str, cohort.notices), *notices],
        "parameters": result.parameters.to_dict("index"),
    }
    table = result.parameters.to_string(float_format="{:.4g}".format, index_names=False)
    footer = f"Survival LOOIC {loo.looic:.1f} (SE {loo.se:.1f}). Saved as fit {result.id}."
    _show(summary if as_json else f"{finding}\n\n{table}\n\n{footer}")


@main.command()
@click.argument("fit_ids", nargs=-1, required=True)
@json_option
def compare(fit_ids: tuple[str, ...], as_json: bool) -> None:
    """Rank saved fits by survival LOOIC."""
    fits = [Workspace().load(fit_id) for fit_id in dict.fromkeys(fit_ids)]
    table = comparison.compare(fits)
    for each in fits:
        warnings = [findings.convergence_warning(each), findings.pareto_warning(each)]
        _notify(f"{each.id}: {warning}" for warning in warnings if warning)
    lines = [table.to_string(index=False, float_format="{:.1f}".format, na_rep=""), ""]
    if len(fits) > 1:
        headline, pairs = findings.comparison_finding(fits)
        lines += [headline, *pairs]
    _show(
        {"fits": table.to_dict("records")}
        if as_json
        else "\n".join([*lines, findings.LOOIC_LIMITS])
    )


@main.command("setup-stan")
def setup_stan() -> None:
    """Get Stan and compile the programs, for --engine stan."""
    with _progress_bar() as progress:
        toolchain.set_up(progress)
    _show("Stan is ready.")


@main.command("list")
@json_option
def list_fits(as_json: bool) -> None:
    """List the fits in the workspace."""
    store = Store()
    _notify(store.damage())
    rows = [
        {"id": job.id, "data": dataset.name, "model": job.spec.label, "state": job.status().state}
        for dataset in store.datasets()
        for job in store.jobs(dataset)
    ]
    text = pd.DataFrame(rows).to_string(index=False) if rows else f"No fits in {store.path}."
    _show({"fits": rows} if as_json else text)


@main.command()
@click.option("--case", type=click.Choice(list(map(str, cases.CASES))), required=True)
@click.option(
    "--wiv", type=click.Choice(cases.SIMULATED_WIVS), default="current", show_default=True
)
@click.option("--n", type=int, default=1000, show_default=True, help="The number of subjects.")
@click.option("--seed", type=int, default=1, show_default=True)
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), required=True)
@json_option
def simulate(case: str, wiv: str, n: int, seed: int, out: Path, as_json: bool) -> None:
    """Write visits.csv, subjects.csv and truth.json for one of the paper's cases."""
    study = cases.simulate(int(case), wiv=wiv, n=n, seed=seed)
    out.mkdir(parents=True, exist_ok=True)
    study.visits.to_csv(out / "visits.csv", index=False)
    study.subjects.to_csv(out / "subjects.csv", index=False)
    (out / "truth.json").write_text(json.dumps(study.truth, indent=1), encoding="utf-8")
    counts = {
        "subjects": n,
        "visits": len(study.visits),
        "events": int(study.subjects["event"].sum()),
    }
    text = f"Wrote {', '.join(f'{count} {name}' for name, count in counts.items())} to {out}."
    _show(counts | {"truth": study.truth} if as_json else text)


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(
        total=1.0, bar_format=layout, leave=False, delay=0.5, mininterval=0.5, miniters=0
    ) as bar:

        def advance(stage: str, fraction: float) -> None:
            bar.set_description_str(stage, refresh=False)
            bar.update(fraction - bar.n)

        yield advance


def _notify(notices: Iterable[object]) -> None:
    for notice in notices:
        click.echo(f"Notice: {notice}", err=True)


def _show(result: str | dict[str, Any]) -> None:
    click.echo(result if isinstance(result, str) else json.dumps(_finite(result), indent=1))


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
