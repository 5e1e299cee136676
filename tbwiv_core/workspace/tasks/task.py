"""Work that waits its turn in a folder, and that any process may take up."""

import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd
from filelock import BaseFileLock, FileLock

from tbwiv_core.common.errors import Cancelled, Damaged, InputError
from tbwiv_core.common.paths import scratch_in
from tbwiv_core.common.progress import Progress
from tbwiv_core.common.unsaved import UNSAVED
from tbwiv_core.workspace.converter import read_record, remembered, write_record
from tbwiv_core.workspace.datasets import DATASETS
from tbwiv_core.workspace.doorbell import ring
from tbwiv_core.workspace.files import (
    new_folder,
    reading,
    remove_folder,
    saving,
)
from tbwiv_core.workspace.formats import raise_format
from tbwiv_core.workspace.tasks.lanes import Lane, Place
from tbwiv_core.workspace.tasks.status import (
    Reporter,
    State,
    Status,
    clear_status,
    read_status,
    record_stop,
)

_REQUEST = "request.json"


@dataclass(frozen=True, kw_only=True)
class Task(ABC):
    """Its fields are its request. Its folder has them from the start, and ``result`` once done.

    Attributes:
        KIND: What a sentence calls it.
        SHELF: The name of the folder that holds all those of its kind and owner.
        OWNERS: The workspace's folders of those who may own one. If none, it is the workspace's.
    """

    KIND: ClassVar[str]
    SHELF: ClassVar[str]
    OWNERS: ClassVar[tuple[str, ...]] = (DATASETS,)

    folder: Path = field(metadata=UNSAVED)
    created: float = field(default_factory=time.time)

    @classmethod
    def open(cls, folder: Path) -> Self:
        with reading(f"{cls.KIND} {folder.name}"):
            return remembered(folder / _REQUEST, cls._read)

    @classmethod
    def _read(cls, path: Path) -> Self:
        return read_record(path, cls, cls._upgraded, folder=path.parent)

    @staticmethod
    def _upgraded(saved: dict[str, Any]) -> dict[str, Any]:
        """Return a request of an earlier format as today's would have it."""
        return saved

    def queued(self, tables: Mapping[str, pd.DataFrame] | None = None) -> Self:
        """Queue it, unless it is already queued, running or done. ``tables`` go beside it."""
        if not self.folder.exists():
            with saving("the request"), new_folder(self.folder) as draft:
                self.write(draft)
                for name, table in (tables or {}).items():
                    table.to_parquet(draft / name)
        task = self.open(self.folder)
        task.restart()
        return task

    def write(self, folder: Path) -> None:
        """Save its request in its folder, or in a draft of that."""
        raise_format(self.workspace)
        write_record(folder / _REQUEST, self)

    @abstractmethod
    def _work(self, cores: int | None, report: Reporter) -> None: ...

    @abstractmethod
    def _check_result(self) -> None:
        """Raise if a file of its result is missing or cut short."""

    @property
    @abstractmethod
    def label(self) -> str: ...

    @property
    @abstractmethod
    def size(self) -> str:
        """How much work it is, in a few words."""

    @property
    @abstractmethod
    def lane(self) -> Lane: ...

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def workspace(self) -> Path:
        return self.folder.parents[3 if self.OWNERS else 1]

    def lock(self) -> BaseFileLock:
        """Whoever runs the task holds this. The system frees it if the process dies.

        It is outside the folder, which taking it would otherwise bring back after a deletion.
        """
        return FileLock(self.workspace / "locks" / self.id, thread_local=False)

    def status(self) -> Status:
        return read_status(self.folder)

    def is_damaged(self) -> bool:
        """Whether it has a result that cannot be read. It is quick enough for a list of many."""
        if self.status().state != State.DONE:
            return False
        try:
            with reading(self.KIND):
                self._check_result()
        except Damaged:
            return True
        return False

    @property
    def listed_state(self) -> str:
        return "damaged" if self.is_damaged() else self.status().state

    def cancel(self) -> None:
        with suppress(FileNotFoundError):
            (self.folder / "cancel").touch()

    def restart(self) -> None:
        if self.status().state == State.DONE:  # and the workspace may be read-only
            return
        (self.folder / "cancel").unlink(missing_ok=True)
        if self.status().state in (State.FAILED, State.INTERRUPTED):
            clear_status(self.folder)
        ring(self.workspace)

    def delete(self) -> None:
        """A running task stops when it finds its folder gone."""
        remove_folder(self.folder)

    def finish(self, progress: Progress | None = None) -> None:
        """Run it in this process, or wait for the one that is running it."""
        if self.status().state == State.DONE:  # and taking the lock would write
            return
        with self.lock():
            if self.status().state != State.DONE:
                self.run(None, progress)

    def run(
        self, cores: int | None, progress: Progress | None = None, place: Place | None = None
    ) -> None:
        """Do the work, or record why not and raise. The caller holds the lock."""
        report = Reporter(self.folder, progress, place)
        try:
            raise_format(self.workspace)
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
            record_stop(self.folder, error)
            raise
        clear_status(self.folder)
