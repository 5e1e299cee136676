"""How kernels are compiled, and where they are cached."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numba

from tbwiv_core.paths import cache_root

Function = TypeVar("Function", bound=Callable[..., Any])

# No reordering of sums: LLVM picks a loop's vector or scalar form by where its arrays lie,
# so with it the same seed could give different draws.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
# Kernels allocate nothing, so they can do without Numba's reference counting.
_INTERNAL = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _cache_folder(function: Callable[..., Any]) -> Path:
    """One folder for each version of the kernels.

    Numba notices a change to a cached function's own file, but not to the files that it calls.
    """
    folders = {Path(__file__).parent, Path(function.__code__.co_filename).parent}
    sources = b"".join(
        path.read_bytes() for folder in sorted(folders) for path in sorted(folder.glob("*.py"))
    )
    return cache_root() / "kernels" / hashlib.sha256(sources).hexdigest()[:16]


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return numba.njit(**_INTERNAL, **_OPTIONS)(function)


def inline(function: Function) -> Function:
    """Compile a small function into each kernel that calls it."""
    return numba.njit(forceinline=True, **_INTERNAL, **_OPTIONS)(function)


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep it in the user's cache."""
    with _own_cache(function):
        return numba.njit(cache=True, no_cfunc_wrapper=True)(function)


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """The same, for a function that C calls."""
    with _own_cache(function):
        return numba.cfunc(signature, cache=True, **_OPTIONS)(function)


@contextmanager
def _own_cache(function: Callable[..., Any]) -> Iterator[None]:
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_cache_folder(function))
    try:
        yield
    finally:
        numba.config.CACHE_DIR = usual
