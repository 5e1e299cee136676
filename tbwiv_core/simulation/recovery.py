"""A fit of simulated data, beside what is known to be true."""

import numpy as np
import pandas as pd

from tbwiv_core.common.arrays import Ints
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.labels import parameter_label
from tbwiv_core.model.curves import Curves
from tbwiv_core.simulation.saved_truth import SavedTruth, variability

_DRAWS = 100


def parameters_against_truth(fit: Fit, saved_truth: SavedTruth) -> pd.DataFrame:
    """α₂ has a true value only under the simulated definition, or under any if it is zero."""
    truth = dict(saved_truth.parameters)
    simulated = saved_truth.window if saved_truth.wiv == "window" else None
    if truth["alpha_wiv"] == 0:
        truth["alpha_wiv_per_sd"] = 0.0
    elif fit.spec.lag or (fit.spec.wiv, fit.spec.window, fit.spec.wiv_start) != (
        saved_truth.wiv,
        simulated,
        None,
    ):
        del truth["alpha_wiv"]
    table = fit.parameters.join(pd.Series(truth, name="true"), how="inner")
    table["covered"] = table["true"].between(table["lower"], table["upper"])
    table["parameter"] = [parameter_label(fit, name) for name in table.index]
    return table[["parameter", "true", "mean", "lower", "upper", "covered"]]


def alpha_against_truth(fit: Fit, saved_truth: SavedTruth) -> str:
    """Return a sentence on α₂ per unit, which is how its truth is given. It may have none."""
    table = parameters_against_truth(fit, saved_truth)
    if "alpha_wiv" not in table.index:
        return ""
    row = table.loc["alpha_wiv"]
    return (
        f"Per unit, α₂ is {row['mean']:.3g} (95% interval {row['lower']:.3g} to "
        f"{row['upper']:.3g}), and the truth is {row['true']:g}."
    )


def has_true_wiv(fit: Fit) -> bool:
    return (
        fit.spec.wiv in ("current", "window", "cumulative")
        and fit.spec.wiv_start is None
        and not fit.spec.lag
    )


def true_curves(fit: Fit, saved_truth: SavedTruth, subject: int) -> pd.DataFrame:
    """``level``, ``curvature`` and, where it is known, ``wiv`` by the fit's definition."""
    rows = _simulated_rows(fit, np.array([subject]))
    curvature = saved_truth.curvature(rows)
    table = pd.DataFrame(
        {"time": saved_truth.grid, "level": saved_truth.level(rows)[0], "curvature": curvature[0]}
    )
    if has_true_wiv(fit):
        table["wiv"] = variability(curvature, saved_truth.grid, fit.spec.wiv, fit.spec.window or 0)[
            0
        ]
    return table[table["time"] <= fit.cohort.subjects["followup"].iloc[subject]]


def wiv_against_truth(fit: Fit, saved_truth: SavedTruth, subjects: Ints) -> pd.DataFrame:
    """The true WIV and its posterior mean, halfway through each subject's time at risk."""
    middle = fit.cohort.subjects[["entry", "followup"]].to_numpy()[subjects].mean(axis=1)
    curvature = saved_truth.curvature(_simulated_rows(fit, subjects))
    true = variability(curvature, saved_truth.grid, fit.spec.wiv, fit.spec.window or 0)

    model, knots = fit.model, fit.model.stencils.knots
    drawn = Curves(fit.design, fit.draws.thinned(_DRAWS), subjects).curvature(knots)
    stencils = model.terms["wiv"].rows(model.stencils, model.scales.time(middle)).toarray()
    squared = [row @ model.stencils.products(drawn[:, :, i]) for i, row in enumerate(stencils)]
    return pd.DataFrame(
        {
            "true": [
                np.interp(t, saved_truth.grid, row) for t, row in zip(middle, true, strict=True)
            ],
            "estimate": model.unit("wiv") * np.sqrt(np.clip(squared, 0, None)).mean(axis=1),
        }
    )


def shrinkage(pairs: pd.DataFrame) -> float:
    """The slope of estimated on true WIV: 1 with no shrinkage, and 0 if subjects all look alike."""
    return float(np.polyfit(pairs["true"], pairs["estimate"], 1)[0])


def _simulated_rows(fit: Fit, subjects: Ints) -> Ints:
    """Simulated ids count from 1."""
    return fit.cohort.subjects["id"].to_numpy()[subjects].astype(int) - 1
