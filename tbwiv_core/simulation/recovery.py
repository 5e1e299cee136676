"""A fit of simulated data, beside what is known to be true."""

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Floats, Ints
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.labels import parameter_label
from tbwiv_core.model.curves import Curves
from tbwiv_core.simulation.saved_truth import SavedTruth, variability

_DRAWS = 100


def parameters_against_truth(fit: Fit, saved_truth: SavedTruth) -> pd.DataFrame:
    """Return each estimate that has a true value, and whether its interval covers that value.

    α₂ has a true value only under the simulated definition, or under any if it is zero.
    """
    truth = dict(saved_truth.parameters)
    if truth["alpha_wiv"] == 0:
        truth["alpha_wiv_per_sd"] = 0.0
    elif not _has_simulated_definition(fit, saved_truth):
        del truth["alpha_wiv"]
    table = fit.parameters.join(pd.Series(truth, name="true"), how="inner")
    table["covered"] = table["true"].between(table["lower"], table["upper"])
    table["parameter"] = [parameter_label(fit, name) for name in table.index]
    return table[["parameter", "true", "mean", "lower", "upper", "covered"]]


def _has_simulated_definition(fit: Fit, saved_truth: SavedTruth) -> bool:
    """Return whether the fit defines WIV exactly as the true hazard did."""
    spec = fit.spec
    if spec.lag or spec.wiv_start is not None:
        return False
    true_window = saved_truth.window if saved_truth.wiv == "window" else None
    return spec.wiv == saved_truth.wiv and spec.window == true_window


def alpha_against_truth(fit: Fit, saved_truth: SavedTruth) -> str:
    """Return a sentence on α₂ per unit beside its true value, or nothing if it has none."""
    table = parameters_against_truth(fit, saved_truth)
    if "alpha_wiv" not in table.index:
        return ""
    row = table.loc["alpha_wiv"]
    return (
        f"Per unit, α₂ is {row['mean']:.3g} (95% interval {row['lower']:.3g} to "
        f"{row['upper']:.3g}), and the truth is {row['true']:g}."
    )


def has_true_wiv(fit: Fit) -> bool:
    """Return whether the true curves can give WIV by the fit's definition."""
    return (
        fit.spec.wiv in ("current", "window", "cumulative")
        and fit.spec.wiv_start is None
        and not fit.spec.lag
    )


def true_curves(fit: Fit, saved_truth: SavedTruth, subject: int) -> pd.DataFrame:
    """Return a subject's true ``level``, ``curvature`` and ``wiv`` at each ``time`` to its exit.

    The WIV is by the fit's definition, and is left out where the true curves cannot give that.
    """
    rows = _simulated_rows(fit, np.array([subject]))
    curvature = saved_truth.curvature(rows)
    table = pd.DataFrame(
        {"time": saved_truth.grid, "level": saved_truth.level(rows)[0], "curvature": curvature[0]}
    )
    if has_true_wiv(fit):
        wiv = variability(curvature, saved_truth.grid, fit.spec.wiv, fit.spec.window or 0)
        table["wiv"] = wiv[0]
    return table[table["time"] <= fit.cohort.subjects["followup"].iloc[subject]]


def wiv_against_truth(fit: Fit, saved_truth: SavedTruth, subjects: Ints) -> pd.DataFrame:
    """Return the ``true`` WIV and its ``estimate``, halfway through each subject's time at risk."""
    halfway = fit.cohort.subjects[["entry", "followup"]].to_numpy()[subjects].mean(axis=1)
    grid = saved_truth.grid
    curvature = saved_truth.curvature(_simulated_rows(fit, subjects))
    on_grid = variability(curvature, grid, fit.spec.wiv, fit.spec.window or 0)
    true = [np.interp(time, grid, row) for time, row in zip(halfway, on_grid, strict=True)]
    return pd.DataFrame({"true": true, "estimate": _posterior_mean_wiv(fit, subjects, halfway)})


def _posterior_mean_wiv(fit: Fit, subjects: Ints, times: Floats) -> Floats:
    """Return each subject's estimated WIV at its own time, in the user's units."""
    model = fit.model
    drawn = Curves(fit.design, fit.draws.thinned(_DRAWS), subjects).curvature(model.stencils.knots)
    stencils = model.terms["wiv"].rows(model.stencils, model.scales.time(times)).toarray()
    squared = [row @ model.stencils.products(drawn[:, :, i]) for i, row in enumerate(stencils)]
    return model.unit("wiv") * np.sqrt(np.clip(squared, 0, None)).mean(axis=1)


def shrinkage(pairs: pd.DataFrame) -> float:
    """Return the slope of estimated on true WIV: 1 with no shrinkage, and 0 if all look alike."""
    return float(np.polyfit(pairs["true"], pairs["estimate"], 1)[0])


def _simulated_rows(fit: Fit, subjects: Ints) -> Ints:
    """Return these subjects' rows in the saved truth, from their ids, which count from 1."""
    return fit.cohort.subjects["id"].to_numpy()[subjects].astype(int) - 1
