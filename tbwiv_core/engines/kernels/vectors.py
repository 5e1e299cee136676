"""Operations on plain vectors, for kernels.

Where two arrays differ in length, the first one's counts. So ``dot(x, theta[start:])`` needs no end
to its slice.
"""

from tbwiv_core.common.arrays import Floats
from tbwiv_core.engines.kernels.jit import inline, kernel
from tbwiv_core.engines.kernels.simd import Pack, Packs, splat


@kernel
def dot(left: Floats, right: Floats) -> float:
    result = 0.0
    for k in range(len(left)):
        result += left[k] * right[k]
    return result


@inline
def weighted_sum(values: Packs, weights: Floats) -> Pack:
    """Return Σ_k values[k] · weights[k]. The weights may be numbers or packs."""
    result = splat(0.0)
    for k in range(len(values)):
        result += values[k] * weights[k]
    return result


@kernel
def add_multiple(source: Floats, factor: float, target: Floats) -> None:
    """Add ``factor`` · ``source`` to ``target``."""
    for k in range(len(source)):
        target[k] += factor * source[k]


@kernel
def clear(numbers: Floats) -> None:
    for place in range(numbers.size):
        numbers.flat[place] = 0.0


@kernel
def copy(source: Floats, target: Floats) -> None:
    for place in range(source.size):
        target.flat[place] = source.flat[place]
