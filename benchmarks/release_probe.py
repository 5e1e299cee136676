"""Answers each question on standard input, for ``release.py``, with whichever package it finds."""

import json
import sys
import time
import timeit
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tbwiv_core as tbwiv
from benchmarks.paper_studies import study
from tbwiv_core.engines.kernels.compiled import Density
from tbwiv_core.engines.kernels.coordinates import plain_coordinates
from tbwiv_core.engines.kernels.packed_data import pack
from tbwiv_core.engines.kernels.smre_transform import transform_for
from tbwiv_core.model.design import Design
from tbwiv_core.model.joint import JointModel
from tbwiv_core.simulation.traps import simulate_trap

_INSTANT = tbwiv.Sampling(engine="laplace")
_SECONDS_TO_JUDGE_PACE = 8


class _Cut(Exception):
    pass


def density_of(design: Design) -> Density:
    return Density(packed := pack(design), plain_coordinates(packed, transform_for(design)))


@cache
def _prepared(case: int, approach: str, wiv: str, baseline: str, noise: str) -> tuple[Any, Any]:
    cohort = tbwiv.simulate(case).cohort()
    if noise == "learned" and not hasattr(JointModel, "learned"):
        noise = "subject"
    spec = tbwiv.ModelSpec(approach=approach, wiv=wiv, window=1, baseline=baseline, noise=noise)
    density = density_of(Design.of(cohort, JointModel.of(cohort, spec)))
    return density, 0.1 * np.random.default_rng(0).standard_normal(density.size)


def _gradient(*model: Any) -> list[float]:
    """Its seconds, and the log density, at one point."""
    density, point = _prepared(*model)
    return [min(timeit.repeat(lambda: density(point), number=1, repeat=20)), density(point)[0]]


def _verdict(subjects: int) -> list[float]:
    """Its seconds, on so many subjects of the ``scatter`` trap, or with 0 on PBC."""
    if subjects:
        return [tbwiv.verdict(simulate_trap("scatter", n=subjects).cohort()).seconds]
    examples = find_spec("tbwiv_core.simulation.examples") or find_spec("tbwiv_core.examples")
    assert examples, "This release keeps its examples somewhere else."
    visits, outcomes, columns = import_module(examples.name).pbc()
    return [tbwiv.verdict(tbwiv.load_cohort(visits, columns, subjects=outcomes)).seconds]


def _paper(name: str, data: str, options: dict[str, Any], most_seconds: float) -> list[float]:
    """The seconds for an instant fit and, if it is doubtful, for NUTS. Also whether it was."""
    cohort, priors = study(name, Path(data)), tbwiv.Priors(**options.pop("priors"))
    spec = tbwiv.ModelSpec(priors=priors, **options)
    started, is_doubtful = time.perf_counter(), True
    with suppress(tbwiv.InputError):
        is_doubtful = bool(tbwiv.fit(cohort, spec, _INSTANT).convergence.problems)
    deadline = time.perf_counter() + most_seconds

    stages: dict[str, tuple[float, float]] = {}  # when each began, and at what fraction

    def cut(stage: str, fraction: float) -> None:
        """A run that its pace would take far past the deadline is not waited for."""
        now = time.perf_counter()
        since, first = stages.setdefault(stage, (now, fraction))
        has_a_pace = stage.startswith("Sampling") and now > since + _SECONDS_TO_JUDGE_PACE
        is_behind = (1 - fraction) * (now - since) > 1.25 * (deadline - now) * (fraction - first)
        if now > deadline or (has_a_pace and is_behind):
            raise _Cut

    try:
        if is_doubtful:
            with suppress(tbwiv.InputError):
                tbwiv.fit(cohort, spec, progress=cut)
    except _Cut:
        return [deadline - started, is_doubtful]
    return [time.perf_counter() - started, is_doubtful]


def _workbook(path: str) -> list[float]:
    """The CPU seconds to read it, and a checksum of its cells."""
    started = time.process_time()
    cells = tbwiv.read_table(path).cells
    return [time.process_time() - started, int(pd.util.hash_pandas_object(cells).sum() % 10**9)]


def _warm_up() -> list[float]:
    """Compile both engines."""
    cohort, spec = tbwiv.simulate(2, n=60).cohort(), tbwiv.ModelSpec(approach="smre")
    for sampling in (_INSTANT, tbwiv.Sampling(warmup=20, draws=50, extend=1)):
        tbwiv.fit(cohort, spec, sampling)
    return []


_WORK: dict[str, Any] = {
    "gradient": _gradient,
    "verdict": _verdict,
    "paper": _paper,
    "workbook": _workbook,
    "warm-up": _warm_up,
}

if __name__ == "__main__":
    for work, *arguments in map(json.loads, sys.stdin):
        print(json.dumps(_WORK[work](*arguments)), flush=True)
