"""Work that waits its turn in a folder, and that any process may take up."""

import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd
from filelock import BaseFileLock, FileLock

from tbwiv_core.common.errors import Cancelled, InputError
from tbwiv_core.common.paths import scratch_in
from tbwiv_core.common.progress import Progress
from tbwiv_core.workspace.doorbell import ring
from tbwiv_core.workspace.files import (
    new_folder,
    read_json,
    reading,
    remove_folder,
    saving,
    write_json,
)
from tbwiv_core.workspace.migrations import upgrade
from tbwiv_core.workspace.tasks.lanes import Lane, Place
from tbwiv_core.workspace.tasks.status import (
    Reporter,
    State,
    Status,
    clear_status,
    read_status,
    record_stop,
)


@dataclass(frozen=True)
class Task(ABC):
    """Its folder has ``request.json`` from the start, and ``result`` once it is done."""

    KIND: ClassVar[str]
    PLACE: ClassVar[str]  # where the workspace keeps them, as a pattern

    folder: Path
    created: float

    @classmethod
    def open(cls, folder: Path) -> Self:
        with reading(f"{cls.KIND} {folder.name}"):
            saved = read_json(folder / "request.json")
            return cls(folder, float(saved["created"]), *cls._details(saved))

    @classmethod
    def queue(
        cls, folder: Path, request: dict[str, Any], tables: Mapping[str, pd.DataFrame] | None = None
    ) -> Self:
        """Unless it is already queued, running or done. ``tables`` go beside the request."""
        if not folder.exists():
            with saving("the request"), new_folder(folder) as draft:
                upgrade(folder.parents[len(Path(cls.PLACE).parts)])
                write_json(draft / "request.json", request | {"created": time.time()})
                for name, table in (tables or {}).items():
                    table.to_parquet(draft / name)
        task = cls.open(folder)
        task.restart()
        return task

    @staticmethod
    @abstractmethod
    def _details(saved: dict[str, Any]) -> tuple[Any, ...]:
        """The fields that a kind of task adds, from its request."""

    @abstractmethod
    def _work(self, cores: int | None, report: Reporter) -> None: ...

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
        return self.folder.parents[len(Path(self.PLACE).parts)]

    def lock(self) -> BaseFileLock:
        """Whoever runs the task holds this. The system frees it if the process dies.

        It is outside the folder, which taking it would otherwise bring back after a deletion.
        """
        return FileLock(self.workspace / "locks" / self.id, thread_local=False)

    def status(self) -> Status:
        return read_status(self.folder)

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
