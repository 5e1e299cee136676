"""Background processes that run the queue. They stay warm between fits, and end with the app."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
from filelock import Timeout
from threadpoolctl import threadpool_limits

from tbwiv_core.common.system import usable_cores
from tbwiv_core.engines.sampling import INSTANT, Sampling
from tbwiv_core.fits.fitting import fit
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.simulation.cases import simulate
from tbwiv_core.workspace.doorbell import last_ring
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.lanes import Lane, Place
from tbwiv_core.workspace.tasks.status import State
from tbwiv_core.workspace.tasks.task import Task

_POLL_SECONDS = 0.2
_POLLS_BETWEEN_LOOKS = 100  # at the whole queue, when nothing waits and nobody rings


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
            if self.running() == worker_count():
                return
            pending = sum(task.lane != Lane.AUTOMATIC for task in self._store.queue())
            for slot in range(min(max(1, pending), worker_count())):
                if slot not in self._processes or self._processes[slot].poll() is not None:
                    self._processes[slot] = subprocess.Popen(
                        [sys.executable, "-m", __name__, str(self._store.path), str(slot)],
                        stdin=subprocess.PIPE,
                        cwd=Path(__file__).parents[2],  # also found if not installed
                    )

    def running(self) -> int:
        return sum(process.poll() is None for process in self._processes.values())

    def stop(self) -> None:
        with self._guard:
            for process in self._processes.values():
                process.communicate()  # closes its input, which ends it
            self._processes.clear()


def serve(store: Store, slot: int) -> None:
    """Run queued tasks, the oldest of each lane first, each in a thread."""
    cores, has_ended = usable_cores() // worker_count(), threading.Event()
    threadpool_limits(1)  # for good: threads that each set and restored it would race
    automatic_place = Place(store.path, slot)
    while True:
        has_ended.clear()
        ring = last_ring(store.path)
        store.version()  # a newer release's workspace ends the worker
        queue = store.queue()
        waiting = [task for task in queue if task.status().state == State.QUEUED]

        # The first worker runs every automatic fit, so that they share the cores and one clock.
        has_automatic = slot == 0 and any(task.lane == Lane.AUTOMATIC for task in queue)
        if not has_automatic:
            automatic_place.leave()
        elif automatic_place.move_to(Lane.AUTOMATIC):
            for task in waiting:
                if task.lane == Lane.AUTOMATIC:
                    _start(task, None, cores, has_ended)

        full = {Lane.AUTOMATIC}
        for task in waiting:
            if task.lane not in full:
                place = Place(store.path, slot)
                if not place.move_to(task.lane) or _start(task, place, cores, has_ended):
                    full.add(task.lane)

        # Another process may free a lane at any time, and it does not ring.
        for _ in range(1 if waiting else _POLLS_BETWEEN_LOOKS):
            if has_ended.wait(_POLL_SECONDS) or last_ring(store.path) != ring:
                break


def _start(task: Task, place: Place | None, cores: int, has_ended: threading.Event) -> bool:
    """Start it in a thread, unless another process has it. Its ``place`` is left when it ends."""
    held = ExitStack()
    if place:
        held.callback(place.leave)

    def run() -> None:
        with held, suppress(Exception):  # a failed task has recorded why
            if task.status().state == State.QUEUED:
                task.run(cores, place=place)
        has_ended.set()

    lock = task.lock()
    try:
        lock.acquire(blocking=False)
    except Timeout:
        held.close()
        return False
    held.callback(lock.release)
    threading.Thread(target=run, daemon=True).start()
    return True


def warm_up() -> None:
    """Compile the instant engine and import the slow libraries while the user is choosing data."""
    fit(simulate(2, n=40).cohort(), ModelSpec(approach="fpca"), INSTANT)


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
