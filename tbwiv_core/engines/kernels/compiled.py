"""The density as a C function, which nutpie calls without taking Python's lock.

With a Python callback, chains wait for each other on that lock at every step.
"""

import ctypes
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.argument_buffer import ArgumentBuffer, read_arguments
from tbwiv_core.engines.kernels.coordinates import NutsCoordinates, density_in_coordinates
from tbwiv_core.engines.kernels.density import subject_shape
from tbwiv_core.engines.kernels.jit import c_function, is_cached, kernel
from tbwiv_core.engines.kernels.packed_data import PackedData
from tbwiv_core.engines.kernels.work_arrays import work_arrays_for

_NOT_FINITE = 1  # nutpie takes a positive status for a divergence
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)


class Density:
    """One chain's log density: call it with a point for the value and the gradient there.

    After a call, ``work`` has θ, the effects and the log-likelihoods at that point. ``size`` is the
    length of a point, and ``function`` is the C function, which takes ``arguments``.
    """

    def __init__(self, packed: PackedData, coordinates: NutsCoordinates) -> None:
        self.packed = packed
        self.coordinates = coordinates
        self.work = work_arrays_for(packed)
        self.size = len(coordinates.centre) + int(np.prod(subject_shape(packed)))
        self.arguments = ArgumentBuffer(self.packed, self.coordinates, self.work)
        self.function = _compiled_for(self.arguments.numba_type)

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        point = np.ascontiguousarray(point, float).reshape(self.size)
        gradient = np.empty(self.size)
        value = np.empty(1)
        addresses = (array.ctypes.data for array in (point, gradient, value, self.arguments.memory))
        _PROTOTYPE(self.function.address)(self.size, *addresses)
        return float(value[0]), gradient


@cache
def _compiled_for(arguments_type: Any) -> Any:
    """Return the C function for arguments of this type.

    Every model has the same type of arguments, so it compiles once.
    """
    numbers = types.CPointer(types.float64)
    signature = types.int64(types.uint64, numbers, numbers, numbers, types.CPointer(arguments_type))
    return c_function(_evaluate, signature, "NUTS")


def is_compiled() -> bool:
    return is_cached(_evaluate)


def _evaluate(size: int, point: Any, gradient: Any, value: Any, arguments: Any) -> int:
    """Write the log density and its gradient, and return the status that nutpie expects.

    Only the value is checked. A gradient that is not finite spoils the energy, which nutpie checks.
    """
    value[0] = _evaluate_with_arguments(
        numba.carray(point, size), numba.carray(gradient, size), arguments
    )
    return 0 if np.isfinite(value[0]) else _NOT_FINITE


@kernel
def _evaluate_with_arguments(point: Floats, gradient: Floats, arguments: Any) -> float:
    packed, coordinates, work = read_arguments(arguments)
    return density_in_coordinates(packed, coordinates, point, gradient, work)
