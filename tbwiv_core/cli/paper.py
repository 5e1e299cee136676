"""The command that fits and compares the paper's 13 models."""

from typing import Any

import click

from tbwiv_core.cautions.of_data import data_warnings
from tbwiv_core.cli.data_options import cohort_from, data_options, with_flags
from tbwiv_core.cli.options import json_option
from tbwiv_core.cli.output import notify, progress_bar, show
from tbwiv_core.cli.saving import saved_dataset
from tbwiv_core.fits.entries import Ending
from tbwiv_core.paper_comparison.table import PaperComparison
from tbwiv_core.wording.ranking import LOOIC_LIMITS
from tbwiv_core.workspace.public import Workspace

_PRINTED_COLUMNS = ["id", "model", "looic", "difference", "difference_se", "state"]


@click.command()
@data_options
@click.option(
    "--window",
    type=float,
    help="That of windowed curvature, in the data's time unit. [default: to suit the visits]",
)
@click.option("--seed", type=int, default=1, show_default=True)
@click.option(
    "--budget",
    type=float,
    metavar="SECONDS",
    help="After it, a model is left unfinished. [default: 300, and more for over 1500 subjects]",
)
@json_option
def paper(
    window: float | None, seed: int, budget: float | None, as_json: bool, **options: Any
) -> None:
    """Fit and compare the 13 models of the paper's section 5, and save them.

    Run it again to go on with any that are unfinished.
    """
    cohort = cohort_from(options)
    saved_dataset(cohort, options)
    warnings = data_warnings(cohort)
    notify(with_flags(warnings))
    with progress_bar() as progress:
        result = Workspace().paper(
            cohort, window=window, seed=seed, budget=budget, progress=progress
        )
    if as_json:
        show(_comparison_json(result) | {"notices": list(map(str, [*cohort.notices, *warnings]))})
    else:
        show(_comparison_text(result))


def _comparison_json(result: PaperComparison) -> dict[str, Any]:
    """Return what ``paper --json`` prints, apart from the notices."""
    rows = result.fits.to_dict("records")
    for row in rows:
        row["parameters"] = {}
        if row["ranked"]:
            row["parameters"] = result.fit(row["approach"], row["wiv"]).parameters.to_dict("index")
    return {
        "fits": rows,
        "gains": result.gains.to_dict("records"),
        "finding": result.finding,
        "helps": result.helps,
        "seconds": result.seconds,
    }


def _comparison_text(result: PaperComparison) -> str:
    """Return what ``paper`` prints: the table, why any model is not ranked, and the conclusion."""
    fits = result.fits
    not_ranked = fits[~fits["ranked"]]
    reasons = [f"{model}: {why}" for model, why in not_ranked[["model", "why"]].to_numpy()]
    if (fits["state"] == Ending.UNFINISHED).any():
        reasons.append("Run the same command again to go on with the unfinished ones.")
    table = fits[_PRINTED_COLUMNS].to_string(index=False, float_format="{:.1f}".format, na_rep="")
    parts = [table, "\n".join(reasons), result.finding, LOOIC_LIMITS]
    return "\n\n".join(filter(None, parts))
