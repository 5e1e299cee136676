"""An analysis as one file: a zip of a data set's folder, with its finished work.

Importing takes only the files that the format names, checks them in a draft folder by opening them
as data, and only then moves them in.
"""

import io
import json
import re
import shutil
import tempfile
import zipfile
from pathlib import Path
from typing import BinaryIO

from tbwiv_core.common.errors import InputError
from tbwiv_core.common.paths import draft_prefix
from tbwiv_core.common.text import a_few
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.files import new_folder, read_json, reading, saving
from tbwiv_core.workspace.known import Known
from tbwiv_core.workspace.migrations import FORMAT_VERSION, check_version
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.status import State
from tbwiv_core.workspace.tasks.validation import ValidationTask
from tbwiv_core.workspace.tasks.verdict import VerdictTask

_MANIFEST = "analysis.json"
_ID = "[0-9a-f]{12}"
_MEMBER = re.compile(
    r"(dataset|truth)\.json|(subjects|visits|varying|source-[01])\.parquet"
    rf"|fits/{_ID}/(request\.json|result/(fit\.json|posterior\.nc|loo\.npz|draws\.npz))"
    rf"|validations/{_ID}/(request\.json|result|fold-[0-9]+/(fit\.json|draws\.npz))"
    rf"|verdicts/{_ID}/(request\.json|markers\.parquet|result/verdict\.json)"
    rf"|subgroups/{_ID}-{_ID}/subgroups\.json"
)
_MOST_GROWTH = 20  # an export is not compressed, and draws hardly can be


def export_analysis(store: Store, dataset: Dataset, target: BinaryIO) -> None:
    """Write its tables and finished work. Anything damaged is refused, since no import takes it."""
    check_exportable(store, dataset)
    done = [task.folder for task in store.work_on(dataset) if task.status().state == State.DONE]
    done.append(dataset.folder / "subgroups")
    files = [*dataset.folder.iterdir(), *(file for folder in done for file in folder.rglob("*"))]
    with zipfile.ZipFile(target, "w", strict_timestamps=False) as archive:
        about = {"format_version": FORMAT_VERSION, "dataset": dataset.id}
        archive.writestr(_MANIFEST, json.dumps(about))
        for file in sorted(files):
            if _MEMBER.fullmatch(name := file.relative_to(dataset.folder).as_posix()):
                archive.write(file, name)


def check_exportable(store: Store, dataset: Dataset) -> None:
    known = Known(store, dataset)
    dataset.sources()
    dataset.saved_truth()
    damage = [*map(str, store.damage_to(dataset)), *known.damaged_verdicts, *known.damaged_fits]
    for validation in store.tasks(ValidationTask, dataset):
        if validation.status().state == State.DONE:
            try:
                validation.forecasters()
            except InputError as error:
                damage.append(str(error))
    if damage:
        raise InputError(f"{' '.join(damage)} Delete what is damaged, and export again.")


def analysis_bytes(store: Store, dataset: Dataset) -> bytes:
    export_analysis(store, dataset, content := io.BytesIO())
    return content.getvalue()


def import_analysis(store: Store, source: BinaryIO, name: str) -> Dataset:
    """What the workspace already has stays as it is, and only gains the fits that it lacks."""
    with (
        saving("the analysis"),
        tempfile.TemporaryDirectory(dir=store.path, prefix=draft_prefix()) as scratch,
    ):
        unpacked = Dataset.open(_unpack(source, name, Path(scratch)))
        tasks = [*_checked_fits(unpacked), *_checked_verdicts(unpacked)]
        validations = _checked_validations(unpacked)
        folder = store.folder_for(unpacked.id)
        if not folder.exists():
            _move(unpacked.folder, folder)
            return Dataset.open(folder)

        dataset = Dataset.open(folder)
        if dataset.cohort().digest() != unpacked.cohort().digest():
            raise InputError(f"{name} has the id of {dataset.name!r}, but other data.")
        for task in tasks:
            own = folder / task.folder.parent.name / task.id
            if own.exists():
                _move(task.folder / "result", own / "result")
            else:
                _move(task.folder, own)
        for validation in validations:
            _move(validation.folder, folder / "validations" / validation.id)
        for split in unpacked.folder.glob("subgroups/*"):
            _move(split, folder / "subgroups" / split.name)
        return dataset


def _unpack(source: BinaryIO, name: str, scratch: Path) -> Path:
    packed = source.seek(0, io.SEEK_END)
    try:
        archive = zipfile.ZipFile(source)
        members = [part for part in archive.infolist() if not part.is_dir()]
        size = sum(part.file_size for part in members)
        if size > min(_MOST_GROWTH * packed, shutil.disk_usage(scratch).free):
            raise InputError(f"{name} unpacks to {size >> 20:,} MB, which is too much to take.")
        about = json.loads(archive.read(_MANIFEST))
        version, id = int(about["format_version"]), re.findall(rf"\A{_ID}\Z", about["dataset"])[0]
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name} is not an exported analysis, or is damaged.") from error
    check_version(version, name)

    names = [part.filename for part in members if part.filename != _MANIFEST]
    if strange := [member for member in names if not _MEMBER.fullmatch(member)]:
        raise InputError(f"{name} holds files that no analysis has: {a_few(map(repr, strange))}.")
    try:
        archive.extractall(scratch / id, names)
    except (zipfile.BadZipFile, RuntimeError, EOFError) as error:
        raise InputError(f"{name} is damaged ({error}).") from error
    return scratch / id


def _checked_fits(dataset: Dataset) -> list[FitTask]:
    cohort, tasks = dataset.cohort(), list(map(FitTask.open, dataset.folder.glob("fits/*")))
    dataset.sources()
    dataset.saved_truth()
    for task in tasks:
        task.result(cohort)
        with reading(f"fit {task.id}"):
            if read_json(task.folder / "result" / "fit.json")["data"] != dataset.id:
                raise ValueError("it is of other data")
    return tasks


def _checked_verdicts(dataset: Dataset) -> list[VerdictTask]:
    tasks = list(map(VerdictTask.open, dataset.folder.glob("verdicts/*")))
    for task in tasks:
        task.result(dataset.cohort())
        task.others.added_to(dataset.cohort())
    return tasks


def _checked_validations(dataset: Dataset) -> list[ValidationTask]:
    validations = list(map(ValidationTask.open, dataset.folder.glob("validations/*")))
    for validation in validations:
        validation.forecasters()
        if validation.fold_of().shape != dataset.cohort().subjects["id"].shape:
            raise InputError(f"Cross-validation {validation.id} is of other data.")
    return validations


def _move(source: Path, target: Path) -> None:
    with new_folder(target) as draft:
        for part in source.iterdir():
            part.rename(draft / part.name)
