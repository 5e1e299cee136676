"""The rows and subjects that a notice points to."""

from collections.abc import Iterable


def row_cases(rows: Iterable[object]) -> tuple[str, ...]:
    """Return rows of a file as a notice's ``cases``, such as ``row 7``."""
    return tuple(f"row {row}" for row in rows)


def subject_cases(ids: Iterable[object]) -> tuple[str, ...]:
    """Return subjects as a notice's ``cases``, such as ``subject P-12``."""
    return tuple(f"subject {id}" for id in ids)
