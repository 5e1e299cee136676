"""The one error that users are meant to read."""

from collections.abc import Iterable


class InputError(ValueError):
    """A refusal. Its message names the cause and, where there is one, the way on."""


def a_few(items: Iterable[object], most: int = 5) -> str:
    """List the first few items for a message: ``a, b, c and 12 more``."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def counted(count: int, noun: str) -> str:
    """``1 visit``, ``1,945 visits``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
