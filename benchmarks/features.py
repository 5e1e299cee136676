"""What competing events and the like cost: ``python -m benchmarks.features``.

It is Case 1, under FPCA with current curvature. The gradients take turns, so that a busy spell
slows all alike.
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
from tbwiv_core.engines.sampling import AUTOMATIC, ENGINES, INSTANT
from tbwiv_core.model.design import Design
from tbwiv_core.model.joint import JointModel

_TURNS = 20
_VARIANTS: dict[str, dict[str, Any]] = {
    "None": {},
    "A competing event": {"event": "status", "event_values": "1", "competing": "2"},
    "Four competing events": {"event": "cause", "event_values": "1", "competing": list("2345")},
    "A trend by arm": {"trend_by": "w"},
    "Four strata": {"strata": "site"},
    "Twenty strata": {"strata": "ward"},
    "A covariate that changes once": {"varying_covariates": "treated"},
    "One that changes at every visit": {"varying_covariates": "dose"},
}


def cohorts() -> list[tbwiv.Cohort]:
    study, rng = tbwiv.simulate(1, n=size.subjects(500, toy=100)), np.random.default_rng(0)
    ids, visits = study.subjects["id"], study.visits
    event = study.subjects["event"]
    subjects = study.subjects.assign(
        status=np.where(event, np.where(ids % 3, 1, 2), 0),
        cause=np.where(event, 1 + ids % 5, 0),
        site=ids % 4,
        ward=ids % 20,
    )
    starts = rng.uniform(0, 6, len(ids))[visits["id"] - 1]
    visits = visits.assign(treated=1 * (visits["time"] > starts), dose=rng.random(len(visits)))
    return [
        tbwiv.load_cohort(visits, replace(study.columns, **roles), subjects=subjects)
        for roles in size.few(_VARIANTS.values())
    ]


def gradient_seconds(studies: list[tbwiv.Cohort], spec: tbwiv.ModelSpec) -> list[float]:
    densities = [density_of(Design.of(each, JointModel.of(each, spec))) for each in studies]

    def best(density: Any) -> float:
        point = np.full(density.size, 0.1)
        return min(timeit.repeat(lambda: density(point), number=1, repeat=10))

    return list(np.median([list(map(best, densities)) for _ in size.few(range(_TURNS))], axis=0))


def costs() -> Rows:
    """Each time is over that of the first row, which has its seconds."""
    spec, studies = tbwiv.ModelSpec(approach="fpca"), cohorts()
    tbwiv.fit(studies[0].only(np.arange(100)), spec, INSTANT)  # to compile and import
    gradients = gradient_seconds(studies, spec)
    fits = [tbwiv.fit(study, spec, AUTOMATIC) for study in studies]
    yield ["With", "A gradient", "An automatic fit", "Answered by", "Ranked"]
    for name, gradient, fit in zip(_VARIANTS, gradients, fits, strict=False):
        times = [f"{gradient / gradients[0]:.1f}×", f"{fit.seconds / fits[0].seconds:.1f}×"]
        if fit is fits[0]:
            times = [f"{1000 * gradient:.2g} ms", f"{fit.seconds:.2g} s"]
        yield [name, *times, ENGINES[fit.engine], "No" if fit.is_doubtful else "Yes"]


@click.command(help=__doc__)
def main() -> None:
    print_table(costs())


if __name__ == "__main__":
    main()
