"""The errors that users are meant to read, and the wording that they share."""

from collections.abc import Collection, Iterable
from itertools import islice


class InputError(ValueError):
    """A refusal. Its message names the cause and, where there is one, the way on."""


class Question(InputError):
    """A refusal that the user can lift by setting ``option``."""

    def __init__(self, message: str, option: str = "") -> None:
        super().__init__(message)
        self.option = option


class Cancelled(InputError):
    def __init__(self) -> None:
        super().__init__("The fit was cancelled.")


def check_choice(what: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"There is no {what} {value!r}. Choose from {', '.join(choices)}.")


def check_range(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise InputError(f"The setting {name} must be from {least:,} to {most:,}, not {value}.")


def a_few(items: Iterable[object], most: int = 5, *, total: int | None = None) -> str:
    """List the first few items for a message: ``a, b, c and 12 more``."""
    rest = iter(items)
    first = [str(item) for item in islice(rest, most)]
    more = sum(1 for _ in rest) if total is None else total - len(first)
    return ", ".join(first) + (f" and {more:,} more" if more else "")


def counted(count: int, noun: str) -> str:
    """``1 visit``, ``1,945 visits``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
