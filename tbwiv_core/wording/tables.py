"""Results as tables for people to read."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from tbwiv_core.common.numerals import as_precise_as, three_digits
from tbwiv_core.engines.checks import Checks
from tbwiv_core.fits.comparison import compare
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.labels import labelled_tests, parameter_label, sd_text
from tbwiv_core.fits.names import distinct_labels
from tbwiv_core.fits.posterior import split_cause
from tbwiv_core.fits.random_effects import effect_variances
from tbwiv_core.model.hazard.term import Feature
from tbwiv_core.wording.findings import ratio_text

_VARIABILITY = {Feature.ROOT: "Curvature", Feature.NOISE: "Scatter"}


def results_table(fit: Fit) -> pd.DataFrame:
    """The posterior table with a description of each parameter, and hazard ratios."""
    ratios = fit.hazard_ratios.set_axis(["hazard_ratio", "hr_lower", "hr_upper"], axis=1)
    table = fit.parameters.join(ratios)
    sds = {f"{name}_per_sd": sd for name, sd in fit.sds.items()}
    table["one_sd"] = [sds.get(split_cause(name)[1], math.nan) for name in table.index]
    table.insert(0, "description", [parameter_label(fit, name) for name in table.index])
    return table.reset_index()


def readable_table(fit: Fit) -> pd.DataFrame:
    """The same, rounded and written out for the screen."""
    ratios = {name: ratio_text(*row) for name, row in fit.hazard_ratios.iterrows()}
    sizes = {
        f"{name}_per_sd": f" of {sd_text(fit, name.removeprefix('alpha_'))}" for name in fit.sds
    }
    table = pd.DataFrame(
        {
            "Parameter": parameter_label(fit, str(name)) + sizes.get(str(name), ""),
            "Mean": as_precise_as(row["mean"], row["sd"]),
            "SD": as_precise_as(row["sd"], row["sd"]),
            "95% interval": " to ".join(
                as_precise_as(row[end], row["sd"]) for end in ("lower", "upper")
            ),
            "P(> 0)": f"{row['p_positive']:.3f}",
            "Hazard ratio": ratios.get(name, ""),
            "R-hat": f"{row['rhat']:.3f}",
            "Bulk ESS": f"{row['ess']:.0f}",
            "Tail ESS": f"{row['ess_tail']:.0f}",
        }
        for name, row in fit.parameters.iterrows()
        if fit.is_estimated(str(name))
    )
    return table.drop(columns=["R-hat", "Bulk ESS", "Tail ESS"]) if fit.checks else table


def variances_table(fit: Fit) -> pd.DataFrame:
    """The variances of the random effects, rounded and written out."""
    return pd.DataFrame(
        {
            "Random effect": name,
            "Variance": three_digits(row["mean"]),
            "95% interval": f"{three_digits(row['lower'])} to {three_digits(row['upper'])}",
        }
        for name, row in effect_variances(fit).iterrows()
    )


def checks_table(checks: Checks) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Check": name,
            "Found": f"{value:.3f}",
            "Wanted": wanted,
            "Passed": "Yes" if passed else "No",
        }
        for name, value, wanted, passed in checks.results
    )


def proportional_table(fit: Fit) -> pd.DataFrame:
    tests = labelled_tests(fit)
    table = pd.DataFrame(
        {
            "Event": tests["cause"],
            "Term": tests["term"],
            "Trend (z)": tests["z"].map("{:+.1f}".format),
            "p": ["<0.001" if p < 0.001 else f"{p:.3f}" for p in tests["p"]],
        }
    )
    return table if fit.model.causes > 1 else table.drop(columns="Event")


def looic_table(fits: Sequence[Fit]) -> pd.DataFrame:
    titles = {
        "looic": "LOOIC",
        "looic_se": "SE",
        "difference": "Above the lowest",
        "difference_se": "SE of that",
    }
    table = compare(fits)
    rounded = table[list(titles)].map("{:.1f}".format).rename(columns=titles)
    rounded.loc[~table["ranked"]] = ["not ranked", "", "", ""]
    return pd.concat([table["id"].map(distinct_labels(fits)).rename("Model"), rounded], axis=1)


def models_table(fits: Sequence[Fit], labels: Mapping[str, str]) -> pd.DataFrame:
    """A row a fit, with its ratios for the level and for any variability."""

    def row(fit: Fit) -> dict[str, str]:
        cells = {"Model": labels[fit.id], "Level": "", "Curvature": "", "Scatter": ""}
        for name, term in fit.model.terms.items():
            if column := "Level" if name == "level" else _VARIABILITY.get(term.feature):
                ratio = fit.hazard_ratios.loc[[parameter := f"alpha_{name}_per_sd"]].to_numpy()[0]
                cells[column] = ratio_text(*ratio) if fit.is_estimated(parameter) else "no estimate"
        return cells

    table = pd.DataFrame(map(row, fits))
    return table.loc[:, (table != "").any()]


def left_out_table(left_out: Mapping[str, list[str]]) -> pd.DataFrame:
    rows = [(id, reason) for reason, ids in left_out.items() for id in ids]
    return pd.DataFrame(rows, columns=["id", "at_the_landmark"])
