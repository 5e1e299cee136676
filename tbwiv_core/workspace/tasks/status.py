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
from tbwiv_core.workspace.files import is_alive, publish_result
from tbwiv_core.workspace.patience import patiently
from tbwiv_core.workspace.tasks.lanes import Lane, Place

_SECONDS_TO_JUDGE_PACE = 1.5
_SECONDS_BETWEEN_TRIES = 0.5
_INTERRUPTIONS = Failure.OUT_OF_TIME, Failure.INTERRUPTED  # the same work may then succeed


class State(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class Status:
    """``message`` is the stage of a running task, or the words of the ``failure`` that ended it."""

    state: State
    message: str = ""
    fraction: float = 0.0
    seconds_left: float | None = None
    failure: Notice | None = None

    @property
    def is_pending(self) -> bool:
        return self.state in (State.QUEUED, State.RUNNING)


@dataclass(frozen=True)
class _Note:
    """What ``status.json`` holds. ``process`` is the id and the time of creation of the runner."""

    process: tuple[int, float] | None = None
    stage: str = ""
    fraction: float = 0.0
    seconds_left: float | None = None
    failure: Notice | None = None


def read_status(folder: Path) -> Status:
    status = _noted_status(folder)
    if status.state == State.INTERRUPTED and publish_result(folder):
        return Status(State.DONE, fraction=1.0)
    return status


def _noted_status(folder: Path) -> Status:
    note = _note(folder)  # first, because a fit that ends removes it
    if (folder / "result").exists():
        return Status(State.DONE, fraction=1.0)
    if _is_cancelled(folder):
        return Status(State.CANCELLED)
    if note is None:
        return Status(State.QUEUED)
    if not note:
        return Status(State.INTERRUPTED, "It could not be saved. Is the disk full?")
    with suppress(ValueError, KeyError, TypeError, AttributeError):
        saved = from_document(json.loads(note), _Note, upgrades.status)
        if failure := saved.failure:
            state = State.INTERRUPTED if failure.code in _INTERRUPTIONS else State.FAILED
            return Status(state, str(failure), failure=failure)
        if saved.process and is_alive(*saved.process):
            return Status(State.RUNNING, saved.stage, saved.fraction, saved.seconds_left)
    return Status(State.INTERRUPTED)


def clear_status(folder: Path) -> None:
    try:
        patiently(lambda: (folder / "status.json").unlink(missing_ok=True))
    except PermissionError:
        if not (folder / "result").exists():  # which outranks the note
            raise


def record_stop(folder: Path, error: Exception) -> None:
    """Save why a task ended without a result."""
    fact = getattr(error, "strerror", None) or str(error) or type(error).__name__
    if isinstance(error, InputError):
        failure = error.notice
    elif isinstance(error, OSError | MemoryError):
        failure = Notice(Failure.INTERRUPTED, fact)
    else:
        failure = Notice(Failure.UNEXPECTED, fact)
    try:
        write_record(folder / "status.json", _Note(failure=failure))
    except OSError:
        with suppress(OSError):
            (folder / "status.json").write_bytes(b"")  # which needs no room


class Reporter:
    """Writes progress to the fit's folder, and stops the fit once it is cancelled or deleted."""

    def __init__(self, folder: Path, forward: Progress | None, place: Place | None = None) -> None:
        self._folder, self._forward, self._place = folder, forward, place
        self._stage, self._since, self._from = "", 0.0, 0.0
        process = psutil.Process()
        self._process = process.pid, process.create_time()

    def __call__(self, stage: str, fraction: float) -> None:
        if _is_cancelled(self._folder):
            raise Cancelled
        now = time.monotonic()
        if stage != self._stage:
            self._stage, self._since, self._from = stage, now, fraction
        seconds, gained = now - self._since, fraction - self._from
        known = gained > 0 and seconds > _SECONDS_TO_JUDGE_PACE
        seconds_left = (1 - fraction) * seconds / gained if known else None
        note = _Note(self._process, stage, fraction, seconds_left)
        with suppress(OSError):  # a full disk may have room again by the end
            write_record(self._folder / "status.json", note, durable=False)
        if self._forward:
            self._forward(stage, fraction)

    def make_way(self) -> None:
        """What follows is long. In a worker, let short work by and wait for the long lane."""
        while self._place and not self._place.move_to(Lane.LONG):
            self("Waiting to run for longer", 0.0)
            time.sleep(_SECONDS_BETWEEN_TRIES)


def _is_cancelled(folder: Path) -> bool:
    return (folder / "cancel").exists() or not folder.exists()


def _note(folder: Path) -> bytes | None:
    try:
        return patiently((folder / "status.json").read_bytes)
    except (FileNotFoundError, PermissionError):
        return None
