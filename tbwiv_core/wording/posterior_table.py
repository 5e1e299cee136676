"""The posteriors of several models side by side, as in the paper's Table 4."""

from collections.abc import Sequence
from itertools import groupby

import pandas as pd

from tbwiv_core.common.numerals import as_precise_as
from tbwiv_core.common.text import capitalised
from tbwiv_core.fits.comparison import in_table_order
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.labels import parameter_label
from tbwiv_core.fits.names import distinct_labels
from tbwiv_core.fits.posterior import split_cause

POSTERIOR_NOTE = (
    "Posterior mean (95% interval). α and γ are log hazard ratios. Compare α₂ between models only "
    "per SD."
)
_MOST_COLUMNS = 6  # of models, which is what a page or a narrow screen has room for
_LONGITUDINAL = "Longitudinal"
_SURVIVAL = "Survival"


def posterior_numbers(fits: Sequence[Fit]) -> pd.DataFrame:
    """Return the unrounded figures, with one row for each parameter of each model."""
    labels = distinct_labels(fits)
    rows = []
    for fit in in_table_order(fits):
        for name in _shown_parameters(fit):
            figures = fit.parameters.loc[[name], ["mean", "sd", "lower", "upper"]].iloc[0]
            submodel, description = _submodel_and_description(fit, name)
            row = {"model": labels[fit.id], "submodel": submodel, "parameter": name}
            rows.append(row | {"description": description} | dict(figures))
    return pd.DataFrame(rows)


def posterior_panels(fits: Sequence[Fit]) -> list[pd.DataFrame]:
    """Return the table as text, in as few panels as will fit a page.

    Models with one definition of variability stay together, if they fit in one panel.
    """
    panels: list[list[Fit]] = []
    for _, alike in groupby(in_table_order(fits), lambda fit: fit.spec.wiv_label):
        group = list(alike)
        if panels and len(panels[-1]) + len(group) <= _MOST_COLUMNS:
            panels[-1] += group
            continue
        starts = range(0, len(group), _MOST_COLUMNS)
        panels += [group[start : start + _MOST_COLUMNS] for start in starts]
    numbers = posterior_numbers(fits)
    labels = distinct_labels(fits)
    return [_panel(numbers, [labels[fit.id] for fit in panel]) for panel in panels]


def _panel(numbers: pd.DataFrame, models: list[str]) -> pd.DataFrame:
    """Return each submodel's heading, and under it an indented row for each of its parameters."""
    numbers = numbers[numbers["model"].isin(models)]
    rows = []
    for submodel, submodel_rows in numbers.groupby("submodel", sort=False):
        rows.append({"Parameter": str(submodel)})
        for description, parameter_rows in submodel_rows.groupby("description", sort=False):
            cells = {row["model"]: _cell(row) for _, row in parameter_rows.iterrows()}
            rows.append({"Parameter": f"  {description}"} | cells)
    return pd.DataFrame(rows, columns=["Parameter", *models]).fillna("")


def _cell(row: pd.Series) -> str:
    """Return ``mean (lower, upper)``, with as many digits as the SD warrants."""
    mean = as_precise_as(row["mean"], row["sd"])
    lower = as_precise_as(row["lower"], row["sd"])
    upper = as_precise_as(row["upper"], row["sd"])
    return f"{mean} ({lower}, {upper})"


def _shown_parameters(fit: Fit) -> list[str]:
    """Return the paper's parameters in the paper's order, and variability's per SD too."""
    kinds = ("beta", "sigma2", "scale_", "gamma", "alpha_")

    def order(name: str) -> tuple[bool, int]:
        cause, within_cause = split_cause(name)
        is_of_kind = [within_cause.startswith(kind) for kind in kinds]
        return bool(cause), is_of_kind.index(True)

    names = [name for name in fit.parameters.index if not name.endswith("alpha_level_per_sd")]
    return sorted(filter(fit.is_estimated, names), key=order)


def _submodel_and_description(fit: Fit, name: str) -> tuple[str, str]:
    """Return the parameter's submodel, and a description that other models' will share."""
    labels = fit.cohort.labels
    cause, name = split_cause(name)
    if not name.startswith(("alpha_", "gamma")):
        return _LONGITUDINAL, parameter_label(fit, name).replace(f", on {labels.marker} (", " (")
    description = parameter_label(fit, name).replace(", on the hazard (", " (")
    if name.startswith("alpha_wiv"):  # the column names its definition
        description = description.replace(f" ({fit.spec.wiv_label})", "")
    submodel = f"{capitalised(labels.competing(cause))} (competing)" if cause else _SURVIVAL
    return submodel, description
