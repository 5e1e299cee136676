"""The numerical error of a verdict's limits: ``python -m benchmarks.points DATA``.

Each real study's joint models are fitted with the verdict's own points for the subjects' integrals,
and again with others.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import click
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import size
from benchmarks.real import STUDIES, real_readings
from benchmarks.tables import print_table
from tbwiv_core.verdicts.evidence import Evidence
from tbwiv_core.verdicts.grading import Grading
from tbwiv_core.verdicts.ratio import Z_95
from tbwiv_core.verdicts.readings import Readings
from tbwiv_core.verdicts.steps import ADJUSTED, ALONE, KINDS, base_model

_POINTS = (1, 11, 21)


def largest_moves(folder: Path, study: str) -> list[str]:
    """Return a study's row: for each kind, the largest move of a limit, in posterior SDs."""
    readings = Readings(real_readings(study, folder)).on_best_scale()
    row = [f"`{study}`"]
    by_points = [Evidence(readings, base_model(), points=points) for points in _POINTS]
    for kind in KINDS:
        findings = [Grading(evidence, kind) for evidence in by_points]
        ratios = [[finding.ratio(step) for step in (ALONE, ADJUSTED)] for finding in findings]
        usual, *others = np.log(ratios)[:, :, 1:]
        moves = np.abs(others - usual) / (np.diff(usual) / (2 * Z_95))
        row.append(f"{np.nanmax(moves):.2f}" if np.isfinite(moves).any() else "no estimate")
    return row


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(data: Path) -> None:
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as processes:
        rows = processes.map(partial(largest_moves, data), size.few(STUDIES))
        print_table(iter([["Study", *map(str.title, KINDS)], *rows]))


if __name__ == "__main__":
    main()
