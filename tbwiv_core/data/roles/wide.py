"""Tables with one column for each visit, whose headers hold the times."""

import re
from collections import defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase
from itertools import takewhile

from tbwiv_core.common.errors import InputError
from tbwiv_core.common.text import a_few
from tbwiv_core.data.reading.table import Table

_NUMBER = r"-?\d+(?:[.,]\d+)?"


def likely_visit_columns(table: Table) -> list[str]:
    """Return the largest family of three or more numeric columns named alike but for numbers."""
    families = defaultdict(list)
    for name in table.columns:
        if re.search(r"\d", name):
            families[re.sub(_NUMBER, "#", name)].append(name)
    for family in sorted(families.values(), key=len, reverse=True):
        if len(family) >= 3 and table.is_numeric(family[0]):
            return family
    return []


def _common_prefix(headers: Sequence[str]) -> str:
    """Return what all the headers begin with, short of a number that it would cut in two."""
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*headers, strict=False))
    return "".join(letters[0] for letters in alike).rstrip("0123456789")


def marker_name(headers: Sequence[str]) -> str:
    """Return the marker's name from its headers: ``Y`` for ``Y.t0`` and ``Y.t1``."""
    words = re.split(r"[\W_]+", _common_prefix(headers))
    return words[0] or "marker"


def times_in(headers: Sequence[str]) -> dict[str, float | None]:
    """Return the time in each header, or None for a header with no number.

    Every time is None if the units differ, as those of 6m and 1y do.
    """
    start = len(_common_prefix(headers))
    matches = {name: re.match(f"({_NUMBER})(.*)", name[start:]) for name in headers}
    has_one_unit = len({match[2] for match in matches.values() if match}) == 1
    return {
        name: float(match[1].replace(",", ".")) if match and has_one_unit else None
        for name, match in matches.items()
    }


def visit_columns(table: Table, items: Sequence[str]) -> dict[str, float]:
    """Return each visit's column with its time, from names, ``Y.t*`` patterns and ``NAME=TIME``."""
    stated: dict[str, float | None] = {}
    for item in items:
        name, _, time = item.rpartition("=")
        if item not in table.columns and name and re.fullmatch(_NUMBER, time):
            stated[name] = float(time)
        elif item in table.columns:
            stated[item] = None
        else:
            matches = [column for column in table.columns if fnmatchcase(column, item)]
            stated |= dict.fromkeys(matches or [item])
    for name in stated:
        table.text(name)  # which refuses a column that the table lacks
    in_headers = times_in([name for name, time in stated.items() if time is None])
    times = {name: in_headers[name] if time is None else time for name, time in stated.items()}
    if unknown := [name for name, time in times.items() if time is None]:
        raise InputError(
            f"Cannot read a time from {a_few(map(repr, unknown))}. Write each as NAME=TIME."
        )
    return {name: time for name, time in times.items() if time is not None}
