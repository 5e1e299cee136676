"""A study on disk. It owns its tables, and each of its versions has one way of reading them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from tbwiv_core.common.digests import UNSAVED, digest_of
from tbwiv_core.common.errors import InputError
from tbwiv_core.data.reading.table import Sources
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.study.menu import Asked, Menu
from tbwiv_core.data.study.reading import are_read_alike
from tbwiv_core.workspace.converter import (
    from_saved,
    read_cached,
    read_record,
    to_saved,
    write_record,
)
from tbwiv_core.workspace.datasets import DATASETS, Dataset
from tbwiv_core.workspace.files import loading, new_folder
from tbwiv_core.workspace.sources import TABLE_STEM, SavedTables

UPLOADS = "uploads"
STUDY_FILE = "study.json"


@dataclass(frozen=True)
class Version:
    """One set of a study's tables, read in one way, with the questions that were asked of it.

    Attributes:
        id: An id that stays the same in every workspace that the study is exported to.
        tables: The uploaded tables, or None if the study came from a script or from the export of a
            single question.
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
        return f"version {self.number} of {_date_and_time(self.created)}"

    def is_read_like(self, question: Columns) -> bool:
        """Return whether the question reads the tables as all this version's questions do."""
        return are_read_alike(question, self.questions.values())


@dataclass(frozen=True)
class Study:
    """A user's upload, with every version of it.

    A data set that belongs to no upload is a study by itself, with the data set's id and folder.

    Attributes:
        versions: The versions, oldest first.
        datasets: The data sets of all their questions, by id, less any that cannot be read.
    """

    folder: Path = field(metadata=UNSAVED)
    name: str
    created: float
    versions: tuple[Version, ...]
    datasets: Mapping[str, Dataset] = field(default_factory=dict, compare=False, metadata=UNSAVED)

    @classmethod
    def open(cls, folder: Path, datasets: Mapping[str, Dataset] | None = None) -> "Study":
        """Read the study in this folder, with its readable data sets.

        A caller that has already opened the workspace's data sets can pass them, by id.
        """
        if folder.parent.name != UPLOADS:
            return cls.alone(Dataset.open(folder))
        with loading(f"study {folder.name}"):
            study = read_cached(folder / STUDY_FILE, _read)
        if datasets is None:
            datasets = _readable_datasets(folder.parents[1], study.question_ids)
        readable = {id: datasets[id] for id in study.question_ids if id in datasets}
        return replace(study, datasets=readable)

    @classmethod
    def alone(cls, dataset: Dataset) -> "Study":
        """Return a study of one version and one question, for a data set with no upload."""
        questions = {dataset.id: dataset.columns}
        version_id = _legacy_version_id(dataset.id, 1)
        version = Version(version_id, 1, dataset.created, dataset.legacy_tables, questions)
        return cls(dataset.folder, dataset.name, dataset.created, (version,), {dataset.id: dataset})

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def is_upload(self) -> bool:
        """Whether the study has a folder of its own, and is not a lone data set."""
        return self.folder.parent.name == UPLOADS

    @property
    def question_ids(self) -> list[str]:
        """The ids of the questions in all its versions, even those that are damaged."""
        return list(dict.fromkeys(id for version in self.versions for id in version.questions))

    @property
    def table_file_names(self) -> set[str]:
        """The names of the files that hold the tables of all its versions."""
        tables = [version.tables for version in self.versions if version.tables]
        return {name for saved in tables for name in saved.file_names}

    @property
    def readable_versions(self) -> list[Version]:
        """The versions that have a question that can be opened."""
        return [version for version in self.versions if self.questions_of(version)]

    @property
    def latest(self) -> Version:
        """The newest readable version, or the newest of all if none is readable."""
        return (self.readable_versions or self.versions)[-1]

    @property
    def about(self) -> str:
        """The study's date and its first question's counts, to tell it from its namesakes."""
        first = next(iter(self.questions_of(self.latest)))
        return f"{_date_and_time(self.created)}, {first.counts_in_words}"

    def questions_of(self, version: Version) -> dict[Dataset, Columns]:
        """Return the version's readable data sets, oldest first, with the roles asked for."""
        readable = (id for id in version.questions if id in self.datasets)
        return {self.datasets[id]: version.questions[id] for id in readable}

    def version_of(self, dataset: Dataset) -> Version:
        """Return the newest version that has this question."""
        return next(version for version in self.versions[::-1] if dataset.id in version.questions)

    def sources(self, version: Version) -> Sources:
        """Load the version's uploaded tables. The tuple is empty if they were not kept."""
        with loading(f"the tables of the study {self.name!r}"):
            return version.tables.read(self.folder) if version.tables else ()

    def menu(self, version: Version, tables: Sources) -> Menu:
        """Return the menu of what can be asked of these tables, given the version's questions."""
        questions = self.questions_of(version).items()
        return Menu(tables, [Asked(roles, dataset.labels) for dataset, roles in questions])

    def with_version(self, changed: Version) -> "Study":
        """Return the study with this version added, or in place of the one with its id."""
        versions = {version.id: version for version in (*self.versions, changed)}
        return replace(self, versions=tuple(versions.values()))

    def write(self, tables: SavedTables | None = None, sources: Sources = ()) -> None:
        """Save the study, after writing ``sources`` to the files that ``tables`` names.

        The caller holds the workspace's lock.
        """
        target = nullcontext(self.folder) if self.folder.exists() else new_folder(self.folder)
        with target as folder:
            if tables:
                tables.write(folder, sources)
            write_record(folder / STUDY_FILE, self)


@dataclass(frozen=True)
class SavedQuestion:
    """A data set, together with the study that it was asked of."""

    study: Study
    dataset: Dataset

    @property
    def version(self) -> Version:
        """The newest version of the study that has this question."""
        return self.study.version_of(self.dataset)

    @property
    def roles(self) -> Columns:
        """The roles as they were asked for. ``dataset.columns`` adds what loading settled."""
        return self.version.questions[self.dataset.id]

    @property
    def is_current(self) -> bool:
        """Whether the question is in the study's latest version."""
        return self.version == self.study.latest

    @property
    def successor(self) -> "SavedQuestion":
        """The same question in the latest version, or else the last one asked there."""
        latest = self.study.questions_of(self.study.latest)
        alike = [dataset for dataset in latest if dataset.question == self.dataset.question]
        return SavedQuestion(self.study, (alike or list(latest))[-1])


def distinct_names(studies: Sequence[Study]) -> list[str]:
    """Return a different name for each study.

    Studies that share a name gain their dates and counts, and if need be the start of their ids.
    """
    uses = Counter(study.name for study in studies)
    names = [
        f"{study.name} ({study.about})" if uses[study.name] > 1 else study.name for study in studies
    ]
    return [
        f"{name} · {study.id[:4]}" if names.count(name) > 1 else name
        for name, study in zip(names, studies, strict=True)
    ]


def _date_and_time(moment: float) -> str:
    """Return a time such as ``25 Dec 2026 14:05``."""
    return datetime.fromtimestamp(moment).strftime("%d %b %Y %H:%M").lstrip("0")


def _read(path: Path) -> Study:
    return read_record(path, Study, partial(_upgrade_study, path.parent), folder=path.parent)


def _readable_datasets(workspace: Path, ids: list[str]) -> dict[str, Dataset]:
    """Open the data sets with these ids, and return those that can be read, by id."""
    datasets = {}
    for id in ids:
        with suppress(InputError):  # it is deleted or damaged
            datasets[id] = Dataset.open(workspace / DATASETS / id)
    return datasets


def _upgrade_study(folder: Path, saved: dict[str, Any]) -> dict[str, Any]:
    """Upgrade a study of format 4, making a version of each way in which its tables were read."""
    groups = _grouped_by_reading(saved["questions"])
    tables = SavedTables(folder.name, TABLE_STEM, tuple(saved["sources"]))
    versions = []
    for number, questions in enumerate(groups, 1):
        datasets = _readable_datasets(folder.parents[1], list(questions)).values()
        created = min((dataset.created for dataset in datasets), default=saved["created"])
        version_id = _legacy_version_id(folder.name, number)
        versions.append(to_saved(Version(version_id, number, created, tables, questions)))
    return saved | {"versions": versions}


def _grouped_by_reading(saved_questions: dict[str, Any]) -> list[dict[str, Columns]]:
    """Return the questions' roles by id, in groups that read the tables in the same way."""
    groups: list[dict[str, Columns]] = []
    for id, saved_roles in saved_questions.items():
        roles = from_saved(saved_roles, Columns)
        alike = [group for group in groups if are_read_alike(roles, group.values())]
        if alike:
            alike[-1][id] = roles
        else:
            groups.append({id: roles})
    return groups


def _legacy_version_id(study_id: str, number: int) -> str:
    """Return an id for a version that was saved without one.

    A read-only workspace is never migrated, so the id must be the same each time it is opened.
    """
    return digest_of([study_id, number])
