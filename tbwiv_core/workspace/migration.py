"""Bringing a workspace to format 5, in which only a study holds uploaded tables.

Every step copies before it deletes, and each state on the way can be read. So a migration that is
stopped loses nothing, and the next one finishes it. Results are not touched.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from tbwiv_core.common.errors import InputError
from tbwiv_core.workspace.converter import is_from_earlier_format
from tbwiv_core.workspace.datasets import DATASETS, Dataset
from tbwiv_core.workspace.files import read_json, retry_if_held_open
from tbwiv_core.workspace.formats import mark_current_format
from tbwiv_core.workspace.sources import digest_of_sources, table_files
from tbwiv_core.workspace.studies import STUDY_FILE, UPLOADS, Study
from tbwiv_core.workspace.tables import is_whole


def migrate(workspace: Path) -> None:
    """Move the uploaded tables out of the data sets' folders, so that only studies hold them.

    The caller holds the workspace's lock. Whatever is damaged is left as it is.
    """
    mark_current_format(workspace)
    folders_with_tables = {
        file.parent for file in workspace.glob(f"{DATASETS}/[!.]*/source-*.parquet")
    }
    if not folders_with_tables:
        return
    studies = []
    for folder in workspace.glob(f"{UPLOADS}/[!.]*"):
        with suppress(InputError):
            studies.append(Study.open(folder))
    for study in studies:
        with suppress(InputError):
            _rewrite_study(study)
    for folder in sorted(folders_with_tables):
        with suppress(InputError):
            dataset = Dataset.open(folder)
            owners = [study for study in studies if dataset.id in study.datasets]
            _drop_copy_of_tables(dataset, owners[0] if owners else _new_study(dataset))


def drop_legacy_tables(dataset: Dataset) -> None:
    """Delete the uploaded tables that an earlier format kept in the data set's folder."""
    if dataset.sources:
        replace(dataset, sources=()).write()
    for file in table_files(dataset.folder):
        retry_if_held_open(file.unlink)


def _rewrite_study(study: Study) -> None:
    """Save a study of format 4 with its versions, and with the true digest of its tables."""
    if not is_from_earlier_format(read_json(study.folder / STUDY_FILE)) or not study.versions:
        return
    _mend_from_questions(study)
    digest = digest_of_sources(study.sources(study.latest))
    for version in study.versions:
        if version.tables:
            tables = replace(version.tables, digest=digest)
            study = study.with_version(replace(version, tables=tables))
    study.write()


def _mend_from_questions(study: Study) -> None:
    """Mend the study's tables, if they are damaged, from a question that has a whole copy."""
    tables = study.latest.tables
    if not tables or all(is_whole(study.folder / name) for name in tables.file_names):
        return
    for dataset in study.datasets.values():
        with suppress(InputError):
            alone = Study.alone(dataset)
            sources = alone.sources(alone.latest)
            if sources and study.id in (dataset.id, digest_of_sources(sources)):
                tables.write(study.folder, sources)


def _new_study(dataset: Dataset) -> Study:
    """Save a data set with no upload as a study of its own, under its id, and return that."""
    alone = Study.alone(dataset)
    version = alone.latest
    sources = alone.sources(version)
    study = replace(alone, folder=dataset.folder.parents[1] / UPLOADS / dataset.id)
    if study.folder.exists() or not version.tables:
        return alone
    tables = replace(version.tables, digest=digest_of_sources(sources))
    study = study.with_version(replace(version, tables=tables))
    study.write(tables, sources)
    return study


def _drop_copy_of_tables(dataset: Dataset, owner: Study) -> None:
    """Delete a data set's copy of the tables, once its study is seen to have whole ones.

    If the study was made from this data set, it also takes over the data set's screens.
    """
    tables = owner.version_of(dataset).tables
    if not (owner.is_upload and tables):
        return
    if not all(is_whole(owner.folder / name) for name in tables.file_names):
        return
    if owner.id == dataset.id:
        for screen in list(dataset.folder.glob("screens/[!.]*")):
            (owner.folder / "screens").mkdir(exist_ok=True)
            target = owner.folder / "screens" / screen.name
            if not target.exists():
                retry_if_held_open(partial(screen.rename, target))
    drop_legacy_tables(dataset)
