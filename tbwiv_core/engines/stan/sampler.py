"""Run a program through cmdstanpy, and put its draws in the model's own terms."""

import logging
import re
import signal
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from cmdstanpy import CmdStanModel, write_stan_json

from tbwiv_core.common.errors import InputError, MachineFault
from tbwiv_core.common.paths import scratch_folder
from tbwiv_core.common.progress import Progress
from tbwiv_core.engines.sampling import Run, Sample, Sampling
from tbwiv_core.engines.stan.inputs import stan_data, stan_start
from tbwiv_core.engines.stan.programs import program_for
from tbwiv_core.engines.stan.toolchain import executable
from tbwiv_core.model.design import Design
from tbwiv_core.model.draws import Draws
from tbwiv_core.model.marker.trajectory import LINE, Effects
from tbwiv_core.model.noise.kinds import Noise

_POLL_SECONDS = 0.2
_LAST_LINES = 4
_STATISTICS = {
    "energy": "energy__",
    "tree_depth": "treedepth__",
    "n_steps": "n_leapfrog__",
    "step_size": "stepsize__",
    "lp": "lp__",
    "divergences": "divergent__",
}


class StanSampler:
    """Stan's chains for one design. Each run starts where the last one stopped."""

    def __init__(self, design: Design, sampling: Sampling, cores: int, progress: Progress) -> None:
        progress("Preparing Stan's data", 0.0)
        logging.getLogger("cmdstanpy").disabled = True  # failures are raised; the rest is chatter
        self._design = design
        self._cores = cores
        self._progress = progress
        self._executable = executable(program_for(design.model))
        self._data = stan_data(design)
        self._rng = np.random.default_rng(sampling.seed)
        self._starts = [stan_start(design, chain, self._rng) for chain in range(sampling.chains)]

    def run(self, run: Run) -> Sample:
        """Run all the chains, and return their draws. Each chain's last draw is its next start."""
        with scratch_folder() as folder:
            result = self._sample(run, Path(folder))
            values = result.stan_variables()
            statistics = {
                ours: result.method_variables()[theirs].T for ours, theirs in _STATISTICS.items()
            }
        for chain, start in enumerate(self._starts, 1):
            start |= {
                name: values[name][chain * run.draws - 1].copy() for name in start if name in values
            }
        statistics["diverging"] = statistics["divergences"] > 0
        # Stan reports nothing of the iterations that it thins away.
        statistics["iterations"] = np.ones(statistics["lp"].shape, int)
        return Sample(
            draws_from(self._design, values), values["log_lik"].astype(np.float32), statistics
        )

    def _sample(self, run: Run, folder: Path) -> Any:
        """Run the chains in this folder, and return cmdstanpy's result. A failure ends all."""
        write_stan_json(str(folder / "data.json"), self._data)
        starts = [str(folder / f"start-{chain}.json") for chain in range(len(self._starts))]
        for path, start in zip(starts, self._starts, strict=True):
            write_stan_json(path, start)
        model = _WatchedModel(self._executable, len(self._starts))
        with ThreadPoolExecutor(1) as thread:
            future = thread.submit(
                model.sample,
                folder / "data.json",
                chains=len(self._starts),
                parallel_chains=min(self._cores, len(self._starts)),
                force_one_process_per_chain=True,
                seed=int(self._rng.integers(2**31)),
                inits=starts,
                iter_warmup=run.warmup,
                iter_sampling=run.draws * run.thin,
                thin=run.thin,
                adapt_delta=run.target_accept,
                output_dir=folder,
                sig_figs=12,
                refresh=1,
                show_progress=False,
            )
            try:
                while wait([future], _POLL_SECONDS).not_done and not model.failures:
                    self._progress(*run.progress(model.iterations))
            finally:
                while not future.done():  # a chain may be waiting for its turn
                    _end_chains(folder)
                    wait([future], _POLL_SECONDS)
        if model.failures:  # the later ones are of the chains that were then ended
            raise model.failures[0]
        try:
            return future.result()
        except RuntimeError as error:
            raise InputError(
                f"Stan stopped. {str(error).partition('Command and output')[0]}"
            ) from error


class _WatchedModel(CmdStanModel):
    """A model that records each chain's iterations and failure as they happen.

    cmdstanpy's own hook can only draw bars in a terminal.
    """

    def __init__(self, path: Path, chains: int) -> None:
        super().__init__(exe_file=path)
        self.iterations = [0] * chains
        self.failures: list[InputError] = []

    def _run_cmdstan(self, runset: Any, idx: int, **_options: Any) -> None:
        super()._run_cmdstan(runset, idx, progress_hook=self._count)
        if code := runset._retcode(idx):
            self.failures.append(_failure(idx + 1, code, Path(runset.stdout_files[idx])))

    def _count(self, line: str, chain: int) -> None:
        if match := re.search(r"Iteration:\s+(\d+)", line):
            self.iterations[chain] = int(match[1])


def _failure(chain: int, code: int, console: Path) -> InputError:
    """Return the error for a chain that ended with this exit code and this console log."""
    if code < 0:
        return MachineFault(
            f"Stan's chain {chain} was ended by signal {-code} ({signal.strsignal(-code)}). The "
            "system may have run out of memory."
        )
    lines = [line.strip() for line in console.read_text("utf-8", "replace").splitlines()]
    last = " ".join([line for line in lines if line][-_LAST_LINES:])
    return InputError(f"Stan's chain {chain} stopped with code {code}. It last said: {last}")


def _end_chains(folder: Path) -> None:
    """End this process's children that write to the folder."""
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if any(folder.name in word for word in child.cmdline()):
                child.kill()


def draws_from(design: Design, values: dict[str, Any]) -> Draws:
    """Return ``Draws`` from the values of a program's variables.

    The effects b are rebuilt from z, because saving them too would double the programs' output.
    """
    trajectory = design.model.trajectory
    sd = values["effect_sd"]
    count = len(values["alpha"])
    factor = values["correlation"] if trajectory.is_correlated else np.eye(sd.shape[1])[None]
    effects = (sd[:, :, None] * (factor @ values["z"])).swapaxes(1, 2)
    if trajectory.effects == Effects.LOCAL_GLOBAL:
        effects[:, :, LINE:] *= values["s"][:, :, None]
    if trajectory.effects == Effects.MULTIPLICATIVE:
        effects[:, :, LINE] += 1
    if design.model.noise.has_own_sd:
        effects = np.dstack([effects, values["kappa"] * values["z_noise"]])
    nothing = np.zeros((count, 0))  # Stan leaves out a vector of no length
    hazards = [
        np.stack(np.split(values.get(name, nothing), design.model.causes, axis=1), axis=1)
        for name in ("gamma", "alpha", "baseline_coef")
    ]
    gamma, alpha, baseline = hazards
    if design.model.noise == Noise.LOCATION_SCALE:
        noise_sd = np.exp(values["log_noise_sd"])
    else:
        noise_sd = np.sqrt(values["sigma2"])
    return Draws(
        beta=np.hstack([values.get(name, nothing) for name in ("beta", "beta_trend")]),
        mean=values["mean_coef"],
        noise_sd=noise_sd,
        noise_slopes=values.get("noise_slopes", nothing),
        noise_spread=values.get("kappa", nothing),
        effect_sd=sd,
        effect_correlation=np.broadcast_to(factor @ factor.mT, (count, sd.shape[1], sd.shape[1])),
        gamma=gamma[:, 0],
        alpha=alpha[:, 0],
        baseline=baseline[:, 0],
        competing=np.dstack(hazards)[:, 1:],
        effects=effects,
    )
