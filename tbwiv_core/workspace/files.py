"""File operations that leave a write or a deletion whole or absent, whenever the process stops.

A file or folder is written as a draft, under a hidden name that has the process's id, and is then
renamed.
"""

import json
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import psutil
from tenacity import Retrying, retry_if_exception_type, stop_after_delay, wait_exponential

from tbwiv_core.common.digests import ID
from tbwiv_core.common.errors import Damaged, InputError
from tbwiv_core.common.paths import DRAFT, draft_prefix
from tbwiv_core.data.roles.naming import LONGEST_NAME

# Only on Windows is a refusal of access likely to pass, so elsewhere there is no retry.
RETRY_SECONDS = 5.0 if os.name == "nt" else 0.0

_FINISHED = ".finished"  # beside a draft, it marks a whole result that could not be renamed
_ID_PATTERN = re.compile(ID)  # the folder of a study, a data set or a task is named by its id
_FOLDERS_WITH_DRAFTS = (
    "",
    "plans/",
    "plans/*/",
    "replicates/",
    "studies/",
    "studies/*/",
    "uploads/",
    "uploads/*/",
    "uploads/*/screens/",
    "uploads/*/screens/*/",
    "datasets/",
    "datasets/*/",
    "datasets/*/*/",
    "datasets/*/*/*/",
)

Result = TypeVar("Result")


def retry_if_held_open(action: Callable[[], Result]) -> Result:
    """Return ``action()``, trying again for a few seconds while Windows refuses it access.

    Windows refuses to replace, rename or delete a file that another program has open, and to read
    one that is being replaced. That program is usually the app itself, an antivirus or a backup,
    and soon lets go.
    """
    return Retrying(
        retry=retry_if_exception_type(PermissionError),
        wait=wait_exponential(multiplier=0.002, max=0.1),
        stop=stop_after_delay(RETRY_SECONDS),
        reraise=True,
    )(action)


def subfolders(folder: Path) -> list[Path]:
    """Return the folders in ``folder``, less any drafts, or an empty list if it does not exist."""
    try:
        with os.scandir(folder) as entries:
            names = [entry.name for entry in entries if entry.is_dir()]
    except (FileNotFoundError, NotADirectoryError):
        return []
    return [folder / name for name in names if not name.startswith(".")]


def read_json(path: Path) -> Any:
    return json.loads(retry_if_held_open(path.read_bytes).decode("utf-8"))


def write_json(path: Path, content: Any, *, durable: bool = True) -> None:
    """Write a JSON file, replacing any older one in a single step.

    With ``durable=False`` it is quicker to write, and may be lost in a power cut.
    """
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=draft_prefix())
    try:
        with os.fdopen(handle, "w", encoding="utf-8") as file:
            json.dump(content, file, indent=1, default=lambda array: array.tolist())
            if durable:
                file.flush()
                os.fsync(handle)
        retry_if_held_open(lambda: Path(draft).replace(path))
    finally:
        with suppress(OSError):  # it is gone, or will be swept up
            Path(draft).unlink()


@contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """Yield a draft folder, and rename it to ``path`` at the end, unless that exists by then.

    The parent is never created if it is a study, a data set or a task, so nothing that was deleted
    comes back. If the draft of a ``result`` cannot be renamed because another program holds it
    open, it is kept for ``publish_held_result``.
    """
    if not _ID_PATTERN.fullmatch(path.parent.name):  # a folder such as ``fits``, which may be new
        path.parent.mkdir(exist_ok=True)
    draft = Path(tempfile.mkdtemp(dir=path.parent, prefix=draft_prefix()))
    try:
        yield draft
        _flush(draft)
        try:
            retry_if_held_open(lambda: path.exists() or draft.rename(path))
        except OSError as error:
            if path.exists():
                return
            if isinstance(error, PermissionError) and path.name == "result":
                _finished_mark(draft).touch()
                why = "Another program holds the result open. It is kept, and will appear when free"
                raise PermissionError(error.errno, why) from error
            raise
    finally:
        if not _finished_mark(draft).exists():
            shutil.rmtree(draft, ignore_errors=True)


def _flush(folder: Path) -> None:
    """Force the folder's files onto the disk.

    A file that an antivirus holds cannot be opened for this. It is still whole, so it is skipped.
    """
    for file in filter(Path.is_file, folder.rglob("*")):
        with suppress(PermissionError), file.open("r+b") as written:
            os.fsync(written.fileno())


def _finished_mark(draft: Path) -> Path:
    """Return the path of the empty file that marks this draft as a whole result."""
    return draft.with_name(draft.name + _FINISHED)


def publish_held_result(folder: Path) -> bool:
    """Try again to rename a result that was held open, and return whether the task now has one."""
    for mark in list(folder.glob(f"{DRAFT}*{_FINISHED}")):
        with suppress(OSError):
            if not (folder / "result").exists():
                mark.with_suffix("").rename(folder / "result")
            mark.unlink()
    return (folder / "result").exists()


def remove_folder(path: Path) -> None:
    """Delete a folder, which vanishes in one step by being renamed as a draft.

    If the process stops after that step, ``sweep_drafts`` finishes the deletion.
    """
    doomed = path.with_name(draft_prefix() + path.name)
    try:
        retry_if_held_open(lambda: path.rename(doomed))
    except FileNotFoundError:
        return
    except OSError as error:
        raise InputError(
            f"Cannot delete {path}: {error.strerror}. Cancel any fit that uses it, and try again."
        ) from error
    retry_if_held_open(lambda: shutil.rmtree(doomed))


def sweep_drafts(workspace: Path) -> None:
    """Remove the drafts of processes that have died, since they may hold patients' data.

    A draft that is marked as a whole result is published instead, or kept until it can be.
    """
    for pattern in _FOLDERS_WITH_DRAFTS:
        for draft in list(workspace.glob(f"{pattern}{DRAFT}*")):
            pid = draft.name.removeprefix(DRAFT).partition("-")[0]
            if pid.isdigit() and is_alive(int(pid)):
                continue
            is_result = draft.suffix == _FINISHED or _finished_mark(draft).exists()
            if is_result and not publish_held_result(draft.parent):
                continue
            if draft.is_dir():
                shutil.rmtree(draft, ignore_errors=True)
            else:
                draft.unlink(missing_ok=True)


def is_alive(pid: int, created: float | None = None) -> bool:
    """Return whether the process with this id is running.

    Give its time of creation, ``created``, to tell it from a later process with the same id.
    """
    try:
        process = psutil.Process(pid)
        is_same_process = created is None or abs(process.create_time() - created) < 2
        return is_same_process and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def checked_name(name: str) -> str:
    """Return a name with its white space tidied, or refuse one that is empty or too long.

    Any character is allowed, because a name is only ever shown and never becomes a path.
    """
    name = " ".join(name.split())
    if not 0 < len(name) <= LONGEST_NAME:
        raise InputError(f"A name has from 1 to {LONGEST_NAME} characters.")
    return name


@contextmanager
def loading(what: str) -> Iterator[None]:
    """Turn any failure to read ``what`` into a ``Damaged`` error that names it.

    A damaged file can fail in many ways, so only a lack of memory passes through.
    """
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise Damaged(f"Cannot read {what}; its files may be damaged ({error}).") from error


@contextmanager
def saving(what: str) -> Iterator[None]:
    """Turn an ``OSError`` while writing ``what`` into an ``InputError`` that names it."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot save {what}: {error.strerror or error}. Nothing else was changed.",
            "If the disk is full, make room and try again.",
        ) from error
