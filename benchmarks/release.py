"""Today's speed against a release's: ``python -m benchmarks.release WORK [COMMIT]``.

Each checkout does the same work in a process of its own, and they take turns, so that a busy spell
slows both alike. In place of a commit, a folder that holds one keeps its compiled engines.
"""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path

import click
import numpy as np
import pandas as pd

from benchmarks import size
from benchmarks.tables import Rows, print_table

ROOT = Path(__file__).parents[1]
_MODELS = [
    (case, approach, wiv, baseline, noise)
    for case, baseline in ((1, "weibull"), (3, "spline"))
    for approach, wiv, noise in (
        ("pspline", "current", "common"),
        ("pspline", "weighted", "common"),
        ("pspline", "current", "subject"),
        ("pspline", "current", "learned"),
        ("fpca", "cumulative", "common"),
        ("smre", "window", "common"),
        ("rspline", "current", "common"),
        ("linear", "none", "common"),
        ("location-scale", "residual", "common"),
    )
]

# From a question for ``release_probe.py`` and a number of turns, each side's median answer.
Ask = Callable[[object, int], np.ndarray]
# From a question, one side's answer.
AskOne = Callable[[object], list[float]]


@contextmanager
def release_side(commit: str) -> Iterator[AskOne]:
    """Start ``release_probe.py`` on this commit's package, or on that in this folder."""
    with ExitStack() as stack:
        folder = commit if Path(commit).is_dir() else stack.enter_context(_checkout(commit))
        process = subprocess.Popen(
            [sys.executable, str(ROOT / "benchmarks/release_probe.py")],
            env=os.environ | {"PYTHONPATH": os.pathsep.join([folder, str(ROOT)])},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        yield partial(_answer, stack.enter_context(process))


@contextmanager
def _both_sides(commit: str) -> Iterator[Ask]:
    with release_side(commit) as before, release_side(str(ROOT)) as now:
        yield lambda question, turns: np.median(
            [[before(question), now(question)] for _ in range(turns)], axis=0
        )


@contextmanager
def _checkout(commit: str) -> Iterator[str]:
    files = subprocess.check_output(["git", "archive", commit, "tbwiv_core"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=BytesIO(files)) as archive:
        archive.extractall(folder, filter="data")
        yield folder


def _answer(process: "subprocess.Popen[str]", question: object) -> list[float]:
    assert process.stdin and process.stdout
    print(json.dumps(question), file=process.stdin, flush=True)
    return list(json.loads(process.stdout.readline()))


def gradient(ask: Ask) -> Rows:
    """A release with no learned noise gives each subject a plain σ_i in its place."""
    yield ["Model", "Gradient, µs", "Against the release", "Gap in log density"]
    for model in size.few(_MODELS):
        (before, old_density), (now, density) = ask(["gradient", *model], 30)
        gap = "" if "learned" in model else f"{abs(density - old_density):.1g}"
        yield [
            f"Case {', '.join(map(str, model))}",
            f"{1e6 * now:.0f}",
            f"{now / before:.2f}×",
            gap,
        ]


def verdict(ask: Ask) -> Rows:
    yield ["Study", "The release", "Today", "Ratio"]
    ask(["verdict", 0], 1)  # to compile and import
    for name, subjects, turns in size.few(
        [("PBC", 0, size.sized(3, 1)), ("10,000 subjects", 10_000, 1)]
    ):
        (before,), (now,) = ask(["verdict", subjects], turns)
        yield [name, f"{before:.1f} s", f"{now:.1f} s", f"{before / now:.1f}×"]


def workbook(ask: Ask) -> Rows:
    """A laboratory's export, with an id, a date, a test, its result and its unit on each row."""
    rng, rows = np.random.default_rng(1), size.sized(500_000, 200)
    table = pd.DataFrame(
        {
            "Patient": [f"H{row // 100:06}" for row in range(rows)],
            "Collected": pd.Timestamp("2012") + pd.to_timedelta(rng.integers(4000, size=rows), "D"),
            "Test": rng.choice(["Sodium", "Potassium", "Creatinine", "Urea"], rows),
            "Result": rng.normal(100, 20, rows).round(2),
            "Unit": "mmol/L",
        }
    )
    with tempfile.TemporaryDirectory() as folder:
        table.to_excel(path := Path(folder, "results.xlsx"), index=False)
        (before, old_cells), (now, cells) = ask(["workbook", str(path)], 1)
    yield ["Rows", "The release", "Today", "Share of its time", "The same cells"]
    yield [
        f"{rows:,}",
        f"{before:.1f} s",
        f"{now:.1f} s",
        f"{now / before:.2f}",
        str(cells == old_cells),
    ]


_WORK = {"gradient": gradient, "verdict": verdict, "workbook": workbook}


@click.command(help=__doc__)
@click.argument("work", type=click.Choice(list(_WORK)))
@click.argument("commit", default="2cd6756")
def main(work: str, commit: str) -> None:
    if work == "gradient" and hasattr(os, "sched_setaffinity"):  # the two processes inherit it
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with _both_sides(commit) as ask:
        print_table(_WORK[work](ask))


if __name__ == "__main__":
    main()
