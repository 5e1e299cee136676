"""A study on disk. It owns its tables, and each of its versions has one way of reading them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from tbwiv_core.common.digests import digest_of
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.unsaved import UNSAVED
from tbwiv_core.data.reading.table import Sources
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.study.menu import Asked, Menu
from tbwiv_core.data.study.reading import are_read_alike
from tbwiv_core.workspace.converter import (
    from_saved,
    read_record,
    remembered,
    to_saved,
    write_record,
)
from tbwiv_core.workspace.datasets import DATASETS, Dataset
from tbwiv_core.workspace.files import new_folder, reading
from tbwiv_core.workspace.sources import EARLY_STEM, SavedTables

UPLOADS = "uploads"
DESCRIPTION = "study.json"


@dataclass(frozen=True)
class Version:
    """One set of tables, read in one way.

    Attributes:
        id: The same in every workspace that the study has been exported to.
        tables: None if the study came from a script, or from the export of a single question.
        questions: The roles that were asked for, by the id of their data set, oldest first. A
            question that a correction did not change is in both versions.
    """

    id: str
    number: int
    created: float
    tables: SavedTables | None = field(compare=False)
    questions: Mapping[str, Columns] = field(compare=False)

    @property
    def title(self) -> str:
        return f"version {self.number} of {in_minutes(self.created)}"

    def is_read_like(self, question: Columns) -> bool:
        return are_read_alike(question, self.questions.values())


@dataclass(frozen=True)
class Study:
    """``versions`` are oldest first. ``datasets`` has those of their questions that can be read.

    A data set that belongs to no upload is a study by itself, with its own id and folder.
    """

    folder: Path = field(metadata=UNSAVED)
    name: str
    created: float
    versions: tuple[Version, ...]
    datasets: Mapping[str, Dataset] = field(default_factory=dict, compare=False, metadata=UNSAVED)

    @classmethod
    def open(cls, folder: Path, datasets: Mapping[str, Dataset] | None = None) -> "Study":
        """``datasets`` has the workspace's readable ones by id, if the caller has opened them."""
        if folder.parent.name != UPLOADS:
            return cls.alone(Dataset.open(folder))
        with reading(f"study {folder.name}"):
            study = remembered(folder / DESCRIPTION, _read)
        if datasets is None:
            datasets = _readable(folder.parents[1], study.question_ids)
        own = {id: datasets[id] for id in study.question_ids if id in datasets}
        return replace(study, datasets=own)

    @classmethod
    def alone(cls, dataset: Dataset) -> "Study":
        questions = {dataset.id: dataset.columns}
        version_id = _early_version_id(dataset.id, 1)
        version = Version(version_id, 1, dataset.created, dataset.early_tables, questions)
        return cls(dataset.folder, dataset.name, dataset.created, (version,), {dataset.id: dataset})

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def is_upload(self) -> bool:
        return self.folder.parent.name == UPLOADS

    @property
    def question_ids(self) -> list[str]:
        """Those of all its versions, even if they are damaged."""
        return list(dict.fromkeys(id for version in self.versions for id in version.questions))

    @property
    def readable_versions(self) -> list[Version]:
        """Those with a question that can be opened."""
        return [version for version in self.versions if self.questions_of(version)]

    @property
    def latest(self) -> Version:
        return (self.readable_versions or self.versions)[-1]

    @property
    def about(self) -> str:
        """Its date, and the size of its first question. They tell it from others of its name."""
        first = next(iter(self.questions_of(self.latest)))
        return f"{in_minutes(self.created)}, {first.counts_in_words}"

    def questions_of(self, version: Version) -> dict[Dataset, Columns]:
        """Return each data set, oldest first, with its roles as they were asked for."""
        readable = (id for id in version.questions if id in self.datasets)
        return {self.datasets[id]: version.questions[id] for id in readable}

    def version_of(self, dataset: Dataset) -> Version:
        """Return the newest version that has this question."""
        return next(version for version in self.versions[::-1] if dataset.id in version.questions)

    def sources(self, version: Version) -> Sources:
        """Return its tables, or none if they were not kept."""
        with reading(f"the tables of the study {self.name!r}"):
            return version.tables.read(self.folder) if version.tables else ()

    def menu(self, version: Version, tables: Sources) -> Menu:
        """Return what can be asked of these tables, after this version's questions."""
        questions = self.questions_of(version).items()
        return Menu(tables, [Asked(roles, dataset.labels) for dataset, roles in questions])

    def with_version(self, changed: Version) -> "Study":
        """Return the study with this version added, or in place of the one with its id."""
        versions = {version.id: version for version in (*self.versions, changed)}
        return replace(self, versions=tuple(versions.values()))

    def write(self, tables: SavedTables | None = None, sources: Sources = ()) -> None:
        """Save it, after any new tables. The caller holds the workspace's lock."""
        with (
            nullcontext(self.folder) if self.folder.exists() else new_folder(self.folder) as folder
        ):
            if tables:
                tables.write(folder, sources)
            write_record(folder / DESCRIPTION, self)


@dataclass(frozen=True)
class SavedQuestion:
    """A data set, in its place in a study."""

    study: Study
    dataset: Dataset

    @property
    def version(self) -> Version:
        return self.study.version_of(self.dataset)

    @property
    def roles(self) -> Columns:
        """As they were asked for. The data set's own have what was settled in reading."""
        return self.version.questions[self.dataset.id]

    @property
    def is_current(self) -> bool:
        return self.version == self.study.latest

    @property
    def successor(self) -> "SavedQuestion":
        """The same question in the latest version, or else the last one asked there."""
        latest = self.study.questions_of(self.study.latest)
        alike = [data for data in latest if data.question == self.dataset.question]
        return SavedQuestion(self.study, (alike or list(latest))[-1])


def distinct_names(studies: Sequence[Study]) -> list[str]:
    """Return each one's name, with its date and counts if another has it too."""
    uses = Counter(study.name for study in studies)
    names = [f"{s.name} ({s.about})" if uses[s.name] > 1 else s.name for s in studies]
    return [
        f"{name} · {study.id[:4]}" if names.count(name) > 1 else name
        for name, study in zip(names, studies, strict=True)
    ]


def in_minutes(moment: float) -> str:
    """Return a time such as ``25 Dec 2026 14:05``."""
    return datetime.fromtimestamp(moment).strftime("%d %b %Y %H:%M").lstrip("0")


def _read(path: Path) -> Study:
    return read_record(path, Study, partial(_in_versions, path.parent), folder=path.parent)


def _readable(workspace: Path, ids: list[str]) -> dict[str, Dataset]:
    datasets = {}
    for id in ids:
        with suppress(InputError):  # it is deleted or damaged
            datasets[id] = Dataset.open(workspace / DATASETS / id)
    return datasets


def _in_versions(folder: Path, saved: dict[str, Any]) -> dict[str, Any]:
    """Upgrade a study of format 4, whose questions were each read in their own way."""
    readings: list[dict[str, Columns]] = []
    for id, saved_roles in saved["questions"].items():
        roles = from_saved(saved_roles, Columns)
        alike = [reading for reading in readings if are_read_alike(roles, reading.values())]
        if alike:
            alike[-1][id] = roles
        else:
            readings.append({id: roles})

    tables = SavedTables(folder.name, EARLY_STEM, tuple(saved["sources"]))
    versions = []
    for number, questions in enumerate(readings, 1):
        datasets = _readable(folder.parents[1], list(questions)).values()
        created = min((dataset.created for dataset in datasets), default=saved["created"])
        version_id = _early_version_id(folder.name, number)
        versions.append(to_saved(Version(version_id, number, created, tables, questions)))
    return saved | {"versions": versions}


def _early_version_id(study_id: str, number: int) -> str:
    """A read-only workspace is never migrated, so this must be the same each time it is opened."""
    return digest_of([study_id, number])
