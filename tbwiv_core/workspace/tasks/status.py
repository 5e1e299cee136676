"""The state of a task, kept in its folder so that every process sees the same one."""

import json
import time
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

import psutil

from tbwiv_core.common.codes import Failure
from tbwiv_core.common.errors import Cancelled, InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.progress import Progress
from tbwiv_core.workspace import upgrades
from tbwiv_core.workspace.converter import from_document, write_record
from tbwiv_core.workspace.files import is_alive, publish_held_result, retry_if_held_open
from tbwiv_core.workspace.tasks.lanes import Lane, LaneLock

_SECONDS_TO_JUDGE_PACE = 1.5
_SECONDS_BETWEEN_TRIES = 0.5
_INTERRUPTIONS = Failure.OUT_OF_TIME, Failure.INTERRUPTED  # the same work may then succeed


class State(StrEnum):
    """Where a task stands. Unlike a failed one, an interrupted task may succeed if restarted."""

    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class Status:
    """A task's state and progress.

    Attributes:
        message: The stage of a running task, or why a stopped one has no result.
        fraction: The share of the work that is done, from 0 to 1.
        seconds_left: An estimate from the pace of the current stage, once that is known.
        failure: The notice of the error that ended the task, if one did.
    """

    state: State
    message: str = ""
    fraction: float = 0.0
    seconds_left: float | None = None
    failure: Notice | None = None

    @property
    def is_pending(self) -> bool:
        return self.state in (State.QUEUED, State.RUNNING)


@dataclass(frozen=True)
class _StatusRecord:
    """The content of ``status.json``. ``process`` has the runner's id and time of creation."""

    process: tuple[int, float] | None = None
    stage: str = ""
    fraction: float = 0.0
    seconds_left: float | None = None
    failure: Notice | None = None


def read_status(folder: Path) -> Status:
    """Return the status of the task in this folder, after publishing any result that was held."""
    status = _recorded_status(folder)
    if status.state == State.INTERRUPTED and publish_held_result(folder):
        return Status(State.DONE, fraction=1.0)
    return status


def _recorded_status(folder: Path) -> Status:
    """Return the status that the files in a task's folder show."""
    content = _read_status_file(folder)  # first, because a task that ends removes the file
    if (folder / "result").exists():
        return Status(State.DONE, fraction=1.0)
    if _is_cancelled(folder):
        return Status(State.CANCELLED)
    if content is None:
        return Status(State.QUEUED)
    if not content:
        return Status(State.INTERRUPTED, "It could not be saved. Is the disk full?")
    with suppress(ValueError, KeyError, TypeError, AttributeError):
        saved = from_document(json.loads(content), _StatusRecord, upgrades.status)
        if failure := saved.failure:
            state = State.INTERRUPTED if failure.code in _INTERRUPTIONS else State.FAILED
            return Status(state, str(failure), failure=failure)
        if saved.process and is_alive(*saved.process):
            return Status(State.RUNNING, saved.stage, saved.fraction, saved.seconds_left)
    return Status(State.INTERRUPTED)


def clear_status(folder: Path) -> None:
    """Delete ``status.json``, which leaves the task queued unless it is done or cancelled."""
    try:
        retry_if_held_open(lambda: (folder / "status.json").unlink(missing_ok=True))
    except PermissionError:
        if not (folder / "result").exists():  # with a result, the file is ignored anyway
            raise


def record_failure(folder: Path, error: Exception) -> None:
    """Save why a task ended without a result."""
    fact = getattr(error, "strerror", None) or str(error) or type(error).__name__
    if isinstance(error, InputError):
        failure = error.notice
    elif isinstance(error, OSError | MemoryError):
        failure = Notice(Failure.INTERRUPTED, fact)
    else:
        failure = Notice(Failure.UNEXPECTED, fact)
    try:
        write_record(folder / "status.json", _StatusRecord(failure=failure))
    except OSError:
        with suppress(OSError):
            (folder / "status.json").write_bytes(b"")  # which needs no room


class Reporter:
    """A progress callback that writes to a task's ``status.json``, and also calls ``forward``.

    It raises ``Cancelled`` once the task is cancelled or deleted, and so stops the work.
    """

    def __init__(
        self, folder: Path, forward: Progress | None, lane_lock: LaneLock | None = None
    ) -> None:
        self._folder = folder
        self._forward = forward
        self._lane_lock = lane_lock
        self._stage = ""
        self._stage_start_time = 0.0
        self._stage_start_fraction = 0.0
        process = psutil.Process()
        self._process = process.pid, process.create_time()

    def __call__(self, stage: str, fraction: float) -> None:
        if _is_cancelled(self._folder):
            raise Cancelled
        now = time.monotonic()
        if stage != self._stage:
            self._stage = stage
            self._stage_start_time = now
            self._stage_start_fraction = fraction
        record = _StatusRecord(self._process, stage, fraction, self._seconds_left(now, fraction))
        with suppress(OSError):  # a full disk may have room again by the end
            write_record(self._folder / "status.json", record, durable=False)
        if self._forward:
            self._forward(stage, fraction)

    def move_to_long_lane(self) -> None:
        """Give up the worker's current lane to short work, and wait for its long lane.

        Outside a worker there are no lanes, and this does nothing.
        """
        while self._lane_lock and not self._lane_lock.move_to(Lane.LONG):
            self("Waiting to run for longer", 0.0)
            time.sleep(_SECONDS_BETWEEN_TRIES)

    def _seconds_left(self, now: float, fraction: float) -> float | None:
        """Return the seconds left at this stage's pace, or None if it is too soon to tell."""
        seconds = now - self._stage_start_time
        gained = fraction - self._stage_start_fraction
        if gained > 0 and seconds > _SECONDS_TO_JUDGE_PACE:
            return (1 - fraction) * seconds / gained
        return None


def _is_cancelled(folder: Path) -> bool:
    return (folder / "cancel").exists() or not folder.exists()


def _read_status_file(folder: Path) -> bytes | None:
    """Return the bytes of ``status.json``, or None if it is missing or cannot be opened."""
    try:
        return retry_if_held_open((folder / "status.json").read_bytes)
    except (FileNotFoundError, PermissionError):
        return None
