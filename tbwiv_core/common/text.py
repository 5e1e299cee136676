"""Lists and counts as they are written in a sentence."""

from collections.abc import Iterable
from itertools import islice


def a_few(items: Iterable[object], most: int = 5, *, total: int | None = None) -> str:
    """List the first few items for a message: ``a, b, c and 12 more``.

    Give ``total`` if the number of items is known, and the rest are then not read.
    """
    rest = iter(items)
    first = [str(item) for item in islice(rest, most)]
    more = sum(1 for _ in rest) if total is None else total - len(first)
    return ", ".join(first) + (f" and {more:,} more" if more else "")


def counted(count: int, noun: str) -> str:
    """Write a count with its noun: ``1 visit``, ``1,945 visits``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def agreeing(count: float, one: str, others: str) -> str:
    """Return the singular or the plural form of a word, whichever goes with this count."""
    return one if count == 1 else others


def listed(names: Iterable[str]) -> str:
    """Join names as in a sentence: ``a, b and c``."""
    *first, last = list(names) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def capitalised(text: str) -> str:
    """Give text a capital first letter, unless it starts with a symbol like ``eGFR`` or ``α₂``."""
    is_symbol = text[1:2].isupper() or "α" <= text[:1] <= "ω" or text.startswith("µ")
    return text if is_symbol else text[:1].upper() + text[1:]
