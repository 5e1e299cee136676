"""Today's density against a release's: ``python -m benchmarks.release [COMMIT]``.

Each checkout evaluates the same models at the same points in a process of its own, and they take
turns, on one core, so that a busy spell slows both alike.
"""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import ExitStack
from io import BytesIO
from pathlib import Path

import click
import numpy as np

ROOT = Path(__file__).parents[1]
_TURNS = 30
_MODELS = [
    (case, approach, wiv, baseline)
    for case, baseline in ((1, "weibull"), (3, "spline"))
    for approach, wiv in (
        ("pspline", "current"),
        ("pspline", "weighted"),
        ("fpca", "cumulative"),
        ("smre", "window"),
        ("rspline", "current"),
        ("linear", "none"),
        ("location-scale", "residual"),
    )
]


def _ask(process: "subprocess.Popen[str]", model: object) -> list[float]:
    assert process.stdin and process.stdout
    print(json.dumps(model), file=process.stdin, flush=True)
    return list(json.loads(process.stdout.readline()))


@click.command(help=__doc__)
@click.argument("commit", default="17b9240")
def main(commit: str) -> None:
    if hasattr(os, "sched_setaffinity"):  # the two processes inherit it
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        files = subprocess.check_output(["git", "archive", commit, "tbwiv_core"], cwd=ROOT)
        stack.enter_context(tarfile.open(fileobj=BytesIO(files))).extractall(folder, filter="data")
        sides = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, str(ROOT / "benchmarks/release_probe.py")],
                    env=os.environ | {"PYTHONPATH": str(checkout)},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                )
            )
            for checkout in (folder, ROOT)
        ]
        click.echo(
            "| Model | Gradient, µs | Against the release | Gap in log density |\n|---|---|---|---|"
        )
        for model in _MODELS:
            turns = [[_ask(side, model) for side in sides] for _ in range(_TURNS)]
            (before, old_density), (now, density) = np.median(turns, axis=0)
            name, gap = ", ".join(map(str, model)), abs(density - old_density)
            click.echo(f"| Case {name} | {1e6 * now:.0f} | {now / before:.2f}× | {gap:.1g} |")


if __name__ == "__main__":
    main()
