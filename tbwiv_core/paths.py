"""Where the app's own files are, and where it caches what it compiles."""

import os
from pathlib import Path

from platformdirs import user_cache_path

_PACKAGE = Path(__file__).parent

# The folder with app.py, pages/, stan/ and .streamlit/: in the wheel, or else the checkout.
APP_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent


def cache_root() -> Path:
    return Path(
        os.environ.get("TBWIV_CACHE") or user_cache_path("tbwiv", appauthor=False)
    ).resolve()
