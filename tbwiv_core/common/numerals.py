"""Numbers as a reader would write them: in decimals, unless that takes a long row of zeros."""

import math

import numpy as np

_SMALLEST, _LARGEST = 1e-5, 1e9  # beyond these, a number has an exponent


def three_digits(value: float) -> str:
    """Return the value to three significant digits."""
    if value and not _SMALLEST <= abs(value) < _LARGEST:
        return f"{value:.3g}"
    return np.format_float_positional(value, 3, fractional=False, trim="-")


def as_precise_as(value: float, sd: float) -> str:
    """Return the value to the decimal place of the second digit of its SD."""
    if not 0 < sd < math.inf:
        return f"{value:.3f}"
    last_place = math.floor(math.log10(sd)) - 1
    if _SMALLEST <= sd < _LARGEST or not value:
        return f"{value:z.{max(0, -last_place)}f}"
    first_place = math.floor(math.log10(abs(value)))
    return f"{value:.{max(0, first_place - last_place)}e}"


def rounded_count(count: float) -> int:
    """Round a count up to a whole number that has at most two significant digits."""
    step = 10 ** max(0, len(str(math.ceil(count))) - 2)
    return step * math.ceil(count / step)


def roughly(count: float) -> str:
    """Write a count that is only an estimate: 1,234 becomes ``1,300``."""
    return f"{rounded_count(count):,}"
