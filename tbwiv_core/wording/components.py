"""What an FPCA shows, in words. ``kept`` is how many components a PVE keeps."""

import pandas as pd

from tbwiv_core.basis.fpca import Fpca, curvature_shares
from tbwiv_core.common.numerals import three_digits
from tbwiv_core.common.text import agreeing, counted
from tbwiv_core.exploration.components import component_names, spectrum_table


def explained_by(result: Fpca, kept: int) -> str:
    """Say how much of the variance and of the curvature the kept components explain."""
    return (
        f"{counted(kept, 'component')} {agreeing(kept, 'explains', 'explain')} "
        f"{result.pve[kept - 1]:.3%} of the variance between subjects, and "
        f"{curvature_shares(result)[:kept].sum():.0%} of their curvature."
    )


def noise_comparison(result: Fpca) -> str:
    """Say how the noise's variance compares with that between subjects, averaged over time."""
    start, stop = result.mean.domain_range[0]
    between = result.eigenvalues.sum() / (stop - start)
    return (
        f"The variance between subjects averages {three_digits(between)}, and that of measurement "
        f"error is {three_digits(result.noise_variance)}."
    )


def readable_spectrum(result: Fpca, kept: int) -> pd.DataFrame:
    """Return the kept components' eigenvalues and shares, rounded for print."""
    table = spectrum_table(result)[:kept]
    return pd.DataFrame(
        {
            "Component": component_names(kept),
            "Eigenvalue": table["eigenvalue"].map(three_digits),
            "Cumulative PVE": table["pve"].map("{:.3%}".format),
            "Share of curvature": table["curvature_share"].map("{:.1%}".format),
        }
    )
