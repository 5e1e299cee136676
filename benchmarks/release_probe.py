"""Answers the questions of ``release.py``, by the public API of whichever package it finds."""

import json
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import tbwiv_core as tbwiv
from benchmarks.paper_studies import study

_INSTANT = tbwiv.Sampling(engine="laplace")
_SECONDS_TO_JUDGE_PACE = 8


class _Cut(Exception):
    """A sampled fit has had all its time."""


def _paper(name: str, data: str, options: dict[str, Any], most_seconds: float) -> list[float]:
    """Return the seconds for an instant fit and any NUTS run after it, and if it was doubtful."""
    cohort = study(name, Path(data))
    priors = tbwiv.Priors(**options.pop("priors"))
    spec = tbwiv.ModelSpec(priors=priors, **options)
    started = time.perf_counter()
    is_doubtful = True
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


def _warm_up() -> list[float]:
    """Compile both engines."""
    cohort = tbwiv.simulate(2, n=60).cohort()
    spec = tbwiv.ModelSpec(approach="smre")
    for sampling in (_INSTANT, tbwiv.Sampling(warmup=20, draws=50, extend=1)):
        tbwiv.fit(cohort, spec, sampling)
    return []


_WORK: dict[str, Any] = {"paper": _paper, "warm-up": _warm_up}

if __name__ == "__main__":
    for work, *arguments in map(json.loads, sys.stdin):
        print(json.dumps(_WORK[work](*arguments)), flush=True)
