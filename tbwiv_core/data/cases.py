"""The rows and subjects that a notice points to."""

from collections.abc import Iterable


def of_rows(rows: Iterable[object]) -> tuple[str, ...]:
    return tuple(f"row {row}" for row in rows)


def of_subjects(ids: Iterable[object]) -> tuple[str, ...]:
    return tuple(f"subject {id}" for id in ids)
