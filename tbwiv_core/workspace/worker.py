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
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.lanes import Lane, LaneLock
from tbwiv_core.workspace.tasks.status import State
from tbwiv_core.workspace.tasks.task import Task, queue_token

_POLL_SECONDS = 0.2
_MOST_IDLE_POLLS = 100  # after these, the whole queue is read even though no change was signalled


def worker_count() -> int:
    """Return the number of workers: as many as can give a core to each chain of a standard fit."""
    return max(1, usable_cores() // Sampling().chains)


class Workers:
    """The app's handle on the worker processes. One starts at once, and more as the queue grows."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._guard = threading.Lock()
        self._processes: dict[int, subprocess.Popen[bytes]] = {}  # by slot, the worker's number

    def ensure_running(self) -> None:
        """Start the workers that are needed and missing, such as one that was killed."""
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
        """Return the number of worker processes that are alive."""
        return sum(process.poll() is None for process in self._processes.values())

    def stop(self) -> None:
        """End every worker, and wait until each has gone."""
        with self._guard:
            for process in self._processes.values():
                process.communicate()  # closes its input, which ends it
            self._processes.clear()


def serve(store: Store, slot: int) -> None:
    """Run queued tasks for ever as worker number ``slot``: each in a thread, the oldest first."""
    cores = usable_cores() // worker_count()
    task_ended = threading.Event()
    threadpool_limits(1)  # for good: threads that each set and restored it would race
    automatic_lock = LaneLock(store.path, slot)
    while True:
        task_ended.clear()
        token = queue_token(store.path)
        store.version()  # a newer release's workspace ends the worker
        queue = store.queue()
        waiting = [task for task in queue if task.status().state == State.QUEUED]

        # The first worker runs every automatic fit, so that they share the cores and one clock.
        has_automatic = slot == 0 and any(task.lane == Lane.AUTOMATIC for task in queue)
        if not has_automatic:
            automatic_lock.leave()
        elif automatic_lock.move_to(Lane.AUTOMATIC):
            for task in waiting:
                if task.lane == Lane.AUTOMATIC:
                    _start(task, None, cores, task_ended)

        full_lanes = {Lane.AUTOMATIC}
        for task in waiting:
            if task.lane not in full_lanes:
                lane_lock = LaneLock(store.path, slot)
                was_free = lane_lock.move_to(task.lane)
                if not was_free or _start(task, lane_lock, cores, task_ended):
                    full_lanes.add(task.lane)

        # Another process may free a lane at any time, and it does not signal that.
        polls = 1 if waiting else _MOST_IDLE_POLLS
        for _ in range(polls):
            if task_ended.wait(_POLL_SECONDS) or queue_token(store.path) != token:
                break


def _start(task: Task, lane_lock: LaneLock | None, cores: int, task_ended: threading.Event) -> bool:
    """Start the task in a thread and return True, or return False if another process has it.

    The lane is left when the task ends, or at once if it does not start.
    """
    held = ExitStack()
    if lane_lock:
        held.callback(lane_lock.leave)

    def run() -> None:
        with held, suppress(Exception):  # a failed task has recorded why
            if task.status().state == State.QUEUED:
                task.run(cores, lane_lock=lane_lock)
        task_ended.set()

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
    """Wait until the parent has gone, and then end this process and its children.

    The parent never writes to the pipe, so the read returns only when it has gone, however it went.
    """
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
