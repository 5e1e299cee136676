"""Writes and deletions that are whole or absent, whenever the process stops."""

import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from tbwiv_core.common.digests import ID
from tbwiv_core.common.errors import Damaged, InputError
from tbwiv_core.common.paths import DRAFT, draft_prefix
from tbwiv_core.data.roles.naming import LONGEST_NAME
from tbwiv_core.workspace.patience import patiently

_FINISHED = ".finished"  # beside a draft, it marks a whole result that could not be renamed
_OWNER = re.compile(ID)  # the folder of a study, a data set or a task is its id
_PLACES_OF_DRAFTS = (
    *("", "replicates/", "studies/", "studies/*/", "uploads/", "uploads/*/"),
    *("uploads/*/screens/", "uploads/*/screens/*/"),
    *("datasets/" + "*/" * depth for depth in range(4)),
)


def subfolders(folder: Path) -> list[Path]:
    """Return the folders in it, less any drafts. One that does not exist has none."""
    try:
        with os.scandir(folder) as entries:
            names = [entry.name for entry in entries if entry.is_dir()]
    except (FileNotFoundError, NotADirectoryError):
        return []
    return [folder / name for name in names if not name.startswith(".")]


def read_json(path: Path) -> Any:
    return json.loads(patiently(path.read_bytes).decode("utf-8"))


def write_json(path: Path, content: Any, *, durable: bool = True) -> None:
    """What is not ``durable`` may be lost in a power cut, and is quicker to write."""
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=draft_prefix())
    try:
        with os.fdopen(handle, "w", encoding="utf-8") as file:
            json.dump(content, file, indent=1, default=lambda array: array.tolist())
            if durable:
                file.flush()
                os.fsync(handle)
        patiently(lambda: Path(draft).replace(path))
    finally:
        with suppress(OSError):  # it is gone, or will be swept up
            Path(draft).unlink()


@contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """Yield a draft folder that becomes ``path`` at the end, unless someone got there first.

    No data set's or fit's folder is made on the way, so nothing that was deleted comes back.
    A ``result`` that another program holds open is kept, for ``publish_result``.
    """
    if not _OWNER.fullmatch(path.parent.name):  # it is a shelf, such as ``fits``
        path.parent.mkdir(exist_ok=True)
    draft = Path(tempfile.mkdtemp(dir=path.parent, prefix=draft_prefix()))
    try:
        yield draft
        _flush(draft)
        try:
            patiently(lambda: path.exists() or draft.rename(path))
        except OSError as error:
            if path.exists():
                return
            if isinstance(error, PermissionError) and path.name == "result":
                _mark_of(draft).touch()
                why = "Another program holds the result open. It is kept, and will appear when free"
                raise PermissionError(error.errno, why) from error
            raise
    finally:
        if not _mark_of(draft).exists():
            shutil.rmtree(draft, ignore_errors=True)


def _flush(folder: Path) -> None:
    """A file that an antivirus has taken cannot be opened for this, and is no less whole."""
    for file in filter(Path.is_file, folder.rglob("*")):
        with suppress(PermissionError), file.open("r+b") as written:
            os.fsync(written.fileno())


def _mark_of(draft: Path) -> Path:
    return draft.with_name(draft.name + _FINISHED)


def publish_result(folder: Path) -> bool:
    """Try again to rename a result that was held open. Returns whether the task now has one."""
    for mark in list(folder.glob(f"{DRAFT}*{_FINISHED}")):
        with suppress(OSError):
            if not (folder / "result").exists():
                mark.with_suffix("").rename(folder / "result")
            mark.unlink()
    return (folder / "result").exists()


def remove_folder(path: Path) -> None:
    """It vanishes in one step. If the process stops after that, ``sweep_drafts`` ends the task."""
    doomed = path.with_name(draft_prefix() + path.name)
    try:
        patiently(lambda: path.rename(doomed))
    except FileNotFoundError:
        return
    except OSError as error:
        raise InputError(
            f"Cannot delete {path}: {error.strerror}. Cancel any fit that uses it, and try again."
        ) from error
    patiently(lambda: shutil.rmtree(doomed))


def sweep_drafts(workspace: Path) -> None:
    """Remove what processes that have died left half written. It may hold patients' data."""
    for place in _PLACES_OF_DRAFTS:
        for draft in list(workspace.glob(f"{place}{DRAFT}*")):
            owner = draft.name.removeprefix(DRAFT).partition("-")[0]
            if owner.isdigit() and is_alive(int(owner)):
                continue
            is_result = draft.suffix == _FINISHED or _mark_of(draft).exists()
            if is_result and not publish_result(draft.parent):
                continue
            if draft.is_dir():
                shutil.rmtree(draft, ignore_errors=True)
            else:
                draft.unlink(missing_ok=True)


def is_alive(pid: int, created: float | None = None) -> bool:
    """The time of creation tells a process from a later one with the same id."""
    try:
        process = psutil.Process(pid)
        same = created is None or abs(process.create_time() - created) < 2
        return same and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def checked_name(name: str) -> str:
    """A name is only ever shown: it never becomes a path."""
    name = " ".join(name.split())
    if not 0 < len(name) <= LONGEST_NAME:
        raise InputError(f"A name has from 1 to {LONGEST_NAME} characters.")
    return name


@contextmanager
def reading(what: str) -> Iterator[None]:
    """Turn the many ways in which a damaged file fails into one refusal that names it."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise Damaged(f"Cannot read {what}; its files may be damaged ({error}).") from error


@contextmanager
def saving(what: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot save {what}: {error.strerror or error}. Nothing else was changed.",
            "If the disk is full, make room and try again.",
        ) from error
