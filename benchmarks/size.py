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
    return toy if is_toy() else full


def subjects(full: int = 1000, toy: int = 60) -> int:
    return sized(full, min(full, toy))


def few(items: Iterable[Item]) -> list[Item]:
    """All of them, or as a toy the first."""
    return list(items)[: sized(None, 1)]


def brief(sampling: tbwiv.Sampling = _STANDARD) -> tbwiv.Sampling:
    return sized(sampling, replace(sampling, warmup=20, draws=50, extend=1))
