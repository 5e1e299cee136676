"""Adding an export to the workspace.

It takes only the files that the format names, checks them in a draft folder by opening them as
data, and only then moves them in. What the workspace already has stays as it is.
"""

import io
import json
import re
import shutil
import tempfile
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from tbwiv_core.common.digests import ID
from tbwiv_core.common.errors import Damaged, InputError
from tbwiv_core.common.paths import draft_prefix
from tbwiv_core.common.text import a_few
from tbwiv_core.data.reading.table import Sources
from tbwiv_core.workspace.archive import (
    ARCHIVE_FILE,
    MANIFEST,
    OTHER_QUESTIONS,
    STUDY_FOLDER,
    TABLE_FILE,
    Manifest,
)
from tbwiv_core.workspace.converter import clear_record_cache, from_saved, write_record
from tbwiv_core.workspace.datasets import DATASET_FILE, DATASETS, Dataset
from tbwiv_core.workspace.files import loading, new_folder, saving
from tbwiv_core.workspace.formats import check_format_version
from tbwiv_core.workspace.results import load_summary
from tbwiv_core.workspace.saving_questions import describe_tables, study_with_tables
from tbwiv_core.workspace.sources import table_files
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.studies import UPLOADS, SavedQuestion, Study, Version
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.screen import ScreenTask
from tbwiv_core.workspace.tasks.validation import ValidationTask
from tbwiv_core.workspace.tasks.verdict import VerdictTask

# The most that an archive may unpack to, as a multiple of its size. An export is not compressed,
# and draws hardly can be.
_MOST_GROWTH = 20


def import_analysis(store: Store, source: BinaryIO, name: str) -> SavedQuestion:
    """Add an export to the workspace, and return the exported question with its study.

    The export is read from ``source``, and messages call it ``name``.
    """
    with (
        saving("the analysis"),
        tempfile.TemporaryDirectory(dir=store.path, prefix=draft_prefix()) as scratch,
    ):
        manifest = _unpack(source, name, Path(scratch))
        study = _unpacked_study(manifest, name, Path(scratch))
        tables = {version.id: study.sources(version) for version in study.versions}
        screens = list(map(ScreenTask.open, study.folder.glob("screens/*")))
        for screen in screens:
            screen.result()
        for dataset in study.datasets.values():
            _check_question(store, dataset, name)

        with store.changing("the analysis"):
            destination = _destination_study(store, study, tables[study.latest.id], manifest)
            for dataset in study.datasets.values():
                _move_question_in(store, dataset)
            if destination:
                version_ids = _merge_versions(destination, study, tables)
                for screen in screens:
                    _move_screen_in(destination, screen, version_ids.get(screen.version, ""))
    clear_record_cache()
    if question := store.question(manifest.dataset, destination.id if destination else None):
        return question
    raise InputError(f"What {name} held was deleted as it arrived.")


def _unpack(source: BinaryIO, name: str, scratch: Path) -> Manifest:
    """Check the archive's size and its files' names, extract it, and return its manifest.

    The top question goes to ``scratch/ID``, and the rest of a whole study to ``scratch/study``.
    """
    packed_size = source.seek(0, io.SEEK_END)
    try:
        archive = zipfile.ZipFile(source)
        members = [member for member in archive.infolist() if not member.is_dir()]
        size = sum(member.file_size for member in members)
        if size > min(_MOST_GROWTH * packed_size, shutil.disk_usage(scratch).free):
            raise InputError(f"{name} unpacks to {size >> 20:,} MB, which is too much to take.")
        saved = json.loads(archive.read(MANIFEST))
        check_format_version(int(saved["format_version"]), name)
        manifest = from_saved(saved, Manifest)
        _check_ids(manifest.dataset, manifest.study_id or manifest.dataset)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name} is not an exported analysis, or is damaged.") from error

    names = [member.filename for member in members if member.filename != MANIFEST]
    if unexpected := [member for member in names if not ARCHIVE_FILE.fullmatch(member)]:
        raise InputError(
            f"{name} holds files that no analysis has: {a_few(map(repr, unexpected))}."
        )
    top = scratch / manifest.dataset
    try:
        archive.extractall(top, names)
    except (zipfile.BadZipFile, RuntimeError, EOFError, zlib.error) as error:
        raise Damaged(f"{name} is damaged ({error}).") from error
    if (top / STUDY_FOLDER).exists():
        (top / STUDY_FOLDER).rename(scratch / STUDY_FOLDER)
    return manifest


def _check_ids(*ids: str) -> None:
    """Refuse any text that is not an id, since an id becomes the name of a folder."""
    for id in ids:
        if not re.fullmatch(ID, id):
            raise ValueError(f"{id!r} is not an id")


def _unpacked_study(manifest: Manifest, name: str, scratch: Path) -> Study:
    """Return the study that was extracted to ``scratch``, after checking its ids and names."""
    top = Dataset.open(scratch / manifest.dataset)
    with loading(name):
        if manifest.study is None:
            study = Study.alone(top)
        else:
            study = from_saved(manifest.study, Study, folder=scratch / STUDY_FOLDER)
        _check_ids(*study.question_ids, *(version.id for version in study.versions))
        if top.id not in study.question_ids:
            raise ValueError("its question is not one of its study's")
        if not all(re.fullmatch(TABLE_FILE, file) for file in study.table_file_names):
            raise ValueError("it names a table that no analysis has")
    others = scratch / STUDY_FOLDER / OTHER_QUESTIONS
    datasets = {id: top if id == top.id else Dataset.open(others / id) for id in study.question_ids}
    return replace(study, datasets=datasets)


def _check_question(store: Store, dataset: Dataset, name: str) -> None:
    """Read an imported question and all its results, and refuse any that is damaged.

    Also refuse a result of other data, and a question whose id the workspace has for other data.
    """
    cohort = dataset.cohort()
    dataset.saved_truth()
    for fit in map(FitTask.open, dataset.folder.glob("fits/*")):
        fit.result(cohort)
        if load_summary(fit.folder / "result", fit.id).data != dataset.id:
            raise Damaged(f"Cannot take fit {fit.id}: it is of other data.")
    for verdict in map(VerdictTask.open, dataset.folder.glob("verdicts/*")):
        verdict.result(cohort)
        verdict.others.added_to(cohort)
    for validation in map(ValidationTask.open, dataset.folder.glob("validations/*")):
        validation.forecasters()
        if validation.fold_of.shape != cohort.subjects["id"].shape:
            raise Damaged(f"Cross-validation {validation.id} is of other data.")
    folder = store.path / DATASETS / dataset.id
    if folder.exists():
        saved = Dataset.open(folder)
        if saved.cohort().digest() != cohort.digest():
            raise InputError(f"{name} has the id of {saved.name!r}, but other data.")


def _destination_study(
    store: Store, study: Study, tables: Sources, manifest: Manifest
) -> Study | None:
    """Return the saved study that the import joins, or else a new one with no versions yet.

    Return None if it needs no study's folder: it has no tables, and either is a lone data set or
    has only questions that are saved already.
    """
    folder = store.path / UPLOADS / (manifest.study_id or manifest.dataset)
    if folder.exists():
        return Study.open(folder)
    if tables and (with_same_tables := study_with_tables(store, tables)):
        return with_same_tables
    is_lone_dataset = not tables and study.question_ids == [folder.name]
    is_all_saved = all((store.path / DATASETS / id).exists() for id in study.question_ids)
    if is_lone_dataset or (is_all_saved and not tables):
        return None
    return Study(folder, study.name, study.created, ())


def _move_question_in(store: Store, dataset: Dataset) -> None:
    """Move an imported question into the workspace, or only the results that it lacks there."""
    folder = store.path / DATASETS / dataset.id
    if not folder.exists():
        for file in table_files(dataset.folder):
            file.unlink()
        write_record(dataset.folder / DATASET_FILE, replace(dataset, sources=()))
        _move(dataset.folder, folder)
        return
    for part in list(dataset.folder.glob("*/*")):  # each task, and each split into subgroups
        target = folder / part.relative_to(dataset.folder)
        if target.exists() and (part / "result").is_dir():
            _move(part / "result", target / "result")
        else:
            _move(part, target)


def _move_screen_in(destination: Study, screen: ScreenTask, version_id: str) -> None:
    """Move an imported screen into the study, as a screen of the version with this id."""
    write_record(screen.folder / "request.json", replace(screen, version=version_id))
    _move(screen.folder, destination.folder / screen.SUBFOLDER / screen.id)


def _merge_versions(
    destination: Study, imported: Study, tables: dict[str, Sources]
) -> dict[str, str]:
    """Save the imported versions and questions that the destination lacks.

    The tables are given by the id of their imported version. Return the id that each imported
    version has in the destination, by its imported id.
    """
    saved_ids = {}
    for imported_version in imported.versions:
        sources = tables[imported_version.id]
        saved_tables = describe_tables(destination, sources) if sources else None
        merged = _merged_version(destination, replace(imported_version, tables=saved_tables))
        versions = destination.with_version(merged).versions
        oldest_first = sorted(versions, key=lambda version: version.created)
        destination = replace(destination, versions=tuple(oldest_first))
        destination.write(saved_tables if saved_tables == merged.tables else None, sources)
        saved_ids[imported_version.id] = merged.id
    return saved_ids


def _merged_version(destination: Study, imported: Version) -> Version:
    """Return the matching version with what it lacked, or else this one with an unused number."""
    if saved := _matching_version(destination, imported):
        questions = dict(saved.questions)
        for id, roles in imported.questions.items():
            questions.setdefault(id, roles)
        return replace(saved, tables=saved.tables or imported.tables, questions=questions)
    numbers = [version.number for version in destination.versions]
    if imported.number in numbers:
        return replace(imported, number=max(numbers) + 1)
    return imported


def _matching_version(destination: Study, imported: Version) -> Version | None:
    """Return the version with the same id, or else the newest with the same tables and reading."""
    same_id = [version for version in destination.versions if version.id == imported.id]
    alike = [
        version
        for version in destination.versions
        if imported.tables
        and version.tables == imported.tables
        and all(map(version.is_read_like, imported.questions.values()))
    ]
    if same_id:
        return same_id[0]
    return alike[-1] if alike else None


def _move(source: Path, target: Path) -> None:
    """Move the contents of ``source`` to the new folder ``target``, unless that exists."""
    with new_folder(target) as draft:
        for part in source.iterdir():
            part.rename(draft / part.name)
