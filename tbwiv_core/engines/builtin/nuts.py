"""One chain of nutpie's NUTS.

nutpie takes a C function only in its model class for PyMC, which needs nothing else of PyMC.
"""

import ctypes
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import fields
from threading import Event
from types import SimpleNamespace
from typing import Any

import numpy as np

from tbwiv_core.common.arrays import Floats
from tbwiv_core.common.lazy_arviz import arviz
from tbwiv_core.engines.kernels.compiled import Density

_POLL_SECONDS = 0.1
_NUMBERS = ctypes.POINTER(ctypes.c_double)
_EXPAND = ctypes.CFUNCTYPE(
    ctypes.c_int64, ctypes.c_uint64, ctypes.c_uint64, _NUMBERS, _NUMBERS, ctypes.c_void_p
)
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "tree_depth": "depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
}


def run_nuts(
    density: Density,
    start: Floats,
    after_iteration: Callable[[Floats], None],
    stop: Event,
    **settings: Any,
) -> dict[str, Floats]:
    """Run one chain from ``start``, and return its statistics after warm-up, by ArviZ's names.

    Each point goes to ``after_iteration``, warm-up included. ``settings`` go to ``nutpie.sample``.
    Setting ``stop`` raises ``CancelledError``. A call runs only one chain, because nutpie does not
    tell a callback which chain is calling.
    """
    arviz()  # nutpie imports it, with a warning that is not for our users
    import nutpie

    errors: list[Exception] = []

    @_EXPAND
    def expand(size: int, _count: int, point: Any, _unused: Any, _arguments: int) -> int:
        try:
            after_iteration(np.ctypeslib.as_array(point, (size,)).copy())
        except Exception as error:  # it cannot cross nutpie's frames
            errors.append(error)
        return 0

    model = _model(density, start, expand)
    running = nutpie.sample(
        model, chains=1, cores=1, save_warmup=False, progress_bar=False, blocking=False, **settings
    )
    while not (stop.is_set() or errors):
        try:
            statistics = running.wait(timeout=_POLL_SECONDS).sample_stats
        except TimeoutError:
            continue
        if errors:
            raise errors[0]
        return {ours: statistics[theirs].to_numpy()[0] for ours, theirs in _STATISTICS.items()}
    running.cancel()
    raise errors[0] if errors else CancelledError


def _model(density: Density, start: Floats, expand: Any) -> Any:
    """Return the density as a nutpie model, which calls ``expand`` with each iteration's point."""
    from nutpie.compile_pymc import CompiledPyMCModel

    names = {field.name for field in fields(CompiledPyMCModel)}
    since_0_16: dict[str, Any] = {"shared_var_keys": {}} if "shared_var_keys" in names else {}
    return CompiledPyMCModel(
        compiled_logp_func=density.function,
        compiled_expand_func=SimpleNamespace(address=ctypes.cast(expand, ctypes.c_void_p).value),
        initial_point_func=lambda _seed: start,
        user_data=density.arguments.memory,
        logp_func=density,  # nutpie only keeps these two alive
        expand_func=expand,
        shared_data={},
        dims={},
        n_expanded=1,
        shape_info=(["unused"], [slice(0, 1)], [(1,)]),
        _n_dim=density.size,
        _shapes={"unused": (1,)},
        _coords={},
        **since_0_16,
    )
