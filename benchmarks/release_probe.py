"""For each model named on standard input, a gradient's seconds and the log density at one point.

``release.py`` runs it against today's package and against a release's, whose modules have moved.
"""

import json
import sys
import timeit
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

import tbwiv_core as tbwiv
from tbwiv_core.model.design import Design
from tbwiv_core.model.joint import JointModel


def density_of(design: Design) -> Any:
    if hasattr(design.model, "terms"):
        place = "engines.kernels"
        names = "packed_data.pack coordinates.plain_coordinates smre_transform.transform_for"
    else:
        place = "engines.builtin.kernels"
        names = "problem.problem_of chart.plain_chart bend.bend_for"
    pack, plain, transform, density = (
        getattr(import_module(f"tbwiv_core.{place}.{module}"), name)
        for module, name in (each.split(".") for each in [*names.split(), "compiled.Density"])
    )
    return density(packed := pack(design), plain(packed, transform(design)))


@cache
def _prepared(case: int, approach: str, wiv: str, baseline: str) -> tuple[Any, Any]:
    cohort = tbwiv.simulate(case).cohort()
    spec = tbwiv.ModelSpec(approach=approach, wiv=wiv, window=1, baseline=baseline)
    density = density_of(Design.of(cohort, JointModel.of(cohort, spec)))
    return density, 0.1 * np.random.default_rng(0).standard_normal(density.size)


def _answer(line: str) -> list[float]:
    density, point = _prepared(*json.loads(line))
    return [min(timeit.repeat(lambda: density(point), number=1, repeat=20)), density(point)[0]]


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(_answer(line)), flush=True)
