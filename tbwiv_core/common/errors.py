"""The errors that users are meant to read."""

from collections.abc import Collection, Iterable

from tbwiv_core.common.codes import Failure
from tbwiv_core.common.notices import Notice, Remedy

LOST_PRECISION = "its equations could not be solved in the precision of this computer"


class InputError(ValueError):
    """A refusal of bad data or settings. Its message names the cause, and what to do about it.

    Args:
        fact: What is wrong, in one or more sentences.
        advice: What the user can do about it, if anything.
        remedies: Changes of options that would each lift the refusal.
    """

    code = Failure.REFUSED

    def __init__(self, fact: str = "", advice: str = "", remedies: Iterable[Remedy] = ()) -> None:
        super().__init__(f"{fact} {advice}".rstrip())
        self.fact = fact
        self.advice = advice
        self.remedies = tuple(remedies)

    @property
    def notice(self) -> Notice:
        """The refusal as a notice, to be listed or saved."""
        return Notice(self.code, self.fact, self.advice, self.remedies)

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the error without calling ``__init__``, whose arguments differ by subclass."""
        return _blank_error, (type(self), *self.args), vars(self)


def _blank_error(kind: type[InputError], *arguments: object) -> InputError:
    """Make an error of this class without calling its ``__init__``."""
    return kind.__new__(kind, *arguments)


class Question(InputError):
    """A refusal that the user can lift by setting ``option``."""

    def __init__(self, message: str, option: str = "", remedies: Iterable[Remedy] = ()) -> None:
        super().__init__(message, remedies=remedies)
        self.option = option


class NoEvents(InputError):
    """A study in which nobody has the event. Its readings can still serve as a pilot."""


class FitFailure(InputError):
    """A model that could not be computed. ``cause`` is a clause that says why."""

    def __init__(
        self, cause: str, code: Failure = Failure.NO_ESTIMATE, remedies: Iterable[Remedy] = ()
    ) -> None:
        super().__init__(f"This model gave no estimate: {cause}.", remedies=remedies)
        self.cause = cause
        self.code = code


class MachineFault(InputError):
    """A refusal that says nothing of the data, so the same work may succeed later or elsewhere."""

    code = Failure.MACHINE_FAULT


class Damaged(InputError):
    """A saved file that cannot be read."""

    code = Failure.DAMAGED


class OutOfTime(InputError):
    """An automatic fit that used up its budget. The same request goes on from where it stopped."""

    code = Failure.OUT_OF_TIME

    def __init__(self) -> None:
        super().__init__("The time allowed ran out before its figures were steady.")


class Cancelled(InputError):
    """The error by which work stops when the user has cancelled it."""

    code = Failure.CANCELLED

    def __init__(self) -> None:
        super().__init__("The fit was cancelled.")


def cause_of(error: Exception) -> str:
    """Return the clause that says why a model failed.

    The error is a ``FitFailure``, or else is taken to be one of linear algebra.
    """
    return error.cause if isinstance(error, FitFailure) else LOST_PRECISION


def check_choice(what: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not among the choices. ``what`` is the noun for such a value."""
    if value not in choices:
        raise InputError(f"There is no {what} {value!r}. Choose from {', '.join(choices)}.")


def check_range(name: str, value: float, least: float, most: float) -> None:
    """Refuse a setting that is outside its range, which includes both ends."""
    if not least <= value <= most:
        raise InputError(f"The setting {name} must be from {least:,} to {most:,}, not {value}.")
