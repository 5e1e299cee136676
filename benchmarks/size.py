"""With ``TBWIV_TOY=1``, a benchmark takes seconds. Its figures then show only that it runs."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

import tbwiv_core as tbwiv

Item = TypeVar("Item")
_STANDARD = tbwiv.Sampling()


def is_toy() -> bool:
    return bool(os.environ.get("TBWIV_TOY"))


def sized(full: Item, toy: Item) -> Item:
    """Return the full value, or the toy one if this run is a toy."""
    return toy if is_toy() else full


def subjects(full: int = 1000, toy: int = 60) -> int:
    """Return the number of subjects to simulate."""
    return sized(full, min(full, toy))


def few(items: Iterable[Item]) -> list[Item]:
    """Return all the items, or in a toy run the first alone."""
    return list(items)[: sized(None, 1)]


def brief(sampling: tbwiv.Sampling = _STANDARD) -> tbwiv.Sampling:
    """Return these settings, or in a toy run the same with very few draws."""
    return sized(sampling, replace(sampling, warmup=20, draws=50, extend=1))
