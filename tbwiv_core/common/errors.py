"""The errors that users are meant to read."""

from collections.abc import Collection

NO_DIGITS = "its equations could not be solved in the precision of this computer"


class InputError(ValueError):
    """A refusal. Its message names the cause and, where there is one, the way on."""


class Question(InputError):
    """A refusal that the user can lift by setting ``option``."""

    def __init__(self, message: str, option: str = "") -> None:
        super().__init__(message)
        self.option = option


class FitFailure(InputError):
    """A model that could not be computed. ``cause`` is a clause that says why."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"This model gave no estimate: {cause}.")
        self.cause = cause

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return type(self), (self.cause,)


class MachineFault(InputError):
    """A refusal that says nothing of the data, so the same work may succeed later or elsewhere."""


class OutOfTime(InputError):
    """An automatic fit used up its budget. The same request goes on from where it stopped."""

    def __init__(self) -> None:
        super().__init__("The time allowed ran out before its figures were steady.")

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return type(self), ()


class Cancelled(InputError):
    def __init__(self) -> None:
        super().__init__("The fit was cancelled.")


def cause_of(error: Exception) -> str:
    """A clause, for a FitFailure or for one of linear algebra."""
    return error.cause if isinstance(error, FitFailure) else NO_DIGITS


def check_choice(what: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"There is no {what} {value!r}. Choose from {', '.join(choices)}.")


def check_range(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise InputError(f"The setting {name} must be from {least:,} to {most:,}, not {value}.")
