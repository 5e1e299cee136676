"""The errors that users are meant to read."""

from collections.abc import Collection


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
