"""Lists and counts as they are written in a sentence."""

from collections.abc import Iterable
from itertools import islice


def a_few(items: Iterable[object], most: int = 5, *, total: int | None = None) -> str:
    """List the first few items for a message: ``a, b, c and 12 more``."""
    rest = iter(items)
    first = [str(item) for item in islice(rest, most)]
    more = sum(1 for _ in rest) if total is None else total - len(first)
    return ", ".join(first) + (f" and {more:,} more" if more else "")


def counted(count: int, noun: str) -> str:
    """``1 visit``, ``1,945 visits``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def agreeing(count: float, one: str, others: str) -> str:
    """The form of a word that goes with this count."""
    return one if count == 1 else others


def listed(names: Iterable[str]) -> str:
    """``a, b and c``."""
    *first, last = list(names) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def capitalised(text: str) -> str:
    """A word such as ``eGFR`` or ``α₂`` stays as it is."""
    is_symbol = text[1:2].isupper() or "α" <= text[:1] <= "ω" or text.startswith("µ")
    return text if is_symbol else text[:1].upper() + text[1:]
