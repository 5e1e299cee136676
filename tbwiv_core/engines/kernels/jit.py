"""How kernels are compiled, and where they are cached."""

import hashlib
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache

from tbwiv_core.common.paths import cache_root

Function = TypeVar("Function", bound=Callable[..., Any])

# No reordering of sums: LLVM picks a loop's vector or scalar form by where its arrays lie,
# so with it the same seed could give different draws.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
# Kernels allocate nothing, so they can do without Numba's reference counting.
_INTERNAL = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _cache_folder(function: Callable[..., Any]) -> Path:
    """Return the cache's folder for this version of the kernels and of Numba.

    Numba notices a change to a cached function's own file, but not to the files that it calls.
    """
    folders = {Path(__file__).parent, Path(function.__code__.co_filename).parent}
    sources = b"".join(
        path.read_bytes() for folder in sorted(folders) for path in sorted(folder.glob("*.py"))
    )
    version = hashlib.sha256(numba.__version__.encode() + sources).hexdigest()
    return cache_root() / "kernels" / version[:16]


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return numba.njit(**_INTERNAL, **_OPTIONS)(function)


def inline(function: Function) -> Function:
    """Compile a small function into each kernel that calls it."""
    return numba.njit(forceinline=True, **_INTERNAL, **_OPTIONS)(function)


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep it in the user's cache."""
    with _versioned_cache(function):
        return numba.njit(cache=True, no_cfunc_wrapper=True)(function)


def c_function(function: Callable[..., Any], signature: Any, engine: str) -> Any:
    """Compile a function that C calls, and keep it in the user's cache.

    Such a function holds a whole engine, so the wait is announced under the ``engine``'s name.
    """
    if not is_cached(function):
        logging.getLogger(__name__).warning(
            "Compiling the %s engine for this computer. It takes about a minute, once.", engine
        )
    with _versioned_cache(function):
        return numba.cfunc(signature, cache=True, **_OPTIONS)(function)


def is_cached(function: Callable[..., Any]) -> bool:
    """Return whether Numba has saved the function for this version of Python.

    The cache goes by a file's text, and not its date.
    """
    with _versioned_cache(function):
        folder = Path(FunctionCache(function).cache_path)
    python = f"py{sys.version_info.major}{sys.version_info.minor}"
    return any(folder.glob(f"*.{function.__name__}-*.{python}*.nbc"))


@contextmanager
def _versioned_cache(function: Callable[..., Any]) -> Iterator[None]:
    """Point Numba's cache at the function's ``_cache_folder`` for a while."""
    previous_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_folder(function))
    try:
        yield
    finally:
        numba.config.CACHE_DIR = previous_folder
