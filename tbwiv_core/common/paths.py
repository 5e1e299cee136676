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

DRAFT = ".draft-"

_scratch: ContextVar[Path | None] = ContextVar("scratch", default=None)


def cache_root() -> Path:
    return Path(
        os.environ.get("TBWIV_CACHE") or user_cache_path("tbwiv", appauthor=False)
    ).resolve()


def draft_prefix() -> str:
    """Unfinished files carry their process's id, so that they can be swept up if it dies."""
    return f"{DRAFT}{os.getpid()}-"


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(
        prefix=draft_prefix(), dir=_scratch.get(), ignore_cleanup_errors=True
    )


@contextmanager
def scratch_in(folder: Path) -> Iterator[None]:
    """Scratch work holds patients' data, so a saved fit keeps it where deletion will reach it."""
    token = _scratch.set(folder)
    try:
        yield
    finally:
        _scratch.reset(token)
