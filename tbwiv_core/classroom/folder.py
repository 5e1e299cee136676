"""The folder of a class, which the command that starts the server hands to it."""

import os
import shutil
import tempfile
from pathlib import Path

import psutil

from tbwiv_core.common.paths import DRAFT, cache_root, draft_prefix

COMMON = "common"
_FOLDER, _UPLOADS = "TBWIV_CLASS", "TBWIV_CLASS_UPLOADS"  # variables of the server's environment


def set_up_class(*, allows_uploads: bool) -> None:
    """Make a new folder and name it in the environment, after removing those of killed classes."""
    (classes := cache_root() / "classes").mkdir(mode=0o700, parents=True, exist_ok=True)
    for old in classes.glob(f"{DRAFT}*"):
        owner = old.name.removeprefix(DRAFT).partition("-")[0]
        if not (owner.isdigit() and psutil.pid_exists(int(owner))):
            shutil.rmtree(old, ignore_errors=True)
    folder = Path(tempfile.mkdtemp(prefix=draft_prefix(), dir=classes))
    os.environ[_FOLDER], os.environ[_UPLOADS] = str(folder), "yes" if allows_uploads else ""
    os.environ["TBWIV_HOME"] = str(folder / COMMON)  # so that nothing can open the lecturer's


def class_folder() -> Path | None:
    """Return it, if this server is holding a class."""
    return Path(folder) if (folder := os.environ.get(_FOLDER)) else None


def allows_uploads() -> bool:
    return class_folder() is None or bool(os.environ.get(_UPLOADS))
