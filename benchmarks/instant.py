"""The instant engine against NUTS: ``python -m benchmarks.instant PART DATA``.

``agreement`` saves its NUTS fits in the workspace, so a run that is stopped goes on from there.
"""

import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import click

import tbwiv_core as tbwiv
from benchmarks import size
from benchmarks.measures import peak_bytes
from benchmarks.studies import real_study
from benchmarks.tables import Rows, print_table
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.fits.fit import fit_id
from tbwiv_core.simulation.cases import SIMULATED_WIVS
from tbwiv_core.simulation.traps import TRAPS, simulate_trap
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.status import State

_REFERENCE = tbwiv.Sampling(draws=3000, extend=3)
_PATIENCE = 500  # CPU seconds, after which NUTS counts as not converging
_STUDIES = ("pbc2", "aids", "prothro", "1", "2", "3")
_MODELS = (
    *(("pspline", wiv) for wiv in ("none", "current", "cumulative")),
    *(("fpca", wiv) for wiv in ("current", "cumulative", "weighted")),
    ("adaptive", "window"),
    ("smre", "current"),
    ("location-scale", "residual"),
)
_TIMED = ("pspline", "current"), ("fpca", "current"), ("adaptive", "cumulative")
_GAPS = "Gap in means", "Gap in limits", "Flagged"


def agreement(data: Path) -> Rows:
    """Tabulate the gaps between the engines, for each model whose NUTS run converges."""
    yield ["Study", "Model", "NUTS's ESS", *_GAPS]
    for study, (approach, wiv) in size.few(product(_STUDIES, _MODELS)):
        spec = tbwiv.ModelSpec(approach=approach, wiv=wiv, window=3 if study == "aids" else 1)
        cohort = _cohort(study, wiv, data, 500)
        name = f"{approach}, {wiv}"
        if sampled := _reference(cohort, spec):
            ess = f"{sampled.convergence.ess:.0f}"
            yield [study, name, ess, *_gaps(tbwiv.fit(cohort, spec, INSTANT), sampled)]
        else:
            yield [study, name, "Not converged", "", "", ""]


def speed(data: Path) -> Rows:
    """Tabulate the times of the engines, which take turns. Compiling is not counted."""
    yield ["Study", "Model", "NUTS", "Instant", "Ratio", *_GAPS]
    for sampling in (INSTANT, tbwiv.Sampling(warmup=20, draws=50, extend=1)):
        _timed(tbwiv.simulate(2, n=60).cohort(), tbwiv.ModelSpec(approach="fpca"), sampling)
    for study, (approach, wiv) in size.few(product(("1", "2", "curvature"), _TIMED)):
        cohort = _cohort(study, wiv, data, 600)
        spec = tbwiv.ModelSpec(approach=approach, wiv=wiv)
        sampled, slow = _timed(cohort, spec, size.brief())
        instant, quick = _timed(cohort, spec, INSTANT)
        thinning = sampled.iterations_per_draw
        longer = f", {thinning}× as long" if thinning > 1 else ""
        times = f"{slow:.1f} s{longer}", f"{quick:.2f} s", f"{slow / quick:.1f}×"
        yield [study, f"{approach}, {wiv}", *times, *_gaps(instant, sampled)]


def _gaps(instant: tbwiv.Fit, sampled: tbwiv.Fit) -> list[str]:
    """Return the largest gaps among α and γ, in NUTS's SDs, and whether the fit was flagged."""
    theirs = sampled.parameters.filter(regex=r"^(gamma|alpha_(level|wiv)$)", axis=0)
    gaps = (instant.parameters - theirs).abs().div(theirs["sd"], axis=0).max()
    flagged = "Yes" if instant.convergence.problems else ""
    return [f"{gaps['mean']:.2f}", f"{gaps[['lower', 'upper']].max():.2f}", flagged]


def scale(data: Path) -> Rows:
    """Tabulate the time and memory for ever more subjects, each size in a process of its own."""
    yield ["Subjects", "Visits", "Time", "Peak memory", "Passes its checks"]
    for subjects in size.sized((1000, 10_000, 100_000), (100,)):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            yield process.submit(_at_size, subjects).result()


def _at_size(subjects: int) -> list[str]:
    """Fit Case 1 with so many subjects and about ten visits each, and return its row."""
    spec = tbwiv.ModelSpec(baseline="weibull")
    tbwiv.fit(tbwiv.simulate(1, n=100).cohort(), spec, INSTANT)
    cohort = tbwiv.simulate(1, n=subjects, gap=0.8).cohort()
    fit = tbwiv.fit(cohort, spec, INSTANT)
    passes = "No" if fit.convergence.problems else "Yes"
    return [
        f"{subjects:,}",
        f"{len(cohort.visits):,}",
        f"{fit.seconds:.1f} s",
        f"{peak_bytes() / 1e9:.2f} GB",
        passes,
    ]


def _timed(
    cohort: tbwiv.Cohort, spec: tbwiv.ModelSpec, sampling: tbwiv.Sampling
) -> tuple[tbwiv.Fit, float]:
    """Return the fit, and the seconds from the cohort to the posterior table."""
    start = time.perf_counter()
    fit = tbwiv.fit(cohort, spec, sampling)
    assert not fit.parameters.empty
    return fit, time.perf_counter() - start


def _cohort(study: str, wiv: str, data: Path, subjects: int) -> tbwiv.Cohort:
    """Return the trap, the real study or the paper's case of this name."""
    if study in TRAPS:
        return simulate_trap(study, n=size.subjects(subjects)).cohort()
    if not study.isdigit():
        return real_study(study, data)
    simulated = wiv if wiv in SIMULATED_WIVS else "current"
    return tbwiv.simulate(int(study), wiv=simulated, n=size.subjects(subjects)).cohort()


def _reference(cohort: tbwiv.Cohort, spec: tbwiv.ModelSpec) -> tbwiv.Fit | None:
    """Return a long NUTS fit, or None if it fails, is too slow or does not converge."""
    sampling = size.brief(_REFERENCE)
    id = fit_id(cohort.id, spec, sampling)
    start = time.process_time()
    if any(task.id == id and task.status().state == State.FAILED for task in Store().fit_tasks()):
        return None

    def give_up_if_slow(stage: str, fraction: float) -> None:
        spent = time.process_time() - start
        if spent > _PATIENCE * max(fraction, 0.08):
            raise tbwiv.InputError("NUTS would take too long.")

    try:
        fit = tbwiv.Workspace().fit(cohort, spec, sampling, progress=give_up_if_slow)
    except tbwiv.InputError:
        return None
    return None if fit.convergence.problems else fit


PARTS: dict[str, Callable[[Path], Rows]] = {
    part.__name__: part for part in (agreement, speed, scale)
}


@click.command(help=__doc__)
@click.argument("part", type=click.Choice(list(PARTS)))
@click.argument("data", type=click.Path(path_type=Path))
def main(part: str, data: Path) -> None:
    print_table(PARTS[part](data))


if __name__ == "__main__":
    main()
