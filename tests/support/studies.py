"""Studies and settings that several tests use."""

import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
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


def hardly_bending(subjects=150, times=None, seed=0):
    """Everyone's true curve is a straight line, so SMRE's curvature is nearly all its prior's."""
    rng, rows = np.random.default_rng(seed), []
    for id in range(subjects):
        level, slope = rng.normal(0, 1), rng.normal(0, 0.15)
        death, censoring = rng.exponential(8 * np.exp(-0.7 * level)), rng.uniform(5, 10)
        end = min(death, censoring)
        visits = np.r_[0, rng.uniform(0, 10, 7)] if times is None else np.array(times)
        for visit in np.sort(visits[visits < end]):
            reading = level + slope * visit + rng.normal(0, 0.5)
            rows.append((id, visit, reading, end, int(death < censoring)))
    table = pd.DataFrame(rows, columns=["id", "time", "marker", "followup", "event"])
    return tbwiv.load_cohort(table, tbwiv.Columns(**{name: name for name in table}))
