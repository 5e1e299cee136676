"""How often the comparison concludes that curvature helps.

``python -m benchmarks.conclusion DATA RECORDS``

It should in the paper's Case 1, and should not where real readings are given a placebo outcome.
Each table is kept in the file RECORDS, so a stopped run can go on.
"""

from functools import partial
from pathlib import Path
from typing import Any

import click
import pandas as pd

import tbwiv_core as tbwiv
from benchmarks import size
from benchmarks.paper_studies import study
from benchmarks.records import Key, recorded
from benchmarks.tables import Rows, print_table
from tbwiv_core.verdicts.placebo import with_placebo_outcome

_CASE = "Case 1"
_PLACEBO_STUDIES = ("pbc2", "lung_fev", "cml_wbc", "colorectal", "icu_sofa", "prothro")
_BUDGET = 3000.0  # seconds. An unfinished model could not be a false finding, so none should be.


def _measure(data: Path, key: Key) -> dict[str, Any]:
    """Fit one table of the paper's models, and return what it concluded."""
    name, seed = key
    if name == _CASE:
        subjects = size.sized(1000, 100)
        cohort = tbwiv.simulate(1, wiv="cumulative", n=subjects, seed=seed).cohort()
    else:
        cohort = with_placebo_outcome(study(name, data), seed)
    result = tbwiv.paper(cohort, budget=size.sized(_BUDGET, 2.0), cores=1)
    gains = result.gains
    return {
        "helps": result.helps,
        "compared": int(gains["gain"].count()),
        "unfinished": int((result.fits["state"] == "unfinished").sum()),
        "largest_z": (gains["gain"] / gains["se"]).max(),
        "largest_gain": gains["gain"].max(),
        "seconds": result.seconds,
    }


def _by_study(records: pd.DataFrame) -> Rows:
    """Tabulate how often each study's tables said that curvature helps."""
    yield ["Study", "Says that it helps", "Gains compared", "Unfinished", "Largest z of each"]
    for name, tables in records.groupby("scenario", sort=False):
        yield [
            str(name),
            f"{tables['helps'].sum()} of {len(tables)}",
            str(tables["compared"].sum()),
            str(tables["unfinished"].sum()),
            ", ".join(f"{z:.1f}" for z in tables["largest_z"]),
        ]


@click.command(help=__doc__)
@click.argument("data", type=click.Path(path_type=Path))
@click.argument("records", type=click.Path(path_type=Path))
def main(data: Path, records: Path) -> None:
    keys = [(_CASE, seed) for seed in size.few(range(1, 11))]
    for name in size.few(_PLACEBO_STUDIES):
        keys += [(name, seed) for seed in size.few(range(1, 6))]
    print_table(_by_study(recorded(records, partial(_measure, data), keys)))


if __name__ == "__main__":
    main()
