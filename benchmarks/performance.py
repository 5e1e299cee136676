"""The table of docs/performance.md: ``python -m benchmarks.performance DATA [PART]...``.

Run it on an idle computer. Each measurement has a fresh process, which has compiled and imported
everything before its clock starts, as the app's workers have.
"""

import platform
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import click

import tbwiv_core as tbwiv
from benchmarks import measures, size
from benchmarks.measures import FitCost, Workload
from tbwiv_core.common.system import usable_cores
from tbwiv_core.model.marker.approaches import APPROACHES
from tbwiv_core.workspace.worker import warm_up

Rows = Iterator[tuple[str, str, str]]  # the work, what was measured, and the target

STANDARD = tbwiv.Sampling(extend=1)
PAPER = tbwiv.Sampling(engine="stan", warmup=1000, draws=1000, target_accept=0.8, extend=1)
SHORT = tbwiv.Sampling(warmup=150, draws=250, extend=1)
CASE_1 = Workload("1", 1000)
REGISTRY = Workload("3", 3282)


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call the function in a fresh process that has warmed up, and return its result."""
    fresh = partial(ProcessPoolExecutor, 1, get_context("spawn"), warm_up)
    with ThreadPoolExecutor() if size.is_toy() else fresh() as process:
        result = process.submit(function, *arguments).result()
    click.echo(f"{function.__name__}{arguments}: {result}", err=True)
    return result


@cache
def run(study: Workload, approach: str, wiv: str, sampling: tbwiv.Sampling) -> FitCost:
    """Return the cost of one fit, which is measured once for all the rows that need it."""
    return apart(measures.run, study, approach, wiv, sampling)


def engines(data: Path) -> Rows:
    """Compare the built-in sampler's ESS a second with Stan's."""
    works = (
        ("Case 1, FPCA", CASE_1, "fpca", 20),
        ("pbc2, P-spline", Workload("pbc2", folder=data), "pspline", 20),
        ("Case 1, P-spline", CASE_1, "pspline", 30),
    )
    for name, study, approach, target in size.few(works):
        ours, stan = (run(study, approach, "current", sampling) for sampling in (STANDARD, PAPER))
        sides = " against ".join(f"{cost.ess:.0f} in {cost.seconds:.0f} s" for cost in (ours, stan))
        ratio = ours.ess / ours.seconds / (stan.ess / stan.seconds)
        yield f"{name}: ESS a second, against Stan", f"**{ratio:.0f}×**: {sides}", f"≥ {target}×"


def definitions(data: Path) -> Rows:
    """Compare the times of the definitions of curvature."""
    current = run(CASE_1, "pspline", "current", STANDARD).seconds
    for wiv in ("cumulative", "window"):
        seconds = run(CASE_1, "pspline", wiv, STANDARD).seconds
        measured = f"**{seconds / current:.2f}×**: {seconds:.0f} s against {current:.0f} s"
        yield f"Time of `{wiv}` against `current`", measured, "≤ 1.5×"


def chains(data: Path) -> Rows:
    """Compare two chains on two cores with one on one."""
    one, two = apart(measures.draws_a_second, CASE_1, SHORT)
    measured = f"**{two / one:.2f}×**: {two:.0f} against {one:.0f}"
    yield "Draws a second, two chains against one", measured, "≥ 1.7×"


def subjects(data: Path) -> Rows:
    """Compare the time and memory of 10,000 subjects with those of 1000."""
    few, many = (run(Workload("1", n), "pspline", "current", SHORT) for n in (1000, 10_000))
    time = (
        f"**{many.seconds / few.seconds:.1f}×**: {many.seconds:.0f} s against {few.seconds:.0f} s"
    )
    memory = (
        f"**{many.peak / few.peak:.1f}×**: {many.peak / 1e9:.2f} against {few.peak / 1e9:.2f} GB"
    )
    yield "Time, 10,000 subjects against 1000", time, "≤ 20×"
    yield "Memory, the same", memory, "≤ 10×"


def visits(data: Path) -> Rows:
    """Compare the times of a gradient and of FPCA with ten times the visits."""
    for what, function, target in (
        ("a gradient", measures.gradient_seconds, 1.3),
        ("FPCA", measures.fpca_seconds, 10),
    ):
        few, many = apart(function, [CASE_1, replace(CASE_1, repeats=10)])
        measured = f"**{many / few:.2f}×**: {1000 * many:.3g} against {1000 * few:.3g} ms"
        yield f"Time of {what}, with ten times the visits", measured, f"≤ {target}×"


def registry(data: Path) -> Rows:
    """Measure each approach on a study the size of the paper's registry."""
    for name, approach in size.few(APPROACHES.items()):
        cost = run(REGISTRY, name, "", STANDARD)
        measured = f"**{cost.peak / 1e9:.2f} GB**, **{cost.saved / 1e6:.0f} MB** saved, "
        measured += f"{cost.seconds:.0f} s"
        yield f"CF-like, 3282 subjects, {approach.label}", measured, "≤ 2 GB, ≤ 200 MB"


def linear(data: Path) -> Rows:
    """Measure the standard joint model on pbc2, as JMbayes2 was measured."""
    cost = run(Workload("pbc2", folder=data), "linear", "none", STANDARD)
    rate = f"{cost.level_ess / cost.cpu_seconds:.0f}"
    yield "pbc2, `linear`: ESS of α₁ a CPU second", rate, "guide: 300"


PARTS = {
    part.__name__: part
    for part in (engines, definitions, chains, subjects, visits, registry, linear)
}


@click.command(help=__doc__)
@click.argument("data", type=click.Path(path_type=Path))
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
def main(data: Path, parts: tuple[str, ...]) -> None:
    click.echo(f"{usable_cores()} cores, {platform.platform()}, Python {platform.python_version()}")
    click.echo("\n| Work | Measured | Target |\n|---|---|---|")
    for part in parts or PARTS:
        for row in PARTS[part](data):
            click.echo(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
