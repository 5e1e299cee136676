"""A kernel's arguments, written once to memory that a C function can read them from.

Numba would otherwise look over each of their hundred arrays at every call, holding Python's lock.
"""

from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from tbwiv_core.engines.kernels.jit import entry_point


class Bundle:
    """``memory`` holds the addresses of the arguments' arrays, which this object keeps alive."""

    def __init__(self, *arguments: Any) -> None:
        self._arguments, self.kind = arguments, numba.typeof(arguments)
        context = cpu_target.target_context
        self.memory = np.empty(context.get_abi_sizeof(context.get_data_type(self.kind)), np.uint8)
        self.address = self.memory.ctypes.data
        _write(arguments, self.address)


@intrinsic
def unbundled(typing: Any, pointer: Any) -> Any:
    """For a kernel, which counts no references: the arrays are only borrowed."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.unpack_value(builder, pointer.dtype, values[0])

    return pointer.dtype(pointer), generate


@intrinsic
def _store(typing: Any, bundle: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = builder.inttoptr(values[1], context.get_value_type(types.CPointer(bundle)))
        context.pack_value(builder, bundle, values[0], pointer)
        return context.get_dummy_value()

    return types.none(bundle, address), generate


@entry_point
def _write(bundle: Any, address: int) -> None:
    _store(bundle, address)
