"""The folder of a class, which the command that starts the server hands to it."""

import os
import shutil
import tempfile
from pathlib import Path

import psutil

from tbwiv_core.common.paths import DRAFT, cache_root, draft_prefix

COMMON = "common"  # the folder of the workspace that does the work for all the students
_FOLDER_VARIABLE = "TBWIV_CLASS"
_UPLOADS_VARIABLE = "TBWIV_CLASS_UPLOADS"


def set_up_class(*, allows_uploads: bool) -> None:
    """Make a folder for a class, and name it in the environment that the server will inherit.

    The folders of any classes whose servers were killed are removed first.
    """
    classes = cache_root() / "classes"
    classes.mkdir(mode=0o700, parents=True, exist_ok=True)
    for old in classes.glob(f"{DRAFT}*"):
        pid = old.name.removeprefix(DRAFT).partition("-")[0]
        if not (pid.isdigit() and psutil.pid_exists(int(pid))):
            shutil.rmtree(old, ignore_errors=True)
    folder = Path(tempfile.mkdtemp(prefix=draft_prefix(), dir=classes))
    os.environ[_FOLDER_VARIABLE] = str(folder)
    os.environ[_UPLOADS_VARIABLE] = "yes" if allows_uploads else ""
    os.environ["TBWIV_HOME"] = str(folder / COMMON)  # so that nothing opens the lecturer's studies


def class_folder() -> Path | None:
    """Return the class's folder, or None if this server is not holding a class."""
    folder = os.environ.get(_FOLDER_VARIABLE)
    return Path(folder) if folder else None


def allows_uploads() -> bool:
    """Return whether users may upload files. In a class, that is the lecturer's choice."""
    return class_folder() is None or bool(os.environ.get(_UPLOADS_VARIABLE))
