"""Answers each question on standard input, for ``release.py``, with whichever package it finds."""

import json
import sys
import timeit
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

import tbwiv_core as tbwiv
from tbwiv_core.engines.kernels.compiled import Density
from tbwiv_core.engines.kernels.coordinates import plain_coordinates
from tbwiv_core.engines.kernels.packed_data import pack
from tbwiv_core.engines.kernels.smre_transform import transform_for
from tbwiv_core.model.design import Design
from tbwiv_core.model.joint import JointModel
from tbwiv_core.simulation.traps import simulate_trap


def density_of(design: Design) -> Density:
    return Density(packed := pack(design), plain_coordinates(packed, transform_for(design)))


@cache
def _prepared(case: int, approach: str, wiv: str, baseline: str, noise: str) -> tuple[Any, Any]:
    cohort = tbwiv.simulate(case).cohort()
    if noise == "learned" and not hasattr(JointModel, "learned"):
        noise = "subject"
    spec = tbwiv.ModelSpec(approach=approach, wiv=wiv, window=1, baseline=baseline, noise=noise)
    density = density_of(Design.of(cohort, JointModel.of(cohort, spec)))
    return density, 0.1 * np.random.default_rng(0).standard_normal(density.size)


def _gradient(*model: Any) -> list[float]:
    """Its seconds, and the log density, at one point."""
    density, point = _prepared(*model)
    return [min(timeit.repeat(lambda: density(point), number=1, repeat=20)), density(point)[0]]


def _verdict(subjects: int) -> list[float]:
    """Its seconds, on so many subjects of the ``scatter`` trap, or with 0 on PBC."""
    if subjects:
        return [tbwiv.verdict(simulate_trap("scatter", n=subjects).cohort()).seconds]
    examples = find_spec("tbwiv_core.simulation.examples") or find_spec("tbwiv_core.examples")
    assert examples, "This release keeps its examples somewhere else."
    visits, outcomes, columns = import_module(examples.name).pbc()
    return [tbwiv.verdict(tbwiv.load_cohort(visits, columns, subjects=outcomes)).seconds]


if __name__ == "__main__":
    for work, *arguments in map(json.loads, sys.stdin):
        answer = _gradient(*arguments) if work == "gradient" else _verdict(*arguments)
        print(json.dumps(answer), flush=True)
