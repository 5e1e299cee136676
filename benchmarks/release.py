"""An earlier release in a process of its own, against which ``paper.py`` times today's code."""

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

ROOT = Path(__file__).parents[1]

# It takes a question for ``release_probe.py``, and returns the answer.
Ask = Callable[[object], list[float]]


@contextmanager
def release_side(commit: str) -> Iterator[Ask]:
    """Start ``release_probe.py`` on this commit's package, or on the one in this folder."""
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
def _checkout(commit: str) -> Iterator[str]:
    """Yield a temporary folder that holds this commit's package."""
    files = subprocess.check_output(["git", "archive", commit, "tbwiv_core"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=BytesIO(files)) as archive:
        archive.extractall(folder, filter="data")
        yield folder


def _answer(process: "subprocess.Popen[str]", question: object) -> list[float]:
    assert process.stdin and process.stdout
    print(json.dumps(question), file=process.stdin, flush=True)
    return list(json.loads(process.stdout.readline()))
