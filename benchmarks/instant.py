"""The instant engine against NUTS: ``python -m benchmarks.instant PART DATA-FOLDER``.

``agreement`` saves its NUTS fits in the workspace, so a run that is stopped goes on from there.
"""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import click

import tbwiv_core as tbwiv
from benchmarks.studies import real_study
from benchmarks.tables import Rows, print_table
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.fits.fit import fit_id
from tbwiv_core.simulation.cases import SIMULATED_WIVS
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


def agreement(data: Path) -> Rows:
    """Gaps are the largest among α and γ, in NUTS's posterior SDs."""
    yield ["Study", "Model", "NUTS's ESS", "Gap in means", "Gap in limits", "Flagged"]
    for study in _STUDIES:
        for approach, wiv in _MODELS:
            spec = tbwiv.ModelSpec(approach=approach, wiv=wiv, window=3 if study == "aids" else 1)
            cohort = _cohort(study, wiv, data)
            if (sampled := _reference(cohort, spec)) is None:
                yield [study, f"{approach}, {wiv}", "Not converged", "", "", ""]
                continue
            instant = tbwiv.fit(cohort, spec, INSTANT)
            theirs = sampled.parameters.filter(regex=r"^(gamma|alpha_(level|wiv)$)", axis=0)
            gaps = (instant.parameters - theirs).abs().div(theirs["sd"], axis=0).max()
            yield [
                study,
                f"{approach}, {wiv}",
                f"{theirs['ess'].min():.0f}",
                f"{gaps['mean']:.2f}",
                f"{gaps[['lower', 'upper']].max():.2f}",
                "Yes" * bool(instant.convergence.problems),
            ]


def speed(data: Path) -> Rows:
    """The engines take turns, model by model, on the same cores. Compiling is not counted."""
    yield ["Work", "NUTS", "Instant", "Ratio"]
    pbc = real_study("pbc2", data)
    for sampling in (INSTANT, tbwiv.Sampling(warmup=20, draws=50, extend=1)):
        _seconds(pbc, tbwiv.ModelSpec(approach="fpca"), sampling)
    _seconds(pbc, tbwiv.ModelSpec(approach="smre"), INSTANT)
    twelve = [
        tbwiv.ModelSpec(approach=approach, wiv=wiv, window=1)
        for approach in ("pspline", "fpca", "smre")
        for wiv in ("none", "current", "window", "cumulative")
    ]
    work = {
        "Case 1, P-spline": (tbwiv.simulate(1).cohort(), [tbwiv.ModelSpec(baseline="weibull")]),
        "pbc2, the paper's twelve models": (pbc, twelve),
    }
    for name, (cohort, specs) in work.items():
        turns = [
            [_seconds(cohort, spec, each) for each in (tbwiv.Sampling(), INSTANT)] for spec in specs
        ]
        sampled, instant = map(sum, zip(*turns, strict=True))
        yield _timed(name, sampled, instant)


def _timed(work: str, sampled: float, instant: float) -> list[str]:
    return [work, f"{sampled:.0f} s", f"{instant:.1f} s", f"{sampled / instant:.1f}×"]


def scale(data: Path) -> Rows:
    """Case 1 with about ten visits a subject, each size in a process of its own."""
    yield ["Subjects", "Visits", "Time", "Peak memory", "Passes its checks"]
    for subjects in (1000, 10_000, 100_000):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            yield process.submit(_at_size, subjects).result()


def _at_size(subjects: int) -> list[str]:
    spec = tbwiv.ModelSpec(baseline="weibull")
    tbwiv.fit(tbwiv.simulate(1, n=100).cohort(), spec, INSTANT)
    cohort = tbwiv.simulate(1, n=subjects, gap=0.8).cohort()
    fit = tbwiv.fit(cohort, spec, INSTANT)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    passes = "No" if fit.convergence.problems else "Yes"
    return [
        f"{subjects:,}",
        f"{len(cohort.visits):,}",
        f"{fit.seconds:.1f} s",
        f"{peak / 1e9:.2f} GB",
        passes,
    ]


def _seconds(cohort: tbwiv.Cohort, spec: tbwiv.ModelSpec, sampling: tbwiv.Sampling) -> float:
    """From the cohort to the posterior table."""
    start = time.perf_counter()
    assert not tbwiv.fit(cohort, spec, sampling).parameters.empty
    return time.perf_counter() - start


def _cohort(study: str, wiv: str, data: Path) -> tbwiv.Cohort:
    if not study.isdigit():
        return real_study(study, data)
    return tbwiv.simulate(
        int(study), wiv=wiv if wiv in SIMULATED_WIVS else "current", n=500
    ).cohort()


def _reference(cohort: tbwiv.Cohort, spec: tbwiv.ModelSpec) -> tbwiv.Fit | None:
    id, start = fit_id(cohort.id, spec, _REFERENCE), time.process_time()
    if any(task.id == id and task.status().state == State.FAILED for task in Store().fit_tasks()):
        return None

    def give_up_if_slow(stage: str, fraction: float) -> None:
        spent = time.process_time() - start
        if spent > _PATIENCE * max(fraction, 0.08):
            raise tbwiv.InputError("NUTS would take too long.")

    try:
        fit = tbwiv.Workspace().fit(cohort, spec, _REFERENCE, progress=give_up_if_slow)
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
