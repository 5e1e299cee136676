"""A worker has a lane for each length of work, so that long work never holds up short."""

from enum import StrEnum
from pathlib import Path

from filelock import FileLock, Timeout


class Lane(StrEnum):
    """A length of work. A worker runs one task at a time in each lane but the automatic one."""

    AUTOMATIC = "automatic"  # one lock serves all these fits, which take turns among themselves
    INSTANT = "instant"
    SAMPLING = "sampling"
    LONG = "long"  # simulations, placebo tests, sampled cross-validations, and extended chains


class LaneLock:
    """A task's hold on at most one lane of worker number ``slot``.

    The locks are files, so all the apps on one workspace share the lanes, and therefore the cores.
    """

    def __init__(self, workspace: Path, slot: int) -> None:
        self._locks = {
            lane: FileLock(workspace / "locks" / f"worker-{slot}-{lane}", thread_local=False)
            for lane in Lane
        }

    def move_to(self, lane: Lane) -> bool:
        """Try to take this lane, and return whether it is now held. Any other is left first."""
        if self._locks[lane].is_locked:
            return True
        self.leave()
        try:
            self._locks[lane].acquire(blocking=False)
        except Timeout:
            return False
        return True

    def leave(self) -> None:
        """Release whichever lane is held."""
        for lock in self._locks.values():
            lock.release()
