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
from tbwiv_core.fits.subjects import effect_variances
from tbwiv_core.model.hazard.term import Feature
from tbwiv_core.wording.findings import ratio_text

_VARIABILITY = {Feature.ROOT: "Curvature", Feature.NOISE: "Scatter"}


def results_table(fit: Fit) -> pd.DataFrame:
    """Return the unrounded posterior table, with each parameter's description and hazard ratio."""
    ratios = fit.hazard_ratios.set_axis(["hazard_ratio", "hr_lower", "hr_upper"], axis=1)
    table = fit.parameters.join(ratios)
    sds = {f"{name}_per_sd": sd for name, sd in fit.sds.items()}
    table["one_sd"] = [sds.get(split_cause(name)[1], math.nan) for name in table.index]
    table.insert(0, "description", [parameter_label(fit, name) for name in table.index])
    return table.reset_index()


def readable_table(fit: Fit) -> pd.DataFrame:
    """Return the posterior table with its hazard ratios, rounded and written out for the screen.

    It leaves out what the data do not inform, and an instant fit has no R-hat or ESS.
    """
    ratios = {name: ratio_text(*row) for name, row in fit.hazard_ratios.iterrows()}
    sd_notes = {
        f"{name}_per_sd": f" of {sd_text(fit, name.removeprefix('alpha_'))}" for name in fit.sds
    }
    table = pd.DataFrame(
        {
            "Parameter": parameter_label(fit, str(name)) + sd_notes.get(str(name), ""),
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
    """Return the variances of the random effects, rounded and written out."""
    return pd.DataFrame(
        {
            "Random effect": name,
            "Variance": three_digits(row["mean"]),
            "95% interval": f"{three_digits(row['lower'])} to {three_digits(row['upper'])}",
        }
        for name, row in effect_variances(fit).iterrows()
    )


def checks_table(checks: Checks) -> pd.DataFrame:
    """Return the instant engine's checks of its approximation, and whether each was passed."""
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
    """Return the tests of proportional hazards, rounded. The event is named if several compete."""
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
    """Return the fits' LOOICs and their differences, rounded, with the lowest first."""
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
    """Return each fit's hazard ratios per SD, for the level and for any variability.

    ``labels`` has the fits' names, by id. A column that no fit fills is left out.
    """

    def row(fit: Fit) -> dict[str, str]:
        cells = {"Model": labels[fit.id], "Level": "", "Curvature": "", "Scatter": ""}
        for name, term in fit.model.terms.items():
            column = "Level" if name == "level" else _VARIABILITY.get(term.feature)
            if column:
                parameter = f"alpha_{name}_per_sd"
                ratio = fit.hazard_ratios.loc[[parameter]].to_numpy()[0]
                cells[column] = ratio_text(*ratio) if fit.is_estimated(parameter) else "no estimate"
        return cells

    table = pd.DataFrame(map(row, fits))
    return table.loc[:, (table != "").any()]


def left_out_table(left_out: Mapping[str, list[str]]) -> pd.DataFrame:
    """Return a row for each subject who was not scored at a landmark, from their ids by reason."""
    rows = [(subject_id, reason) for reason, ids in left_out.items() for subject_id in ids]
    return pd.DataFrame(rows, columns=["id", "at_the_landmark"])
