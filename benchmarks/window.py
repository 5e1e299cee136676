"""Coverage under an exposure window: ``python -m benchmarks.window RECORDS``.

Readings come every two months for three years, and events for nine more. The hazard has the level
at three years, and either scatter or the curvature accumulated by then. Subjects die during the
window too, at the same rate, so those who reach its end are a selected group.
"""

import math
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

import tbwiv_core as tbwiv
from benchmarks import size
from benchmarks.records import Key, recorded
from benchmarks.tables import print_table
from tbwiv_core.simulation.families import FAMILIES, YEARS, trajectories
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.grading import Grading
from tbwiv_core.verdicts.readings import Readings
from tbwiv_core.verdicts.steps import KINDS, base_model

END, LAST_EXIT = 3.0, 12.0
_EFFECT, _LEVEL_EFFECT, _RATE = 0.4, 0.5, 0.08  # log ratios per SD, and events a year
_GRID = np.linspace(0, END, 301)


def windowed_study(kind: str, seed: int, n: int = 1000) -> tuple[tbwiv.Cohort, float]:
    """Simulate a study in which this kind matters, and return it with the true log ratio.

    That ratio is per SD among those at risk. The other kind's is 0.
    """
    rng = np.random.default_rng([seed, *kind.encode()])
    squeeze = YEARS / END
    functions, weights = trajectories(list(FAMILIES)[seed % len(FAMILIES)], n, rng)
    bends = weights @ functions(squeeze * _GRID, 2).T * squeeze**2
    terms = {
        "curvature": np.sqrt(np.trapezoid(bends**2, _GRID)),
        "scatter": 0.25 * rng.lognormal(0, 0.5, n),
        "level": weights @ functions(np.array([YEARS], float), 0)[0],
    }
    scores = {name: (values - values.mean()) / values.std() for name, values in terms.items()}
    rate = _RATE * np.exp(_EFFECT * scores[kind] + _LEVEL_EFFECT * scores["level"])
    event, censoring = rng.exponential(1 / rate), rng.uniform(6, 20, n).clip(max=LAST_EXIT)
    people = pd.DataFrame({"followup": np.minimum(event, censoring), "event": event < censoring})

    planned = np.arange(0, END, 1 / 6)
    time = (planned + rng.uniform(0, 1 / 6, (n, len(planned))) * (planned > 0)).ravel()
    id = np.repeat(np.arange(n), len(planned))
    level = np.vecdot(functions(squeeze * time, 0), weights[id])
    visits = pd.DataFrame({"id": id, "time": time, "y": rng.normal(level, terms["scatter"][id])})
    columns = tbwiv.Columns(
        id="id", time="time", marker="y", followup="followup", event="event", exposure_until=END
    )
    cohort = tbwiv.load_cohort(visits, columns, subjects=people.assign(id=range(n)))
    at_risk = [scores[kind][people["followup"] >= time].std() for time in cohort.event_times]
    return cohort, _EFFECT * float(np.mean(at_risk))


def measure(key: Key) -> dict[str, Any]:
    """Record, for both kinds, whether one study's interval covers the truth, and its error."""
    cohort, truth = windowed_study(*key, n=size.subjects(toy=300))
    evidence = Evidence(Readings(cohort).on_best_scale(), base_model("cumulative"))
    record = {}
    for kind in KINDS:
        ratio = Grading(evidence, kind).published
        true = truth if kind == key[0] else 0.0
        covers = ratio.lower < math.exp(true) < ratio.upper  # one with no estimate does not
        record[kind] = {"covers": covers, "error": math.log(ratio.ratio) - true}
    return record


@click.command(help=__doc__)
@click.argument("records", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--replicates", default=60, show_default=True)
@click.option("--first-seed", default=101, show_default=True)
def main(records: Path, replicates: int, first_seed: int) -> None:
    keys = [(kind, first_seed + number) for number in size.few(range(replicates)) for kind in KINDS]
    rows = [["What matters", "Interval of", "Covers the truth", "Bias of the log ratio"]]
    for real, studies in recorded(records, measure, keys).groupby("scenario"):
        for kind in KINDS:
            covers, error = (studies[f"{kind}.{name}"].mean() for name in ("covers", "error"))
            rows.append(
                [str(real).title(), kind, f"{covers:.0%} of {len(studies)}", f"{error:+.2f}"]
            )
    print_table(iter(rows))


if __name__ == "__main__":
    main()
