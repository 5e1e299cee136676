"""The single measurements behind ``performance.py``."""

import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import tbwiv_core as tbwiv
from benchmarks import size
from benchmarks.studies import real_study
from tbwiv_core.engines.kernels.compiled import Density
from tbwiv_core.engines.kernels.coordinates import plain_coordinates
from tbwiv_core.engines.kernels.packed_data import pack
from tbwiv_core.engines.kernels.smre_transform import NO_TRANSFORM, transform_for
from tbwiv_core.model.design import Design
from tbwiv_core.model.joint import JointModel
from tbwiv_core.workspace.results import save_fit


@dataclass(frozen=True)
class Workload:
    """A simulated case, or a public study in a folder. ``repeats`` multiplies the visits."""

    name: str
    subjects: int = 0
    folder: Path | None = None
    repeats: int = 1

    def cohort(self, wiv: str = "current") -> tbwiv.Cohort:
        if self.folder:
            return real_study(self.name, self.folder)
        study = tbwiv.simulate(int(self.name), wiv=wiv, n=size.subjects(self.subjects))
        rng = np.random.default_rng(0)
        visits = study.visits
        earlier = [
            visits.assign(
                time=visits["time"] * rng.uniform(0.9, 1, len(visits)),
                marker=visits["marker"] + rng.normal(0, 0.1, len(visits)),
            )
            for _ in range(self.repeats - 1)
        ]
        return replace(study, visits=pd.concat([visits, *earlier])).cohort()


@dataclass(frozen=True)
class FitCost:
    """What one fit took.

    ``ess`` is the least bulk ESS among the reported parameters, and ``level_ess`` that of α₁.
    ``steps`` is the mean number of leapfrog steps. ``peak`` and ``saved`` are bytes of memory and
    of disk.
    """

    seconds: float
    cpu_seconds: float
    ess: float
    level_ess: float
    steps: float
    peak: int
    saved: int


def peak_bytes() -> int:
    """Return the most memory that this process has yet used."""
    import resource  # not on Windows

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak


def density_of(design: Design) -> Density:
    """Return the built-in sampler's log density of this design, with no whitening."""
    packed = pack(design)
    return Density(packed, plain_coordinates(packed, transform_for(design)))


def run(study: Workload, approach: str, wiv: str, sampling: tbwiv.Sampling) -> FitCost:
    """Fit one model by NUTS or Stan, and return what it took."""
    cohort = study.cohort(wiv or "current")
    cpu = time.process_time()
    fit = tbwiv.fit(cohort, _spec(study, approach, wiv), size.brief(sampling))
    cpu = time.process_time() - cpu
    with tempfile.TemporaryDirectory() as folder:
        save_fit(fit, Path(folder, "result"))
        saved = sum(file.stat().st_size for file in Path(folder, "result").iterdir())
    return FitCost(
        fit.seconds,
        cpu,
        fit.convergence.ess,
        float(fit.parameters["ess"]["alpha_level"]),
        float(fit.inference_data.sample_stats["n_steps"].mean()),
        peak_bytes(),
        saved,
    )


def draws_a_second(study: Workload, sampling: tbwiv.Sampling) -> list[float]:
    """Return the draws a second with one chain on one core, and with two on two."""
    cohort = study.cohort()
    spec = _spec(study, "pspline", "current")
    sampling = size.brief(sampling)
    fits = [partial(tbwiv.fit, cohort, spec, replace(sampling, chains=n), cores=n) for n in (1, 2)]
    return [n * sampling.draws / seconds for n, seconds in enumerate(_medians(fits, 3), 1)]


def gradient_seconds(studies: list[Workload]) -> list[float]:
    """Return the time of one gradient of the default model, for each workload."""

    def gradient(cohort: tbwiv.Cohort) -> Callable[[], object]:
        packed = pack(Design.of(cohort, JointModel.of(cohort, tbwiv.ModelSpec())))
        density = Density(packed, plain_coordinates(packed, NO_TRANSFORM))
        return partial(density, 0.3 * np.random.default_rng(0).standard_normal(density.size))

    return _medians([gradient(study.cohort()) for study in studies], 1000)


def fpca_seconds(studies: list[Workload]) -> list[float]:
    """Return the time of an FPCA on one core, for each workload."""
    with threadpool_limits(1):
        return _medians([partial(tbwiv.fpca, study.cohort()) for study in studies], 5)


def _spec(study: Workload, approach: str, wiv: str) -> tbwiv.ModelSpec:
    """Return the model to time. As in the paper, Cases 1 and 2 have a Weibull baseline."""
    baseline = "weibull" if study.name in ("1", "2") else "spline"
    return tbwiv.ModelSpec(approach=approach, wiv=wiv, window=1, baseline=baseline)


def _medians(tasks: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """Return each task's median seconds. They take turns, so a busy spell slows all alike."""
    seconds = np.empty((rounds, len(tasks)))
    for turn, place in np.ndindex(seconds.shape):
        start = time.perf_counter()
        tasks[place]()
        seconds[turn, place] = time.perf_counter() - start
    return np.median(seconds, axis=0).tolist()
