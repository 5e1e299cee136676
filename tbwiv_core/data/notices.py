"""What is said of a study as it is read."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from tbwiv_core.common.text import a_few, counted
from tbwiv_core.data.remedies import Remedy

NO_ROW = "no row where"  # how the reason begins for those whom a choice of rows leaves out


@dataclass(frozen=True)
class Notice:
    """Something that was left out, with its count, or something that was assumed."""

    reason: str
    subjects: int = 0
    visits: int = 0
    cases: tuple[str, ...] = ()

    @property
    def is_exclusion(self) -> bool:
        return bool(self.subjects or self.visits)

    def __str__(self) -> str:
        cases = f" ({a_few(self.cases)})" if self.cases else ""
        if not self.is_exclusion:
            return f"{self.reason.rstrip('.')}{cases}."
        counts = {"subject": self.subjects, "visit": self.visits}
        what = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
        return f"Left out {what}: {self.reason}{cases}."


@dataclass(frozen=True)
class Doubt(Notice):
    """Something that looks wrong, and was left as it is. Its remedies are not saved."""

    remedies: tuple[Remedy, ...] = field(default=(), compare=False)


def of_rows(rows: Iterable[object]) -> tuple[str, ...]:
    return tuple(f"row {row}" for row in rows)


def of_subjects(ids: Iterable[object]) -> tuple[str, ...]:
    return tuple(f"subject {id}" for id in ids)
