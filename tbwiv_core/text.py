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


def listed(names: Iterable[str]) -> str:
    """``a, b and c``."""
    *first, last = list(names) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
