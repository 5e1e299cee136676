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
from tbwiv_core.workspace.files import read_json
from tbwiv_core.workspace.formats import raise_format
from tbwiv_core.workspace.patience import patiently
from tbwiv_core.workspace.sources import digest_of_sources, table_files
from tbwiv_core.workspace.studies import DESCRIPTION, UPLOADS, Study
from tbwiv_core.workspace.tables import is_whole


def migrate(workspace: Path) -> None:
    """The caller holds the workspace's lock. Whatever is damaged is left as it is."""
    raise_format(workspace)
    holders = {file.parent for file in workspace.glob(f"{DATASETS}/[!.]*/source-*.parquet")}
    if not holders:
        return
    studies = []
    for folder in workspace.glob(f"{UPLOADS}/[!.]*"):
        with suppress(InputError):
            studies.append(Study.open(folder))
    for study in studies:
        with suppress(InputError):
            _rewrite(study)
    for folder in sorted(holders):
        with suppress(InputError):
            dataset = Dataset.open(folder)
            owners = [study for study in studies if dataset.id in study.datasets]
            _hand_over(dataset, owners[0] if owners else _new_study(dataset))


def drop_early_tables(dataset: Dataset) -> None:
    if dataset.sources:
        replace(dataset, sources=()).write()
    for file in table_files(dataset.folder):
        patiently(file.unlink)


def _rewrite(study: Study) -> None:
    """Save a study of format 4 with its versions, and with the true digest of its tables."""
    if not is_from_earlier_format(read_json(study.folder / DESCRIPTION)) or not study.versions:
        return
    _mend_from_questions(study)
    digest = digest_of_sources(study.sources(study.latest))
    for version in study.versions:
        if version.tables:
            tables = replace(version.tables, digest=digest)
            study = study.with_version(replace(version, tables=tables))
    study.write()


def _mend_from_questions(study: Study) -> None:
    """If the study's own tables are damaged, a question may still have a whole copy."""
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
    """Make a data set with no upload into a study of its own, under its id."""
    alone = Study.alone(dataset)
    sources, version = alone.sources(alone.latest), alone.latest
    study = replace(alone, folder=dataset.folder.parents[1] / UPLOADS / dataset.id)
    if study.folder.exists() or not version.tables:
        return alone
    tables = replace(version.tables, digest=digest_of_sources(sources))
    study = study.with_version(replace(version, tables=tables))
    study.write(tables, sources)
    return study


def _hand_over(dataset: Dataset, owner: Study) -> None:
    """Delete a data set's copy of the tables, once its study is seen to have whole ones."""
    tables = owner.version_of(dataset).tables
    if not (owner.is_upload and tables):
        return
    if not all(is_whole(owner.folder / name) for name in tables.file_names):
        return
    if owner.id == dataset.id:
        for screen in list(dataset.folder.glob("screens/[!.]*")):
            (owner.folder / "screens").mkdir(exist_ok=True)
            if not (target := owner.folder / "screens" / screen.name).exists():
                patiently(partial(screen.rename, target))
    drop_early_tables(dataset)
