"""What the app tells its user, as data.

Code reads a notice's ``code``, a report prints its ``statement``, and ``str`` makes the whole text.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from tbwiv_core.common.codes import SEVERITIES, Code, Doubt, Exclusion
from tbwiv_core.common.text import a_few, counted


@dataclass(frozen=True)
class Remedy:
    """A value for one option, such as a field of ``Columns``, that would settle a notice.

    ``label`` is the text of the button that applies it.
    """

    label: str
    option: str
    value: Any

    def applied_to(self, roles: Mapping[str, Any]) -> dict[str, Any]:
        """Return the options with this value. A tuple or a mapping adds to what is there."""
        value = self.value
        old = roles.get(self.option)
        if old and isinstance(value, tuple):
            value = (*old, *value)
        elif old and isinstance(value, dict):
            value = old | value
        return {**roles, self.option: value}


@dataclass(frozen=True)
class Notice:
    """One thing that a user should know.

    Attributes:
        fact: What is so, as one or more sentences. For an exclusion it is a phrase with the reason,
            and is part of the cohort's id.
        advice: What to do about it in the app. A report leaves it out.
        remedies: Changes of options that would each settle it.
        subjects, visits: How many an exclusion left out.
        cases: The rows or subjects concerned, which only a report on individuals may show.
    """

    code: Code
    fact: str
    advice: str = ""
    remedies: tuple[Remedy, ...] = field(default=(), compare=False)
    subjects: int = 0
    visits: int = 0
    cases: tuple[str, ...] = ()

    @property
    def severity(self) -> str:
        """The name of the code's class: note, exclusion, doubt, caution or failure."""
        return next(name for name, codes in SEVERITIES.items() if isinstance(self.code, codes))

    @property
    def is_exclusion(self) -> bool:
        return isinstance(self.code, Exclusion)

    @property
    def is_doubt(self) -> bool:
        return isinstance(self.code, Doubt)

    @property
    def reason(self) -> str:
        """The fact, under the name by which scripts read it from ``Cohort.notices``."""
        return self.fact

    @property
    def statement(self) -> str:
        """The fact in whole sentences, with its counts and its first few cases."""
        cases = f" ({a_few(self.cases)})" if self.cases else ""
        if not self.is_exclusion:
            return f"{self.fact.removesuffix('.')}{cases}."
        counts = {"subject": self.subjects, "visit": self.visits}
        what = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
        return f"Left out {what}: {self.fact}{cases}."

    def about(self, name: str) -> "Notice":
        """Return this notice headed by the name of the result that it concerns."""
        return replace(self, fact=f"{name}. {self.fact}")

    def __str__(self) -> str:
        return f"{self.statement} {self.advice}".rstrip()


def present(*notices: Notice | None) -> list[Notice]:
    """Return the notices from several checks, each of which gives None if it found nothing."""
    return [notice for notice in notices if notice]


def without(notices: Iterable[Notice], *codes: Code) -> list[Notice]:
    """Return the notices that have none of these codes."""
    return [notice for notice in notices if notice.code not in codes]
