"""Writing a question, or its whole study, to one file."""

import io
import json
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from tbwiv_core.common.errors import Damaged
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import counted
from tbwiv_core.workspace.archive import (
    MANIFEST,
    OTHER_QUESTIONS,
    QUESTION_FILE,
    SCREEN_FILE,
    STUDY_FOLDER,
    Manifest,
)
from tbwiv_core.workspace.converter import as_document, to_saved
from tbwiv_core.workspace.datasets import DATASET_FILE, Dataset
from tbwiv_core.workspace.formats import FORMAT_VERSION
from tbwiv_core.workspace.question_results import QuestionResults
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.studies import SavedQuestion, Study
from tbwiv_core.workspace.tasks.screen import ScreenTask
from tbwiv_core.workspace.tasks.status import State
from tbwiv_core.workspace.tasks.task import Task


@dataclass(frozen=True)
class Export:
    """A question, or its whole study, that can be written as a zip file.

    By default it holds only what the question uses, and names nobody who was left out.
    """

    store: Store
    question: SavedQuestion
    is_whole_study: bool = False

    @property
    def holds(self) -> str:
        """The export's contents, in a sentence."""
        tasks = [task for dataset in self._datasets for task in self.store.tasks_of(dataset)]
        results = counted(len(_finished_folders([*tasks, *self._screens])), "finished result")
        if not self.is_whole_study:
            return (
                f"It holds one question ({self.question.dataset.counts_in_words}), with those "
                f"subjects' ids, the columns that the question uses, and {results}."
            )
        tables = "no uploaded tables"
        if any(version.tables for version in self._study.versions):
            tables = "every row and column that was uploaded"
        return (
            f"It holds the whole study: {tables}, {counted(len(self._datasets), 'question')} in "
            f"{counted(len(self._study.versions), 'version')}, and {results}."
        )

    def check(self) -> None:
        """Read all that would go in, and refuse if any of it is damaged."""
        damage = [notice for dataset in self._datasets for notice in self._damage_to(dataset)]
        if self.is_whole_study:
            study = self.question.study
            unreadable = {*study.question_ids} - study.datasets.keys()
            damage += [
                entry.notice for entry in self.store.damage() if entry.folder.name in unreadable
            ]
            damage += [entry.notice for entry in self.store.damage_to(study)]
            for version in self._study.versions:
                study.sources(version)
            for screen in self._screens:
                if screen.status().state == State.DONE:
                    screen.result()
        if damage:
            facts = " ".join(notice.statement for notice in damage)
            raise Damaged(facts, "Delete what is damaged, and export again.")

    def write(self, target: BinaryIO) -> None:
        """Write the zip file to ``target``, after checking that nothing in it is damaged."""
        self.check()
        study = self._study
        top = self.question.dataset
        manifest = Manifest(FORMAT_VERSION, top.id, self.holds, study.id, to_saved(study))
        with zipfile.ZipFile(target, "w", strict_timestamps=False) as archive:
            archive.writestr(MANIFEST, _as_json(manifest))
            for dataset in self._datasets:
                prefix = "" if dataset == top else f"{STUDY_FOLDER}/{OTHER_QUESTIONS}/{dataset.id}/"
                archive.writestr(prefix + DATASET_FILE, _as_json(self._description_of(dataset)))
                for file, name in self._files_of(dataset):
                    archive.write(file, prefix + name)
            for file, name in self._files_of_study():
                archive.write(file, f"{STUDY_FOLDER}/{name}")

    def as_bytes(self) -> bytes:
        content = io.BytesIO()
        self.write(content)
        return content.getvalue()

    @property
    def _study(self) -> Study:
        """The study, cut down to what is exported."""
        study = self.question.study
        top = self.question.dataset
        if not self.is_whole_study:
            only = {top.id: self.question.roles}
            version = replace(self.question.version, tables=None, questions=only)
            return replace(study, versions=(version,), datasets={top.id: top})
        versions = []
        for version in study.readable_versions:
            readable = study.questions_of(version)
            questions = {dataset.id: roles for dataset, roles in readable.items()}
            versions.append(replace(version, questions=questions))
        return replace(study, versions=tuple(versions))

    @property
    def _datasets(self) -> list[Dataset]:
        return list(self._study.datasets.values())

    @property
    def _screens(self) -> list[ScreenTask]:
        return self.store.tasks(ScreenTask, self.question.study) if self.is_whole_study else []

    def _damage_to(self, dataset: Dataset) -> list[Notice]:
        """Return a notice for each damaged request or result. Damaged tables or truth raise."""
        dataset.saved_truth()
        return QuestionResults(self.store, dataset).damage

    def _description_of(self, dataset: Dataset) -> Dataset:
        """Return the data set's description as it is exported.

        The export of one question drops its notices' cases and remedies, since those name subjects
        and quote cells that the question may not use.
        """
        dataset = replace(Dataset.open(dataset.folder), sources=())
        if self.is_whole_study:
            return dataset
        notices = tuple(replace(notice, cases=(), remedies=()) for notice in dataset.notices)
        return replace(dataset, notices=notices)

    def _files_of(self, dataset: Dataset) -> Iterator[tuple[Path, str]]:
        """Return the question's tables and finished results, each with its name in its folder."""
        folders = [*_finished_folders(self.store.tasks_of(dataset)), dataset.folder / "subgroups"]
        files = [file for file in dataset.folder.iterdir() if file.name != DATASET_FILE]
        files += [file for folder in folders for file in folder.rglob("*")]
        return _matching_files(files, dataset.folder, QUESTION_FILE)

    def _files_of_study(self) -> Iterator[tuple[Path, str]]:
        """Yield the study's tables and finished screens, each with its name in its folder."""
        study = self._study
        for name in sorted(study.table_file_names):
            yield study.folder / name, name
        for folder in _finished_folders(self._screens):
            yield from _matching_files(list(folder.rglob("*")), folder.parents[1], SCREEN_FILE)


def _finished_folders(tasks: Sequence[Task]) -> list[Path]:
    return [task.folder for task in tasks if task.status().state == State.DONE]


def _matching_files(
    files: list[Path], folder: Path, pattern: re.Pattern[str]
) -> Iterator[tuple[Path, str]]:
    """Yield each file whose name relative to ``folder`` matches the pattern, with that name."""
    for file in sorted(files):
        name = file.relative_to(folder).as_posix()
        if pattern.fullmatch(name):
            yield file, name


def _as_json(record: object) -> str:
    return json.dumps(as_document(record), indent=1, default=lambda array: array.tolist())
