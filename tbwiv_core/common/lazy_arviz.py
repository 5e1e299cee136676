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
    with _importing, _private_stamp(), warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # it announces version 1
        import arviz as module
    module.Numba.disable_numba()  # it would compile for seconds in every process, to save none
    return module


@contextmanager
def _private_stamp() -> Iterator[None]:
    """ArviZ dates that announcement in the user's cache, and has no setting for where.

    Its import fails if the cache is unusable, or if another process writes the date at that moment.
    """
    usual = platformdirs.user_cache_dir
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:

        def cache_dir(*names: Any, **options: Any) -> str:
            return folder if names[:1] == ("arviz",) else usual(*names, **options)

        platformdirs.user_cache_dir = cache_dir
        try:
            yield
        finally:
            platformdirs.user_cache_dir = usual
