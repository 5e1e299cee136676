"""Deleting a study, a version, a question or a result, with every copy of what only it held."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from tbwiv_core.common.errors import InputError
from tbwiv_core.data.roles.naming import renamed
from tbwiv_core.workspace.converter import clear_record_cache, to_saved
from tbwiv_core.workspace.datasets import DATASETS, Dataset
from tbwiv_core.workspace.files import remove_folder, retry_if_held_open, sweep_drafts
from tbwiv_core.workspace.migration import drop_legacy_tables
from tbwiv_core.workspace.sources import reading_options, table_files
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.studies import UPLOADS, Study, Version
from tbwiv_core.workspace.tasks.screen import ScreenTask


def delete_folder(store: Store, folder: Path) -> None:
    """Delete a question, a task or something damaged. A study goes with its last question."""
    remove_folder(folder)  # first, since it makes room on a full disk
    if folder.parent.name in (DATASETS, UPLOADS):
        with store.changing("the change"):
            _tidy(store)
    sweep_drafts(store.path)


def delete_study(store: Store, study: Study) -> None:
    _delete_versions(store, study, study.versions)


def delete_version(store: Store, study: Study, version: Version) -> None:
    _delete_versions(store, study, [version])


def studies_with_same_data(store: Store, study: Study) -> list[Study]:
    """Return the other studies that have the same tables, or a question with the same visits."""
    fingerprints = _fingerprints(study)
    others = (other for other in store.studies() if other.id != study.id)
    return [other for other in others if fingerprints & _fingerprints(other)]


def _fingerprints(study: Study) -> set[bytes]:
    """Return a hash of each of the study's uploaded tables, and of each question's visits."""
    files = table_files(study.folder)
    for dataset in study.datasets.values():
        files += dataset.folder.glob("visits.parquet")
    return set(map(_fingerprint, files))


def _fingerprint(file: Path) -> bytes:
    """Return a hash of a table's cells. The file's bytes also depend on the libraries used."""
    try:
        content = pd.util.hash_pandas_object(pd.read_parquet(file)).to_numpy().tobytes()
    except (OSError, ValueError):  # a damaged study must still be possible to delete
        content = file.read_bytes()
    return hashlib.sha256(content).digest()


def _delete_versions(store: Store, study: Study, versions: Iterable[Version]) -> None:
    """Delete these versions of the study, with the questions that only they have.

    A question that another version or study shares stays, and takes its description from that one.
    """
    deleted_ids = {version.id for version in versions}
    question_ids = {
        id for version in study.versions if version.id in deleted_ids for id in version.questions
    }
    is_whole_study = len(deleted_ids) == len(study.versions)

    def survives(owner: Study, version: Version) -> bool:
        return owner.id != study.id or not (is_whole_study or version.id in deleted_ids)

    # For each question that stays, a study and a version that still have it.
    keepers = {
        id: (owner, version)
        for owner in store.uploads()
        for version in owner.versions
        if survives(owner, version)
        for id in version.questions
    }
    for id in question_ids - keepers.keys():
        remove_folder(store.path / DATASETS / id)  # first, since it makes room on a full disk
    with store.changing("the change"):
        for id in question_ids & keepers.keys():
            _describe_again(store, id, study, *keepers[id])
        folder = store.path / UPLOADS / study.id
        if folder.exists():
            current = Study.open(folder)
            kept = tuple(version for version in current.versions if survives(current, version))
            for id in set(current.question_ids) - keepers.keys():  # another tab has just asked it
                if not any(id in version.questions for version in kept):
                    remove_folder(store.path / DATASETS / id)
            replace(current, versions=kept).write()
        _tidy(store)
    sweep_drafts(store.path)


def _describe_again(store: Store, id: str, deleted: Study, keeper: Study, version: Version) -> None:
    """Describe a shared question afresh, from the tables of the version that keeps it.

    Its notices quote rows and cells of the deleted tables, so those are removed first.
    """
    with suppress(InputError):  # it is damaged, and is listed as that
        dataset = Dataset.open(store.path / DATASETS / id)
        drop_legacy_tables(dataset)
        exclusions = tuple(
            replace(notice, cases=()) for notice in dataset.notices if notice.is_exclusion
        )
        name = renamed(dataset.name, deleted.name, keeper.name)
        replace(dataset, name=name, notices=exclusions, files=(), how={}, sources=()).write()
        if tables := keeper.sources(version):
            cohort = keeper.menu(version, tables).cohort(version.questions[id])
            if cohort.id == id:
                labelled = replace(cohort, given_labels=dataset.labels)
                files = [table.name for table in tables]
                store.add(labelled, name, files=files, how=reading_options(tables))


def _tidy(store: Store) -> None:
    """Remove the versions that have no question left, and whatever belongs to no version."""
    for study in store.uploads():
        pruned = [_without_deleted_questions(store, version) for version in study.versions]
        versions = tuple(version for version in pruned if version.questions)
        if not versions:
            remove_folder(study.folder)
            continue
        tidied = replace(study, versions=versions)
        if to_saved(tidied) != to_saved(study):
            tidied.write()
        used = tidied.table_file_names
        for file in table_files(study.folder):
            if file.name not in used:
                retry_if_held_open(file.unlink)
        for screen in store.tasks(ScreenTask, study):
            if not any(map(screen.belongs_to, versions)):
                screen.delete()
    clear_record_cache()


def _without_deleted_questions(store: Store, version: Version) -> Version:
    ids = [id for id in version.questions if (store.path / DATASETS / id).exists()]
    return replace(version, questions={id: version.questions[id] for id in ids})
