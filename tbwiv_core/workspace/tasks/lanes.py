"""A worker has a lane for each length of work, so that long work never holds up short."""

from enum import StrEnum
from pathlib import Path

from filelock import FileLock, Timeout


class Lane(StrEnum):
    AUTOMATIC = "automatic"  # one place serves all these fits, which take turns among themselves
    INSTANT = "instant"
    SAMPLING = "sampling"
    LONG = "long"  # studies, sampled cross-validations, and chains that run on to converge


class Place:
    """One task's place in a worker's lanes. Apps on one workspace share them, and so the cores."""

    def __init__(self, workspace: Path, slot: int) -> None:
        self._locks = {
            lane: FileLock(workspace / "locks" / f"worker-{slot}-{lane}", thread_local=False)
            for lane in Lane
        }

    def move_to(self, lane: Lane) -> bool:
        """It leaves any other lane at once. Returns whether this one had room."""
        if self._locks[lane].is_locked:
            return True
        self.leave()
        try:
            self._locks[lane].acquire(blocking=False)
        except Timeout:
            return False
        return True

    def leave(self) -> None:
        for lock in self._locks.values():
            lock.release()
