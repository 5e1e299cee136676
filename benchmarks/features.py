"""What competing events and the like cost: ``python -m benchmarks.features``.

It is Case 1 with current curvature. The variants take turns, so that a busy spell slows all alike.
"""

import timeit
from dataclasses import replace
from typing import Any

import click
import numpy as np

import tbwiv_core as tbwiv
from benchmarks import size
from benchmarks.release_probe import density_of
from benchmarks.tables import Rows, print_table
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.model.design import Design
from tbwiv_core.model.joint import JointModel

_TURNS = 20
_VARIANTS: dict[str, dict[str, Any]] = {
    "None": {},
    "A competing event": {"event": "status", "event_values": "1", "competing": "2"},
    "A trend by arm": {"trend_by": "w"},
    "Four strata": {"strata": "site"},
    "A covariate that changes once": {"varying_covariates": "treated"},
    "One that changes at every visit": {"varying_covariates": "dose"},
}


def cohorts() -> list[tbwiv.Cohort]:
    study, rng = tbwiv.simulate(1, n=size.subjects(toy=100)), np.random.default_rng(0)
    ids, visits = study.subjects["id"], study.visits
    subjects = study.subjects.assign(
        status=study.subjects["event"] * (1 + (ids % 3 == 0)), site=ids % 4
    )
    starts = rng.uniform(0, 6, len(ids))[visits["id"] - 1]
    visits = visits.assign(treated=1 * (visits["time"] > starts), dose=rng.random(len(visits)))
    return [
        tbwiv.load_cohort(visits, replace(study.columns, **roles), subjects=subjects)
        for roles in _VARIANTS.values()
    ]


def gradient_seconds(studies: list[tbwiv.Cohort], spec: tbwiv.ModelSpec) -> list[float]:
    densities = [density_of(Design.of(each, JointModel.of(each, spec))) for each in studies]

    def best(density: Any) -> float:
        point = np.full(density.size, 0.1)
        return min(timeit.repeat(lambda: density(point), number=1, repeat=10))

    return list(np.median([list(map(best, densities)) for _ in size.few(range(_TURNS))], axis=0))


def costs() -> Rows:
    specs = [tbwiv.ModelSpec(approach=name) for name in size.few(("learned", "pspline"))]
    yield ["With", *(f"{what}, {s.approach}" for s in specs for what in ("Gradient", "Instant"))]
    studies, columns = cohorts(), []
    tbwiv.fit(studies[0].only(np.arange(100)), specs[0], INSTANT)
    for spec in specs:
        fits = [tbwiv.fit(each, spec, INSTANT).seconds for each in studies]
        columns += [gradient_seconds(studies, spec), fits]
    for row, name in enumerate(_VARIANTS):
        yield [
            name,
            *(f"{own[row] / own[0]:.2f}×" if row else f"{own[0]:.2g} s" for own in columns),
        ]


@click.command(help=__doc__)
def main() -> None:
    print_table(costs())


if __name__ == "__main__":
    main()
