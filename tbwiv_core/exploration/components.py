"""The results of an FPCA as tables. ``kept`` is the number of components that the PVE keeps."""

import numpy as np
import pandas as pd

from tbwiv_core.basis.fpca import Fpca, curvature_shares, evaluate
from tbwiv_core.data.cohort.cohort import Cohort

_TIMES = 201


def component_names(count: int) -> list[str]:
    return [f"PC{number}" for number in range(1, count + 1)]


def spectrum_table(result: Fpca) -> pd.DataFrame:
    """Return each component's eigenvalue, the cumulative PVE, and its share of the curvature."""
    return pd.DataFrame(
        {
            "component": range(1, len(result.eigenvalues) + 1),
            "eigenvalue": result.eigenvalues,
            "pve": result.pve,
            "curvature_share": curvature_shares(result),
        }
    )


def scores_table(cohort: Cohort, result: Fpca, kept: int) -> pd.DataFrame:
    """Return each subject's ``id``, and its score on each kept component."""
    table = pd.DataFrame(result.scores[:, :kept], columns=component_names(kept))
    table.insert(0, "id", cohort.subjects["id"].to_numpy())
    return table


def eigenfunctions_table(result: Fpca, kept: int) -> pd.DataFrame:
    """Return the mean and each eigenfunction, on an even grid of times."""
    start, stop = result.mean.domain_range[0]
    times = np.linspace(start, stop, _TIMES)
    shapes = dict(zip(component_names(kept), evaluate(result.eigenfunctions, times), strict=False))
    return pd.DataFrame({"time": times, "mean": evaluate(result.mean, times)[0]} | shapes)
