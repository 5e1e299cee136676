"""Run nutpie's NUTS on the whitened density, one thread a chain."""

from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from threading import Event

import numpy as np
import nutpie
from nutpie.compiled_pyfunc import from_pyfunc

from tbwiv_core.arrays import Floats
from tbwiv_core.engines.builtin.chart import Chart, Density
from tbwiv_core.engines.builtin.pilot import pilot, typical_subjects
from tbwiv_core.engines.builtin.problem import Problem, problem_of
from tbwiv_core.engines.builtin.recorder import Recorder
from tbwiv_core.engines.sampling import Progress, Sample, Sampling
from tbwiv_core.model.design import Design

_POLL_SECONDS = 0.2
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "tree_depth": "depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
}


def sample(design: Design, sampling: Sampling, progress: Progress, cores: int) -> Sample:
    progress("Preparing the sampler", 0.0)
    rng = np.random.default_rng(sampling.seed)
    problem = problem_of(design)
    chart = pilot(design, problem, rng)
    recorder, stop = Recorder(design, problem, sampling.chains * sampling.draws), Event()
    chains = [_Chain(number, problem, chart, sampling, recorder) for number in range(sampling.chains)]

    with ThreadPoolExecutor(cores) as threads:
        runs = [threads.submit(chain.run, rng.spawn(1)[0], stop) for chain in chains]
        try:
            while (state := wait(runs, _POLL_SECONDS, FIRST_EXCEPTION)).not_done:
                for run in state.done:
                    run.result()
                done = [chain.iterations for chain in chains]
                stage = "Warming up" if max(done) < sampling.warmup else "Sampling"
                progress(stage, float(np.mean(done)) / (sampling.warmup + sampling.draws))
        finally:
            stop.set()
    statistics = {name: np.vstack([run.result()[name] for run in runs]) for name in _STATISTICS}
    return Sample(recorder.draws(), recorder.log_likelihood, statistics)


class _Chain:
    """Each is its own nutpie run, because nutpie does not tell a callback which chain called."""

    def __init__(
        self, number: int, problem: Problem, chart: Chart, sampling: Sampling, recorder: Recorder
    ) -> None:
        self.iterations = 0
        self._density, self._sampling, self._recorder = Density(problem, chart), sampling, recorder
        self._first_row = number * sampling.draws

    def run(self, rng: np.random.Generator, stop: Event) -> dict[str, Floats]:
        density, sampling = self._density, self._sampling

        def start(_seed: int) -> Floats:
            population = rng.uniform(-1, 1, len(density.theta))
            return np.concatenate([population, typical_subjects(density.problem, rng)])

        seed = int(rng.integers(2**31))
        running = nutpie.sample(
            _nutpie_model(density, start, self._after_iteration),
            chains=1,
            cores=1,
            tune=sampling.warmup,
            draws=sampling.draws,
            seed=seed,
            target_accept=sampling.target_accept,
            save_warmup=False,
            progress_bar=False,
            blocking=False,
        )
        while not stop.is_set():
            try:
                found = running.wait(timeout=_POLL_SECONDS).sample_stats
            except TimeoutError:
                continue
            return {ours: found[theirs].to_numpy() for ours, theirs in _STATISTICS.items()}
        running.cancel()
        raise CancelledError

    def _after_iteration(self, point: Floats) -> dict[str, Floats]:
        draw = self.iterations - self._sampling.warmup
        if draw >= 0:
            self._density(point)
            self._recorder.keep(self._first_row + draw, self._density)
        self.iterations += 1
        return {"draw_number": np.array([draw], float)}


def _nutpie_model(
    density: Density,
    start: Callable[[int], Floats],
    after_iteration: Callable[[Floats], dict[str, Floats]],
) -> object:
    return from_pyfunc(
        density.size,
        make_logp_fn=lambda: density,
        make_expand_fn=lambda *_: after_iteration,
        expanded_dtypes=[np.dtype(float)],
        expanded_shapes=[(1,)],
        expanded_names=["draw_number"],
        make_initial_point_fn=start,
    )
