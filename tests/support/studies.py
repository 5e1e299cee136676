"""Studies and settings that several tests use."""

import os
import time
from pathlib import Path

import pytest

import tbwiv_core as tbwiv

ROOT = Path(__file__).parents[2]
SHARED = Path(os.environ.get("TBWIV_SHARED", ROOT.parent / "shared"))
FORMAT_1 = ROOT / "tests/workspace/format-1"
AWKWARD = "**b** <i>$x$</i> ![](http://localhost:9/a.png) :red[r] :smile:"
SHORT = tbwiv.Sampling(warmup=150, draws=300, extend=1)
# Fifty draws can never be worth 200, so these chains run on for minutes.
RUNS_ON = (
    tbwiv.ModelSpec(approach="fpca"),
    tbwiv.Sampling(chains=1, warmup=2000, draws=50, extend=1024),
)


def shared_file(name):
    if not (SHARED / name).exists():
        pytest.skip(f"Not checked against the reference {name}, which is not in {SHARED}")
    return SHARED / name


def contents(folder):
    files = filter(Path.is_file, folder.rglob("*"))
    return {file.relative_to(folder): file.read_bytes() for file in files}


def wait_until(condition, seconds=180):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
