"""The workspace: a folder of studies, their data sets, and the work on each."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from platformdirs import user_data_path

from tbwiv_core.common.errors import InputError
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.reading.table import Sources
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.simulation.saved_truth import SavedTruth
from tbwiv_core.workspace.datasets import Dataset, fresh_name
from tbwiv_core.workspace.files import (
    checked_name,
    read_json,
    remove_folder,
    saving,
    sweep_drafts,
    write_json,
)
from tbwiv_core.workspace.migrations import is_workspace, upgrade, version_of
from tbwiv_core.workspace.sources import digest_of_sources, reading_options
from tbwiv_core.workspace.studies import UPLOADS, Study, is_abandoned, record
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.screen import ScreenTask
from tbwiv_core.workspace.tasks.simulation import SimulationTask
from tbwiv_core.workspace.tasks.task import Task
from tbwiv_core.workspace.tasks.validation import ValidationTask
from tbwiv_core.workspace.tasks.verdict import VerdictTask

_WORK_ON_A_DATASET: tuple[type[Task], ...] = (VerdictTask, FitTask, ValidationTask)
_KINDS_OF_TASK = (*_WORK_ON_A_DATASET, ScreenTask, SimulationTask)

Saved = TypeVar("Saved", bound=Dataset | Study | Task)
Kind = TypeVar("Kind", bound=Task)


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
        how: Mapping[str, str] | None = None,
    ) -> Dataset:
        with saving("the data set"):
            return Dataset.save(
                self.folder_for(cohort.id),
                cohort,
                name,
                sources,
                saved_truth,
                files,
                how or reading_options(sources),
            )

    def add_question(
        self,
        study: Study | str,
        sources: Sources,
        asked: Columns,
        cohort: Cohort,
        saved_truth: SavedTruth | None = None,
    ) -> tuple[str, Dataset]:
        """Of a saved study, or of a new one with this name. Also returns the study's id.

        A data set that is saved already keeps its own labels.
        """
        if isinstance(study, str):
            id, name, earlier = digest_of_sources(sources), checked_name(study), {}
        else:
            id, name, earlier = study.id, study.name, dict(study.questions)
        saved = self.datasets()
        own = next((each.labels for each in saved if each.id == cohort.id), {})
        cohort = replace(cohort, given_labels={**cohort.given_labels, **own})
        dataset = self.add(cohort, fresh_name(name, cohort, saved), sources, saved_truth)
        with saving("the study"):
            folder = self.path / UPLOADS / id
            record(folder, name, sources, earlier | {dataset: asked})
        return id, dataset

    def delete(self, folder: Path) -> None:
        """Remove a data set or a fit, and anything else that is left holding only its data."""
        remove_folder(folder)
        for upload in list(self.path.glob(f"{UPLOADS}/[!.]*")):
            if is_abandoned(upload, self.path / "datasets"):
                remove_folder(upload)
        sweep_drafts(self.path)

    def delete_study(self, study: Study) -> None:
        """With its questions. One that another study has too takes that study's tables."""
        others = [other for other in self.studies() if other != study]
        heirs = {dataset: other for other in others for dataset in other.questions}
        for dataset in study.questions:
            if heir := heirs.get(dataset):
                dataset.replace_sources(heir.sources())
            else:
                remove_folder(dataset.folder)
        self.delete(study.folder)

    def studies(self) -> list[Study]:
        """Oldest first. Every data set is in one."""
        datasets = self.datasets()
        found = [study for study in self._uploads(datasets)[0] if study.questions]
        asked = {dataset for study in found for dataset in study.questions}
        found += [Study.alone(dataset) for dataset in datasets if dataset not in asked]
        return sorted(found, key=lambda study: study.created)

    def datasets(self) -> list[Dataset]:
        return self._open_all(Dataset.open, "datasets/[!.]*")[0]

    def copies_of(self, saved: Study | Dataset) -> list[Dataset]:
        """The other data sets that were made from one of its tables, or hold the same visits."""
        own = list(saved.questions) if isinstance(saved, Study) else [saved]
        tables = {digest for dataset in own for digest in dataset.fingerprints()}
        return [
            each for each in self.datasets() if each not in own and tables & each.fingerprints()
        ]

    def fit_tasks(self, dataset: Dataset | None = None) -> list[FitTask]:
        return self.tasks(FitTask, dataset)

    def tasks(self, kind: type[Kind], owner: Study | Dataset | None = None) -> list[Kind]:
        place = kind.PLACE.replace("[!.]*", owner.id) if owner else kind.PLACE
        return self._open_all(kind.open, f"{place}/[!.]*")[0]

    def work_on(self, dataset: Dataset) -> list[Task]:
        """Its verdicts, fits and cross-validations."""
        return [task for kind in _WORK_ON_A_DATASET for task in self.tasks(kind, dataset)]

    def queue(self) -> list[Task]:
        """Tasks of every kind that are waiting or running, oldest first."""
        every: list[Task] = [task for kind in _KINDS_OF_TASK for task in self.tasks(kind)]
        pending = (task for task in every if task.status().is_pending)
        return sorted(pending, key=lambda task: task.created)

    def fit_task(self, id: str) -> FitTask:
        if folder := self._find(FitTask.PLACE, id):
            return FitTask.open(folder)
        raise InputError(f"There is no fit {id!r} in {self.path}. `tbwiv list` shows the fits.")

    def folder_of(self, id: str) -> Path:
        """Of a data set, a fit or a verdict, whether or not it can be read."""
        for place in ("datasets", FitTask.PLACE, VerdictTask.PLACE):
            if folder := self._find(place, id):
                return folder
        raise InputError(f"There is no data set or fit {id!r}. `tbwiv list` shows their ids.")

    def damage(self) -> list[Damage]:
        datasets, found = self._open_all(Dataset.open, "datasets/[!.]*")
        found += self._uploads(datasets)[1]
        for kind in _KINDS_OF_TASK:
            found += self._open_all(kind.open, f"{kind.PLACE}/[!.]*")[1]
        return found

    def damage_to(self, dataset: Dataset) -> list[Damage]:
        """The tasks of this data set whose requests cannot be read."""
        places = {kind: kind.PLACE.replace("[!.]*", dataset.id) for kind in _WORK_ON_A_DATASET}
        found = (self._open_all(kind.open, f"{place}/[!.]*")[1] for kind, place in places.items())
        return [damage for damages in found for damage in damages]

    def last_used(self) -> tuple[str | None, str | None]:
        """The ids of the study and the data set that the app had open."""
        try:
            saved = read_json(self.path / "app.json")
            return saved.get("study"), str(saved["dataset"])
        except (OSError, ValueError, KeyError, AttributeError):
            return None, None

    def remember(self, study: str | None, dataset: Dataset) -> None:
        with suppress(OSError):  # a convenience, which a full disk must not turn into an error
            write_json(self.path / "app.json", {"study": study, "dataset": dataset.id})

    def _uploads(self, datasets: list[Dataset]) -> tuple[list[Study], list[Damage]]:
        by_id = {dataset.id: dataset for dataset in datasets}
        return self._open_all(partial(Study.open, datasets=by_id), f"{UPLOADS}/[!.]*")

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
