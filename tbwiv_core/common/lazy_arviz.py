"""ArviZ, imported on first use: it takes seconds, and the first page does not need it."""

import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import platformdirs

_importing = threading.Lock()


@cache
def arviz() -> Any:
    """Return the ``arviz`` module, imported quietly and with its use of Numba turned off."""
    with _importing, _temporary_cache(), warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # it announces version 1
        import arviz as module
    module.Numba.disable_numba()  # it would compile for seconds in every process, to save none
    return module


@contextmanager
def _temporary_cache() -> Iterator[None]:
    """Give ArviZ a temporary folder in place of the user's cache while it is imported.

    ArviZ saves the date on which it last announced version 1, and has no setting for where. Its
    import fails if the cache is unusable, or if another process writes the date at that moment.
    """
    usual_cache_dir = platformdirs.user_cache_dir
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:

        def cache_dir(*names: Any, **options: Any) -> str:
            return folder if names[:1] == ("arviz",) else usual_cache_dir(*names, **options)

        platformdirs.user_cache_dir = cache_dir
        try:
            yield
        finally:
            platformdirs.user_cache_dir = usual_cache_dir
