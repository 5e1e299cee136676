"""Background processes that run the queue. They stay warm between fits, and end with the app."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import psutil
from filelock import FileLock

from tbwiv_core.basis.fpca import fpca
from tbwiv_core.engines.sampling import Sampling
from tbwiv_core.fitting import usable_cores
from tbwiv_core.lazy_arviz import arviz
from tbwiv_core.model.design import Design
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.simulation.cases import simulate
from tbwiv_core.workspace.status import State
from tbwiv_core.workspace.store import Store

_POLL_SECONDS = 0.3


def worker_count() -> int:
    """As many as can each give a core to every chain of a standard fit."""
    return max(1, usable_cores() // Sampling().chains)


class Workers:
    """The app's handle on them. One starts at once; the others when there is a queue."""

    def __init__(self, store: Store) -> None:
        self._store, self._guard = store, threading.Lock()
        self._processes: dict[int, subprocess.Popen[bytes]] = {}

    def ensure_running(self) -> None:
        """Start those that are needed and missing, such as one that was killed."""
        with self._guard:
            if (
                sum(process.poll() is None for process in self._processes.values())
                == worker_count()
            ):
                return
            pending = len(self._store.queue())
            for slot in range(min(max(1, pending), worker_count())):
                if slot not in self._processes or self._processes[slot].poll() is not None:
                    self._processes[slot] = subprocess.Popen(
                        [sys.executable, "-m", __name__, str(self._store.path), str(slot)],
                        stdin=subprocess.PIPE,
                        cwd=Path(__file__).parents[2],  # also found if not installed
                    )

    def stop(self) -> None:
        with self._guard:
            for process in self._processes.values():
                process.communicate()  # closes its input, which ends it
            self._processes.clear()


def serve(store: Store, slot: int) -> None:
    """Run queued tasks, oldest first. Apps on one workspace share the slots, and so the cores."""
    slot_lock = FileLock(store.path / "locks" / f"worker-{slot}")
    cores = usable_cores() // worker_count()
    while True:
        store.version()  # a newer release's workspace ends the worker
        for task in store.queue():
            if task.status().state == State.QUEUED:
                # A failed task has recorded why, and a locked one is another process's.
                with suppress(Exception), slot_lock, task.lock().acquire(blocking=False):
                    if task.status().state == State.QUEUED:
                        task.run(cores)
        time.sleep(_POLL_SECONDS)


def warm_up() -> None:
    """Compile the kernels and import the slow libraries while the user is choosing data."""
    from tbwiv_core.engines.builtin.sampler import compile_kernels

    cohort = simulate(1, n=40).cohort()
    compile_kernels(Design.of(cohort, JointModel.of(cohort, ModelSpec())))
    arviz()
    import_module("nutpie")
    fpca(cohort)


def watch_parent() -> None:
    """End this process when its standard input closes.

    The pipe first moves off descriptor 0. On Windows, a read that waits there would block the
    loading of SciPy's Fortran libraries (NumPy's issue 24290).
    """
    pipe = os.dup(0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    threading.Thread(target=_exit_with_parent, args=[pipe], daemon=True).start()


def _exit_with_parent(pipe: int) -> None:
    """The parent never writes, so this read returns only when it has gone, however it went."""
    os.read(pipe, 1)
    for child in psutil.Process().children(recursive=True):  # Stan's chains
        with suppress(psutil.Error):
            child.kill()
    os._exit(0)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    watch_parent()
    with suppress(psutil.AccessDenied):  # the app goes first
        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10))
    with suppress(Exception):  # a fit would meet the same error, and report it
        warm_up()
    serve(Store(sys.argv[1]), int(sys.argv[2]))
