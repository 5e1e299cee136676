"""What Python calls: the subjects' integrals as a C function, SMRE's transform and the prior."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.argument_buffer import read_arguments
from tbwiv_core.engines.kernels.jit import c_function, entry_point, is_cached, kernel
from tbwiv_core.engines.kernels.population import Layout, PopulationModel, log_prior
from tbwiv_core.engines.kernels.shared import fill_shared
from tbwiv_core.engines.kernels.smre_transform import (
    SmreTransform,
    apply_transform,
    transform_adjoint,
)
from tbwiv_core.engines.laplace.kernels.integral import integrate_block

_PROTOTYPE = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 4, ctypes.c_void_p)


def block_integrator(arguments_type: Any) -> Callable[[int, int, int, int, int], None]:
    """Return the C function that integrates every ``step``-th block from ``first`` on.

    Its arguments are ``first``, ``step``, the two options of ``integrate_block``, and the address
    of an ``ArgumentBuffer`` that holds an ``IntegralState``.
    """
    return _PROTOTYPE(_compiled_for(arguments_type).address)


@cache
def _compiled_for(arguments_type: Any) -> Any:
    return c_function(
        _integrate, types.void(*[types.int64] * 4, types.CPointer(arguments_type)), "instant"
    )


def is_compiled() -> bool:
    return is_cached(_integrate)


def _integrate(first: int, step: int, set_offset: int, resampling: int, arguments: Any) -> None:
    _integrate_blocks(first, step, set_offset, resampling, arguments)


@kernel
def _integrate_blocks(
    first: int, step: int, set_offset: int, resampling: int, arguments: Any
) -> None:
    """Integrate one thread's share of the blocks."""
    (state,) = read_arguments(arguments)
    fill_shared(state.packed, state.theta, state.work)
    for block in range(first, len(state.results.joint), step):
        integrate_block(state, block, set_offset, resampling > 0)


@entry_point
def transform_rows(
    transform: SmreTransform, at: Layout, rows: Floats, log_jacobians: Floats
) -> None:
    """Apply SMRE's transform to each row in place, and fill in its log Jacobian."""
    for row in range(len(rows)):
        log_jacobians[row] = apply_transform(transform, at, rows[row])


@entry_point
def pull_back(transform: SmreTransform, at: Layout, theta: Floats, gradients: Floats) -> None:
    """Make each row a gradient before SMRE's transform, with that of its log Jacobian added."""
    for row in range(len(gradients)):
        transform_adjoint(transform, at, theta, gradients[row])


@entry_point
def prior(population: PopulationModel, theta: Floats, gradient: Floats) -> float:
    """Return θ's log prior, and add its gradient to ``gradient``."""
    return log_prior(population, theta, gradient)
