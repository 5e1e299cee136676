"""A Numba type that holds one number for each of 16 subjects, in vector registers.

A kernel is written as if for one subject, and each operation on a *pack* serves the whole block.
LLVM maps it to whichever vector instructions the processor has.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_cast, models, overload, register_model
from numba.np.arrayobj import populate_array

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.jit import inline

LANES = 16

Pack = Any  # exists only in compiled code
Packs = Any  # an array of packs

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_FUSE = ("contract",)


class _PackType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="pack")


_PACK = _PackType()


@register_model(_PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


@lower_cast(types.Number, _PackType)
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    """Cast a number to a pack that has it in every lane."""
    number = context.cast(builder, value, source, types.float64)
    first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Return a code generator that hands ``emit`` every argument as a vector."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        typed = zip(values, signature.args, strict=True)
        return emit(builder, *(context.cast(builder, value, kind, _PACK) for value, kind in typed))

    return generate


def _unary(emit: Callable[..., Any], result: Any = _PACK) -> Any:
    return intrinsic(lambda typing, a: (result(a), _lowering(emit)))


def _binary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda typing, a, b: (_PACK(a, b), _lowering(emit)))


def _llvm(builder: Any, name: str, *values: Any, result: Any = _VECTOR, flags: Any = ()) -> Any:
    """Emit a call to the LLVM intrinsic of this name, on vectors of LANES doubles."""
    signature = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, values, fastmath=flags)


def _arithmetic(instruction: str, *operators: Any) -> None:
    """Make these Python operators emit an LLVM instruction where either operand is a pack."""
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FUSE))
    for symbol in operators:
        overload(symbol, jit_options={"forceinline": True})(
            lambda a, b: (lambda a, b: apply(a, b)) if _PACK in (a, b) else None
        )


_arithmetic("fadd", operator.add, operator.iadd)
_arithmetic("fsub", operator.sub, operator.isub)
_arithmetic("fmul", operator.mul, operator.imul)
_arithmetic("fdiv", operator.truediv)

# A number in every lane.
splat = _unary(lambda builder, a: a)
sqrt = _unary(lambda builder, a: _llvm(builder, "sqrt", a))
log = _unary(lambda builder, a: _llvm(builder, "log", a))
maximum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), b, a))
minimum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), b, a))
# if_positive(a, b) is b in the lanes where a > 0, and 0 elsewhere.
if_positive = _binary(
    lambda builder, a, b: builder.select(
        builder.fcmp_ordered(">", a, _VECTOR(None)), b, _VECTOR(None)
    )
)
# The sum of the lanes, as a plain number.
total = _unary(
    lambda builder, a: _llvm(
        builder,
        "vector.reduce.fadd",
        ir.DoubleType()(0),
        a,
        result=ir.DoubleType(),
        flags=("reassoc",),
    ),
    types.float64,
)
# 2^k, from a number whose low bits hold the biased exponent k + 1023.
_into_exponent = _unary(
    lambda builder, a: builder.bitcast(
        builder.shl(builder.bitcast(a, _INTEGERS), _INTEGERS([52] * LANES)), _VECTOR
    )
)

_ROUND = 1.5 * 2.0**52 + 1023  # adding it leaves the nearest integer, biased, in the low bits
# The Taylor series' odd and even terms, highest first. Two short chains run side by side.
_TAYLOR = tuple((1 / math.factorial(k + 1), 1 / math.factorial(k)) for k in range(10, -1, -2))
_LN2 = math.log(2)


@inline
def exp(x: Pack) -> Pack:
    """Return eˣ in each lane, as 2^k e^r with |r| ≤ ½ log 2.

    The argument is clipped to ±700, so the result is finite.
    """
    x = minimum(maximum(x, -700.0), 700.0)
    rounded = x * (1 / _LN2) + _ROUND
    rest = x - (rounded - _ROUND) * _LN2
    square = rest * rest
    odd = splat(_TAYLOR[0][0])
    even = splat(_TAYLOR[0][1])
    for of_odd, of_even in _TAYLOR[1:]:
        odd, even = odd * square + of_odd, even * square + of_even
    return (odd * rest + even) * _into_exponent(rounded)


@intrinsic
def packs(typing: Any, numbers: Any) -> Any:
    """View a C-contiguous float array whose last axis has length LANES as an array of packs."""
    result = types.Array(_PACK, numbers.ndim - 1, "C", aligned=False)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(numbers)(context, builder, values[0])
        view = context.make_array(result)(context, builder)
        populate_array(
            view,
            data=builder.bitcast(source.data, view.data.type),
            shape=cgutils.unpack_tuple(builder, source.shape)[:-1],
            strides=cgutils.unpack_tuple(builder, source.strides)[:-1],
            itemsize=8 * LANES,
            meminfo=None,  # a borrowed view: whoever owns the numbers keeps them alive
        )
        return view._getvalue()

    return (result(numbers), generate) if numbers.layout == "C" else None


def aligned_zeros(*shape: int) -> Floats:
    """Return zeros of shape (*shape, LANES), in which each pack starts on a cache line."""
    size = math.prod(shape) * LANES
    buffer = np.zeros(size + 8)
    skip = -buffer.ctypes.data % 64 // 8
    return buffer[skip : skip + size].reshape(*shape, LANES)


def blocked(rows: Floats) -> Floats:
    """Return rows of (subject, ...) as (block, ..., lane), padded with zeros."""
    blocks, lane = np.divmod(np.arange(len(rows)), LANES)
    result = aligned_zeros(int(blocks[-1]) + 1, *rows.shape[1:])
    result[blocks, ..., lane] = rows
    return result


def unblocked(blocks: Floats) -> Floats:
    """Return an array of (block, ..., lane) as (subject, ...), with the padding kept."""
    return np.moveaxis(blocks, -1, 1).reshape(len(blocks) * LANES, *blocks.shape[1:-1])
