"""A kernel's arguments, written once to memory from which a C function can read them.

Numba would otherwise look over each of their hundred arrays at every call, holding Python's lock.
"""

from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from tbwiv_core.engines.kernels.jit import entry_point


class ArgumentBuffer:
    """A tuple of arguments, laid out in ``memory`` as Numba's compiled code expects it.

    The memory holds only the addresses of the arguments' arrays, which this object keeps alive.
    """

    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments
        self.numba_type = numba.typeof(arguments)
        context = cpu_target.target_context
        size = context.get_abi_sizeof(context.get_data_type(self.numba_type))
        self.memory = np.empty(size, np.uint8)
        self.address = self.memory.ctypes.data
        _write(arguments, self.address)


@intrinsic
def read_arguments(typing: Any, pointer: Any) -> Any:
    """Return the arguments that a pointer to an ``ArgumentBuffer``'s memory stands for.

    Only a kernel may call it, since a kernel counts no references and the arrays are only borrowed.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.unpack_value(builder, pointer.dtype, values[0])

    return pointer.dtype(pointer), generate


@intrinsic
def _store(typing: Any, arguments: Any, address: Any) -> Any:
    """Write a tuple of arguments at an address, in Numba's own layout."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = builder.inttoptr(values[1], context.get_value_type(types.CPointer(arguments)))
        context.pack_value(builder, arguments, values[0], pointer)
        return context.get_dummy_value()

    return types.none(arguments, address), generate


@entry_point
def _write(arguments: Any, address: int) -> None:
    _store(arguments, address)
