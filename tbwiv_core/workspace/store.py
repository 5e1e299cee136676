"""The workspace: a folder of data sets and their fits."""

import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from platformdirs import user_data_path

from tbwiv_core.analysis.fit import Fit
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.errors import InputError
from tbwiv_core.simulation.saved_truth import SavedTruth
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.workspace.datasets import Dataset, Sources
from tbwiv_core.workspace.files import (
    read_json,
    remove_folder,
    saving,
    sweep_drafts,
    write_json,
)
from tbwiv_core.workspace.jobs import Job
from tbwiv_core.workspace.migrations import is_workspace, upgrade, version_of
from tbwiv_core.workspace.studies import Study
from tbwiv_core.workspace.tasks import Task
from tbwiv_core.workspace.validations import Validation
from tbwiv_core.workspace.verdicts import VerdictTask

_KINDS_OF_TASK = (Job, VerdictTask, Validation, Study)

Saved = TypeVar("Saved", bound=Dataset | Task)
Kind = TypeVar("Kind", bound=Task)
Result = TypeVar("Result")


@dataclass(frozen=True)
class Damage:
    folder: Path
    message: str

    def __str__(self) -> str:
        return self.message


class Store:
    """The workspace's folder. A damaged entry is listed by ``damage`` and hides no other."""

    def __init__(self, path: str | Path | None = None) -> None:
        default = os.environ.get("TBWIV_HOME") or user_data_path("tbwiv", appauthor=False)
        self.path = Path(path or default).expanduser().resolve()
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not is_workspace(self.path):
                upgrade(self.path)
        except OSError as error:
            raise InputError(
                f"Cannot use {self.path} as the workspace: {error.strerror}. "
                "Set TBWIV_HOME to a folder that you can write to."
            ) from error
        self.version()
        with suppress(OSError):  # it may be read-only
            sweep_drafts(self.path)

    def version(self) -> int:
        return version_of(self.path)

    def folder_for(self, dataset_id: str) -> Path:
        """Where a new data set goes."""
        upgrade(self.path)
        return self.path / "datasets" / dataset_id

    def add(
        self,
        cohort: Cohort,
        name: str,
        sources: Sources = (),
        saved_truth: SavedTruth | None = None,
        files: Sequence[str] = (),
    ) -> Dataset:
        with saving("the data set"):
            return Dataset.save(
                self.folder_for(cohort.id), cohort, name, sources, saved_truth, files
            )

    def delete(self, folder: Path) -> None:
        """Remove a data set or a fit, and anything half written that might hold its data."""
        remove_folder(folder)
        sweep_drafts(self.path)

    def datasets(self) -> list[Dataset]:
        return self._open_all(Dataset.open, "datasets/[!.]*")[0]

    def copies_of(self, dataset: Dataset) -> list[Dataset]:
        """The other data sets that were made from one of its tables, or hold the same visits."""
        own = dataset.fingerprints()
        return [each for each in self.datasets() if each != dataset and own & each.fingerprints()]

    def jobs(self, dataset: Dataset | None = None) -> list[Job]:
        return self.tasks(Job, dataset)

    def tasks(self, kind: type[Kind], dataset: Dataset | None = None) -> list[Kind]:
        place = kind.PLACE.replace("[!.]*", dataset.id) if dataset else kind.PLACE
        return self._open_all(kind.open, f"{place}/[!.]*")[0]

    def work_on(self, dataset: Dataset) -> list[Task]:
        """Its verdicts, fits and cross-validations."""
        return [
            task for kind in (VerdictTask, Job, Validation) for task in self.tasks(kind, dataset)
        ]

    def verdicts(self, dataset: Dataset, cohort: Cohort) -> list[Verdict]:
        """The finished ones that can be read, oldest first."""
        return _readable([each.result for each in self.tasks(VerdictTask, dataset)], cohort)

    def fits(self, dataset: Dataset, cohort: Cohort) -> list[Fit]:
        """The same."""
        return _readable([job.result for job in self.jobs(dataset)], cohort)

    def queue(self) -> list[Task]:
        """Tasks of every kind that are waiting or running, oldest first."""
        every: list[Task] = [task for kind in _KINDS_OF_TASK for task in self.tasks(kind)]
        pending = (task for task in every if task.status().is_pending)
        return sorted(pending, key=lambda task: task.created)

    def job(self, id: str) -> Job:
        if folder := self._find(Job.PLACE, id):
            return Job.open(folder)
        raise InputError(f"There is no fit {id!r} in {self.path}. `tbwiv list` shows the fits.")

    def folder_of(self, id: str) -> Path:
        """Of a data set, a fit or a verdict, whether or not it can be read."""
        for place in ("datasets", Job.PLACE, VerdictTask.PLACE):
            if folder := self._find(place, id):
                return folder
        raise InputError(f"There is no data set or fit {id!r}. `tbwiv list` shows their ids.")

    def damage(self) -> list[Damage]:
        found = self._open_all(Dataset.open, "datasets/[!.]*")[1]
        for kind in _KINDS_OF_TASK:
            found += self._open_all(kind.open, f"{kind.PLACE}/[!.]*")[1]
        return found

    def last_used(self) -> str | None:
        """The id of the data set that the app had open."""
        try:
            return str(read_json(self.path / "app.json")["dataset"])
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def remember(self, dataset: Dataset) -> None:
        with suppress(OSError):  # a convenience, which a full disk must not turn into an error
            write_json(self.path / "app.json", {"dataset": dataset.id})

    def _find(self, place: str, id: str) -> Path | None:
        found = self.path.glob(f"{place}/{id}") if re.fullmatch("[0-9a-f]+", id) else ()
        return next(iter(found), None)

    def _open_all(
        self, open_one: Callable[[Path], Saved], pattern: str
    ) -> tuple[list[Saved], list[Damage]]:
        opened, damaged = [], []
        for folder in filter(Path.is_dir, self.path.glob(pattern)):
            try:
                opened.append(open_one(folder))
            except InputError as error:
                if folder.exists():  # and not just deleted
                    damaged.append(Damage(folder, str(error)))
        return sorted(opened, key=lambda saved: saved.created), damaged


def _readable(readers: Sequence[Callable[[Cohort], Result]], cohort: Cohort) -> list[Result]:
    found = []
    for read in readers:
        with suppress(InputError):  # it is unfinished or damaged
            found.append(read(cohort))
    return found
