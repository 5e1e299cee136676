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
    """The largest family of three or more numeric columns whose names differ only in numbers."""
    families = defaultdict(list)
    for name in table.columns:
        if re.search(r"\d", name):
            families[re.sub(_NUMBER, "#", name)].append(name)
    for family in sorted(families.values(), key=len, reverse=True):
        if len(family) >= 3 and table.is_numeric(family[0]):
            return family
    return []


def stem(headers: Sequence[str]) -> str:
    """What the headers begin with, short of a number that they would cut in two."""
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*headers, strict=False))
    return "".join(letters[0] for letters in alike).rstrip("0123456789")


def marker_name(headers: Sequence[str]) -> str:
    """``Y`` for ``Y.t0`` and ``Y.t1``."""
    words = re.split(r"[\W_]+", stem(headers))
    return words[0] or "marker"


def times_in(headers: Sequence[str]) -> dict[str, float | None]:
    """Each header's number. None if it has none, and for all if units differ, as 6m and 1y do."""
    start = len(stem(headers))
    found = {name: re.match(f"({_NUMBER})(.*)", name[start:]) for name in headers}
    alike = len({match[2] for match in found.values() if match}) == 1
    return {
        name: float(match[1].replace(",", ".")) if match and alike else None
        for name, match in found.items()
    }


def visit_columns(table: Table, items: Sequence[str]) -> dict[str, float]:
    """From names, patterns such as ``Y.t*``, and ``NAME=TIME``."""
    stated: dict[str, float | None] = {}
    for item in items:
        name, _, time = item.rpartition("=")
        if item not in table.columns and name and re.fullmatch(_NUMBER, time):
            stated[name] = float(time)
        else:
            matches = [column for column in table.columns if fnmatchcase(column, item)]
            stated |= dict.fromkeys([item] if item in table.columns else matches or [item])
    for name in stated:
        table.text(name)
    read = times_in([name for name, time in stated.items() if time is None])
    times = {name: read[name] if time is None else time for name, time in stated.items()}
    if unknown := [name for name, time in times.items() if time is None]:
        raise InputError(
            f"Cannot read a time from {a_few(map(repr, unknown))}. Write each as NAME=TIME."
        )
    return {name: time for name, time in times.items() if time is not None}
