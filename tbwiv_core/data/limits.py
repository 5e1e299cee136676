"""How large an input may be. Each limit is checked before the work that it guards."""

from tbwiv_core.common.errors import InputError

MOST_BYTES = 200 * 2**20  # of a file, and of what it unpacks to
MOST_ROWS = 2_000_000
MOST_COLUMNS = 2000
MOST_CELLS = 40_000_000
MOST_SUBJECTS = 100_000
MOST_LEVELS = 20  # of a covariate
MOST_CENTRES = 500
MOST_TERMS = 100  # of either submodel


def check_bytes(name: str, size: int, *, unpacked: bool = False) -> None:
    """Refuse a file whose size, or whose ``unpacked`` size, is over the limit."""
    if size > MOST_BYTES:
        raise InputError(
            f"{name} {'unpacks to' if unpacked else 'is'} more than the limit of "
            f"{MOST_BYTES >> 20} MB. Keep only the rows and columns that you need."
        )


def check_shape(name: str, rows: int, columns: int) -> None:
    """Refuse a table that has too many rows, columns or cells."""
    check_count(name, rows, MOST_ROWS, "rows")
    check_count(name, columns, MOST_COLUMNS, "columns")
    check_count(name, rows * columns, MOST_CELLS, "cells")


def check_count(name: str, count: int, most: int, what: str) -> None:
    """Refuse a count over ``most``. ``what`` is the plural noun for the things counted."""
    if count > most:
        raise InputError(
            f"{name} has more than the limit of {most:,} {what}. Keep only those that you need."
        )
