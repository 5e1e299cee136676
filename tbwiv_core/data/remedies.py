"""Changes to a study's roles that would settle a doubt or lift a refusal."""

from collections.abc import Iterable

from tbwiv_core.common.errors import Question
from tbwiv_core.common.notices import Remedy
from tbwiv_core.common.text import a_few

_MOST_CODES = 5

ENTER_AT_FIRST_VISIT = Remedy("Let subjects enter at their first visit", "first_visit_entry", True)


class Choice(Question):
    """A refusal that any one of its ``remedies`` lifts."""

    def __init__(self, message: str, remedies: Iterable[Remedy] = ()) -> None:
        remedies = tuple(remedies)
        super().__init__(message, remedies[0].option if remedies else "", remedies)


def missing_code_remedies(column: str, cells: Iterable[str]) -> tuple[Remedy, ...]:
    """Return the remedy that declares these cells to be codes for a missing value.

    The tuple is empty if there are too many different cells for them to be codes.
    """
    codes = list(dict.fromkeys(cells))
    if len(codes) > _MOST_CODES:
        return ()
    label = f"Treat {a_few(code[:40] for code in codes)} in {column} as missing"
    return (Remedy(label, "missing", tuple(f"{column}={code}" for code in codes)),)


def row_choice_remedies(option: str, column: str, values: Iterable[str]) -> tuple[Remedy, ...]:
    """Return a remedy for each value, which keeps only the rows that have it.

    ``option`` is ``where`` or ``subjects_where``.
    """
    return tuple(
        Remedy(
            f"Keep only rows where {column} is {value or 'empty'}", option, (f"{column}={value}",)
        )
        for value in values
    )
