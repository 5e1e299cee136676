"""Fit a small simulated study as the app would: through a worker, in a workspace of its own."""

import tempfile
import time
from contextlib import ExitStack

from tbwiv_core.common.errors import InputError
from tbwiv_core.engines.sampling import INSTANT, PRESETS
from tbwiv_core.fits.agreement import gaps_in_sds
from tbwiv_core.fits.fit import Fit
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.simulation.cases import simulate
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.status import State
from tbwiv_core.workspace.worker import Workers

_MOST_SECONDS = 1200  # enough for a slow computer to compile both engines
_POLL_SECONDS = 0.2
_MOST_SDS = 1.0  # between the engines' estimates


def self_test() -> str:
    """Fit a simulated study by Instant and by NUTS, and return a line that says how it went.

    It raises ``InputError`` if a fit fails, or if the two disagree about the level.
    """
    started = time.monotonic()
    with ExitStack() as stack:
        store = Store(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        dataset = store.add(simulate(2, n=150).cohort(), "Self-test")
        workers = Workers(store)
        stack.callback(workers.stop)
        workers.ensure_running()
        spec = ModelSpec(approach="fpca")
        instant = _wait_for(FitTask.request(dataset, spec, INSTANT), workers, started)
        sampled = _wait_for(FitTask.request(dataset, spec, PRESETS["quick"]), workers, started)
    level = gaps_in_sds(instant, sampled).loc["alpha_level"]
    means = f"α₁ is {level['instant_mean']:.2f} by Instant and {level['sampled_mean']:.2f} by NUTS"
    if not level["means_apart"] < _MOST_SDS:
        raise InputError(f"The engines disagree: {means}.")
    return f"passed in {time.monotonic() - started:.0f} s: {means}"


def _wait_for(task: FitTask, workers: Workers, started: float) -> Fit:
    """Wait for a worker to finish the fit, and return it. ``started`` is when the test began."""
    status = task.status()
    while status.is_pending:
        if not workers.running():
            raise InputError("The background worker ended before it had fitted the study.")
        if time.monotonic() - started > _MOST_SECONDS:
            raise InputError(f"The fit is still {status.state} after {_MOST_SECONDS} seconds.")
        time.sleep(_POLL_SECONDS)
        status = task.status()
    if status.state != State.DONE:
        raise InputError(f"The fit ({task.size}) ended as {status.state}. {status.message}")
    return task.result()
