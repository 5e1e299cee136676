"""A study on disk: its tables, and the questions that were asked of it. Each is a data set."""

import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock

from tbwiv_core.common.errors import InputError
from tbwiv_core.data.reading.table import Sources
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.study.menu import Asked
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.files import (
    checked_name,
    new_folder,
    read_json,
    reading,
    saving,
    write_json,
)
from tbwiv_core.workspace.sources import mend_sources, read_sources, write_sources

UPLOADS = "uploads"
_DESCRIPTION = "study.json"


@dataclass(frozen=True)
class Study:
    """``questions`` has each data set, oldest first, with its roles as they were asked for.

    A data set that belongs to no upload is a study by itself, with its own id and folder.
    """

    folder: Path
    name: str
    created: float
    questions: Mapping[Dataset, Columns] = field(compare=False)

    @classmethod
    def open(cls, folder: Path, datasets: Mapping[str, Dataset]) -> "Study":
        """``datasets`` are those that can be read, by id."""
        with reading(f"study {folder.name}"):
            saved = read_json(folder / _DESCRIPTION)
            asked = {id: roles for id, roles in saved["questions"].items() if id in datasets}
            questions = {datasets[id]: Columns(**roles) for id, roles in asked.items()}
            return cls(folder, str(saved["name"]), float(saved["created"]), questions)

    @classmethod
    def at(cls, folder: Path) -> "Study":
        """From its folder alone."""
        if folder.parent.name != UPLOADS:
            return cls.alone(Dataset.open(folder))
        with reading(f"study {folder.name}"):
            ids = list(read_json(folder / _DESCRIPTION)["questions"])
        datasets = {}
        for id in ids:
            with suppress(InputError):  # it is deleted or damaged
                datasets[id] = Dataset.open(folder.parents[1] / "datasets" / id)
        return cls.open(folder, datasets)

    @classmethod
    def alone(cls, dataset: Dataset) -> "Study":
        return cls(dataset.folder, dataset.name, dataset.created, {dataset: dataset.columns})

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def is_upload(self) -> bool:
        return self.folder.parent.name == UPLOADS

    @property
    def asked(self) -> list[Asked]:
        return [Asked(columns, dataset.labels) for dataset, columns in self.questions.items()]

    def sources(self) -> Sources:
        """Empty if it was not uploaded in the app."""
        if not self.is_upload:
            return next(iter(self.questions)).sources()
        with reading(f"study {self.id}"):
            return read_sources(self.folder, read_json(self.folder / _DESCRIPTION)["sources"])

    def rename(self, name: str) -> None:
        with saving("the name"), _lock(self.folder):
            saved = read_json(self.folder / _DESCRIPTION)
            write_json(self.folder / _DESCRIPTION, saved | {"name": checked_name(name)})


def record(folder: Path, name: str, sources: Sources, questions: Mapping[Dataset, Columns]) -> None:
    """Add these questions to the study in this folder, which is made if it is new."""
    if not folder.exists():
        with new_folder(folder) as draft:
            about = {"name": name, "created": time.time(), "questions": {}}
            write_json(draft / _DESCRIPTION, about | {"sources": write_sources(draft, sources)})
    with _lock(folder):
        mend_sources(folder, sources)
        with reading(f"study {folder.name}"):
            saved = read_json(folder / _DESCRIPTION)
        saved["questions"] |= {each.id: roles.as_dict() for each, roles in questions.items()}
        write_json(folder / _DESCRIPTION, saved)


def is_abandoned(folder: Path, datasets: Path) -> bool:
    """Whether all its questions have been deleted. One that is only damaged still counts."""
    try:
        with reading(f"study {folder.name}"):
            ids = list(read_json(folder / _DESCRIPTION)["questions"])
    except InputError:  # the Workspace page lists it as damaged
        return False
    return bool(ids) and not any((datasets / id).exists() for id in ids)


def _lock(folder: Path) -> FileLock:
    """Two tabs may ask at once."""
    return FileLock(folder / "study.lock")
