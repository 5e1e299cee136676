"""Work that waits its turn in a folder, and that any process may take up."""

import logging
import secrets
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd
from filelock import BaseFileLock, FileLock

from tbwiv_core.common.digests import UNSAVED
from tbwiv_core.common.errors import Cancelled, Damaged, InputError
from tbwiv_core.common.paths import scratch_in
from tbwiv_core.common.progress import Progress
from tbwiv_core.workspace.converter import read_cached, read_record, write_record
from tbwiv_core.workspace.datasets import DATASETS
from tbwiv_core.workspace.files import loading, new_folder, remove_folder, saving
from tbwiv_core.workspace.formats import mark_current_format
from tbwiv_core.workspace.tasks.lanes import Lane, LaneLock
from tbwiv_core.workspace.tasks.status import (
    Reporter,
    State,
    Status,
    clear_status,
    read_status,
    record_failure,
)

_REQUEST = "request.json"
_QUEUE_TOKEN = "locks/doorbell"


@dataclass(frozen=True, kw_only=True)
class Task(ABC):
    """A piece of queued work. Its fields are its request.

    Its folder has ``request.json`` from the start, and ``result`` once it is done.

    Attributes:
        KIND: What a message calls this kind of task.
        SUBFOLDER: The name of the folder that holds all of one owner's tasks of this kind.
        OWNER_FOLDERS: The workspace's folders whose entries can own such a task. If there are none,
            ``SUBFOLDER`` is directly in the workspace.
    """

    KIND: ClassVar[str]
    SUBFOLDER: ClassVar[str]
    OWNER_FOLDERS: ClassVar[tuple[str, ...]] = (DATASETS,)

    folder: Path = field(metadata=UNSAVED)
    created: float = field(default_factory=time.time)

    @classmethod
    def open(cls, folder: Path) -> Self:
        with loading(f"{cls.KIND} {folder.name}"):
            return read_cached(folder / _REQUEST, cls._read)

    @classmethod
    def _read(cls, path: Path) -> Self:
        return read_record(path, cls, cls._upgraded, folder=path.parent)

    @staticmethod
    def _upgraded(saved: dict[str, Any]) -> dict[str, Any]:
        """Return a saved request of an earlier format, converted to the current one."""
        return saved

    def queued(self, tables: Mapping[str, pd.DataFrame] | None = None) -> Self:
        """Queue the task, unless it is already queued, running or done, and return it as saved.

        Any ``tables`` are written beside a new request, under these file names.
        """
        if not self.folder.exists():
            with saving("the request"), new_folder(self.folder) as draft:
                self.write(draft)
                for name, table in (tables or {}).items():
                    table.to_parquet(draft / name)
        task = self.open(self.folder)
        task.restart()
        return task

    def write(self, folder: Path) -> None:
        """Save the request in ``folder``, which is the task's folder or a draft of it."""
        mark_current_format(self.workspace)
        write_record(folder / _REQUEST, self)

    @abstractmethod
    def _work(self, cores: int | None, report: Reporter) -> None:
        """Do the work, and create ``result`` in the task's folder once it is all saved."""

    @abstractmethod
    def _check_result(self) -> None:
        """Raise if a file of its result is missing or cut short."""

    @property
    @abstractmethod
    def label(self) -> str:
        """The task's name in a list."""

    @property
    @abstractmethod
    def size(self) -> str:
        """How much work it is, in a few words."""

    @property
    @abstractmethod
    def lane(self) -> Lane:
        """The lane in which a worker starts the task."""

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def workspace(self) -> Path:
        return self.folder.parents[3 if self.OWNER_FOLDERS else 1]

    def lock(self) -> BaseFileLock:
        """Return the lock that whoever runs the task holds. The system frees it if they die.

        Its file is outside the task's folder, or else taking it would bring back a deleted folder.
        """
        return FileLock(self.workspace / "locks" / self.id, thread_local=False)

    def status(self) -> Status:
        return read_status(self.folder)

    def is_damaged(self) -> bool:
        """Return whether the task has an unreadable result. It is quick enough for a long list."""
        if self.status().state != State.DONE:
            return False
        try:
            with loading(self.KIND):
                self._check_result()
        except Damaged:
            return True
        return False

    @property
    def listed_state(self) -> str:
        """The state to show in a list, which is ``damaged`` if the result cannot be read."""
        return "damaged" if self.is_damaged() else self.status().state

    def cancel(self) -> None:
        """Mark the task as cancelled. If it is running, it stops when it next reports progress."""
        with suppress(FileNotFoundError):
            (self.folder / "cancel").touch()

    def restart(self) -> None:
        """Queue the task again if it was cancelled, failed or was interrupted, and wake workers."""
        if self.status().state == State.DONE:  # and the workspace may be read-only
            return
        (self.folder / "cancel").unlink(missing_ok=True)
        if self.status().state in (State.FAILED, State.INTERRUPTED):
            clear_status(self.folder)
        _signal_queue_change(self.workspace)

    def delete(self) -> None:
        """Delete the task and any result. A running task stops when it finds its folder gone."""
        remove_folder(self.folder)

    def finish(self, progress: Progress | None = None) -> None:
        """Run the task in this process, or wait for the process that is running it."""
        if self.status().state == State.DONE:  # and taking the lock would write
            return
        with self.lock():
            if self.status().state != State.DONE:
                self.run(None, progress)

    def run(
        self, cores: int | None, progress: Progress | None = None, lane_lock: LaneLock | None = None
    ) -> None:
        """Do the work, or record why not and raise. The caller holds the lock."""
        report = Reporter(self.folder, progress, lane_lock)
        try:
            mark_current_format(self.workspace)
            report("Loading the data", 0.0)
            with scratch_in(self.folder):
                self._work(cores, report)
        except (Cancelled, KeyboardInterrupt) as stop:
            if isinstance(stop, KeyboardInterrupt):
                self.cancel()
            clear_status(self.folder)
            raise
        except Exception as error:
            if not isinstance(error, InputError | OSError):
                logging.getLogger(__name__).exception("The %s %s failed", self.KIND, self.id)
            record_failure(self.folder, error)
            raise
        clear_status(self.folder)


def queue_token(workspace: Path) -> bytes:
    """Return a value that changes whenever work is queued.

    An idle worker polls this, so that it need not read every task.
    """
    try:
        return (workspace / _QUEUE_TOKEN).read_bytes()
    except OSError:
        return b""


def _signal_queue_change(workspace: Path) -> None:
    """Change the value of ``queue_token``."""
    with suppress(OSError):  # a worker still reads the queue now and then
        (workspace / _QUEUE_TOKEN).parent.mkdir(exist_ok=True)
        (workspace / _QUEUE_TOKEN).write_bytes(secrets.token_bytes(8))
