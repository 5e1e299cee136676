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
from benchmarks.measures import density_of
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
    """Return the same simulated study once for each variant, in their order."""
    study = tbwiv.simulate(1, n=size.subjects(500, toy=100))
    rng = np.random.default_rng(0)
    ids = study.subjects["id"]
    visits = study.visits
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
    """Return the time of one gradient for each cohort, as a median over the turns."""
    densities = [density_of(Design.of(cohort, JointModel.of(cohort, spec))) for cohort in studies]

    def best(density: Any) -> float:
        point = np.full(density.size, 0.1)
        return min(timeit.repeat(lambda: density(point), number=1, repeat=10))

    return list(np.median([list(map(best, densities)) for _ in size.few(range(_TURNS))], axis=0))


def costs() -> Rows:
    """Tabulate the first variant's times, and every other's as a multiple of them."""
    spec = tbwiv.ModelSpec(approach="fpca")
    studies = cohorts()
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
