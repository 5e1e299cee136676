"""The entry points: the subjects' integrals as a C function, and the prior."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.bundle import unbundled
from tbwiv_core.engines.kernels.common import prepare
from tbwiv_core.engines.kernels.jit import c_function, entry_point, is_cached, kernel
from tbwiv_core.engines.kernels.population import Layout, Population, log_prior
from tbwiv_core.engines.kernels.smre_transform import (
    SmreTransform,
    apply_transform,
    transform_adjoint,
)
from tbwiv_core.engines.laplace.kernels.integral import integrate_block

_PROTOTYPE = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 4, ctypes.c_void_p)


def integrator(kind: Any) -> Callable[[int, int, int, int, int], None]:
    """It takes the first block, the step to the next, the turn, ``choosing`` and a bundle."""
    return _PROTOTYPE(_compiled_for(kind).address)


@cache
def _compiled_for(kind: Any) -> Any:
    return c_function(_integrate, types.void(*[types.int64] * 4, types.CPointer(kind)), "instant")


def is_compiled() -> bool:
    return is_cached(_integrate)


def _integrate(first: int, step: int, turn: int, choosing: int, arguments: Any) -> None:
    _integrate_blocks(first, step, turn, choosing, arguments)


@kernel
def _integrate_blocks(first: int, step: int, turn: int, choosing: int, arguments: Any) -> None:
    (it,) = unbundled(arguments)
    prepare(it.packed, it.theta, it.work)
    for block in range(first, len(it.results.joint), step):
        integrate_block(it, block, turn, choosing > 0)


@entry_point
def transform_rows(
    transform: SmreTransform, at: Layout, rows: Floats, log_jacobians: Floats
) -> None:
    for row in range(len(rows)):
        log_jacobians[row] = apply_transform(transform, at, rows[row])


@entry_point
def pull_back(transform: SmreTransform, at: Layout, theta: Floats, gradients: Floats) -> None:
    """Each row becomes a gradient before the transform, and gains that of its log Jacobian."""
    for row in range(len(gradients)):
        transform_adjoint(transform, at, theta, gradients[row])


@entry_point
def prior(population: Population, theta: Floats, gradient: Floats) -> float:
    return log_prior(population, theta, gradient)
