"""Where the app's own files are, and where it puts its cache and its scratch work."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from platformdirs import user_cache_path

_PACKAGE = Path(__file__).parents[1]

# The folder with app.py, pages/, stan/ and .streamlit/: in the wheel, or else the checkout.
APP_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent

DRAFT = ".draft-"  # how the name of every unfinished file or folder starts

_scratch: ContextVar[Path | None] = ContextVar("scratch", default=None)


def cache_root() -> Path:
    """Return the folder of compiled kernels and Stan: ``TBWIV_CACHE``, or else the user's cache."""
    return Path(
        os.environ.get("TBWIV_CACHE") or user_cache_path("tbwiv", appauthor=False)
    ).resolve()


def draft_prefix() -> str:
    """Return how the names of this process's unfinished files start.

    They carry the process's id, so that they can be swept up if it dies.
    """
    return f"{DRAFT}{os.getpid()}-"


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """Make a temporary folder where ``scratch_in`` says, or else in the system's usual place."""
    return tempfile.TemporaryDirectory(
        prefix=draft_prefix(), dir=_scratch.get(), ignore_cleanup_errors=True
    )


@contextmanager
def scratch_in(folder: Path) -> Iterator[None]:
    """Have ``scratch_folder`` make its folders inside this one, for the length of the block.

    Scratch work holds patients' data, so a saved fit keeps it where deletion will reach it.
    """
    token = _scratch.set(folder)
    try:
        yield
    finally:
        _scratch.reset(token)
