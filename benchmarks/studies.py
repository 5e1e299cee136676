"""The studies on which the project is measured. docs/development.md says where to get them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import tbwiv_core as tbwiv

# File stem: id, time, marker, follow-up, event, the covariate and its reference level.
ROLES = {
    "pbc2": ("id", "year", "serBilir", "years", "status2", "drug", "placebo"),
    "aids": ("patient", "obstime", "CD4", "Time", "death", "drug", "ddC"),
    "prothro": ("id", "time", "pro", "Time", "death", "treat", "placebo"),
}

# JMbayes2 0.6-5: posterior mean and SD of α₁, of the covariate on the hazard, and of σ.
JMBAYES2 = {
    "pbc2": ((1.242, 0.097), (0.049, 0.229), (0.3474, 0.0066)),
    "aids": ((-0.2845, 0.035), (0.340, 0.197), (1.746, 0.049)),
    "prothro": ((-0.0417, 0.0039), (-0.206, 0.159), (17.23, 0.26)),
}

# The same for further models of pbc2: each one's settings, further roles and parameters. JMbayes2's
# SDs for the drug on a hazard are 0.20 or more.
JMBAYES2_TERMS: dict[
    str, tuple[tbwiv.ModelSpec, dict[str, Any], dict[str, tuple[float, float]]]
] = {
    "Level and slope": (
        tbwiv.ModelSpec(approach="linear", terms=("slope",)),
        {},
        {"alpha_level": (0.975, 0.123), "alpha_slope": (3.51, 1.13)},
    ),
    "Running mean alone": (
        tbwiv.ModelSpec(approach="linear", terms=("area",), level=False),
        {},
        {"alpha_area": (1.393, 0.108)},
    ),
    "Competing risks": (
        tbwiv.ModelSpec(approach="linear"),
        {"event": "status", "event_values": ("dead",), "competing": ("transplanted",)},
        {
            "alpha_level": (1.243, 0.096),
            "gamma[drug=D-penicil]": (0.06, 0.2),
            "transplanted:alpha_level": (1.239, 0.197),
            "transplanted:gamma[drug=D-penicil]": (-0.40, 0.2),
        },
    ),
    "Trend by drug": (
        tbwiv.ModelSpec(approach="linear"),
        {"trend_by": ("drug",)},
        {"alpha_level": (1.225, 0.096), "beta[drug=D-penicil:time]": (-0.0022, 0.0253)},
    ),
}


def real_study(name: str, folder: Path, **roles: Any) -> tbwiv.Cohort:
    """Read this study with the covariate that JMbayes2's model has, and any further roles."""
    id, time, marker, followup, event, covariate, reference = ROLES[name]
    columns = tbwiv.Columns(
        id=id,
        time=time,
        marker=marker,
        followup=followup,
        event=event,
        log=name == "pbc2",
        covariates=(covariate,),
        references={covariate: reference},
    )
    return tbwiv.load_cohort(folder / f"{name}.csv", replace(columns, **roles))
