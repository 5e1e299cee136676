"""Bias and coverage with their Monte Carlo errors, beside the paper's figures."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from tbwiv_core.common.codes import Caution, Failure, Note
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import a_few, counted
from tbwiv_core.model.revisions import FIRST_REVISION, faults
from tbwiv_core.simulation.replicates.fitting import Record
from tbwiv_core.simulation.replicates.grid import MODEL_LABELS, PlannedFit

SETTING = ["case", "wiv", "null"]
_PAPER = Path(__file__).with_name("paper.csv")  # Chen et al., Tables 1 to 3 and S1


def estimates_table(records: Sequence[Record]) -> pd.DataFrame:
    """Return a row for each parameter of each fit that gave a result."""
    return pd.DataFrame(
        {name: record["trial"][name] for name in (*SETTING, "model", "replicate")}
        | {"seed": record["seed"], "parameter": parameter, **estimate}
        | {name: record[name] for name in ("looic", "converged", "divergences")}
        for record in records
        for parameter, estimate in record.get("parameters", {}).items()
    )


def summarise(estimates: pd.DataFrame) -> pd.DataFrame:
    """Return each setting's, model's and parameter's bias and coverage, beside the paper's.

    Every fit counts, converged or not, because leaving some out would select the easy replicates.
    """
    scored = estimates.assign(
        error=estimates["mean"] - estimates["true"],
        covered=estimates["true"].between(estimates["lower"], estimates["upper"]),
    )
    table = scored.groupby([*SETTING, "model", "parameter"], sort=False).agg(
        true=("true", "first"),
        replicates=("error", "size"),
        converged=("converged", "sum"),
        median_ess=("ess", "median"),
        bias=("error", "mean"),
        bias_se=("error", "sem"),
        coverage=("covered", "mean"),
    )
    share = table["coverage"]
    table["coverage_se"] = np.sqrt(share * (1 - share) / table["replicates"])
    return table.reset_index().merge(pd.read_csv(_PAPER), how="left")


def readable_summary(summary: pd.DataFrame) -> pd.DataFrame:
    """Return the summary rounded and written out, with Monte Carlo errors in brackets."""

    def written(row: pd.Series) -> dict[str, object]:
        digits = 3 if abs(row["true"]) < 4 else 2
        in_paper = pd.notna(row["paper_bias"])
        error = f" ({row['bias_se']:.{digits}f})" if row["replicates"] > 1 else ""
        coverage = f"{row['coverage']:.0%}"
        if row["coverage_se"]:
            coverage += f" ({100 * row['coverage_se']:.0f})"
        return {
            "Case": row["case"],
            "WIV": row["wiv"],
            "Approach": MODEL_LABELS[row["model"]],
            "Parameter": row["parameter"],
            "True": f"{row['true']:g}",
            "Bias": f"{row['bias']:+.{digits}f}{error}",
            "Paper's bias": f"{row['paper_bias']:+.2f}" if in_paper else "",
            "Coverage": coverage,
            "Paper's coverage": f"{row['paper_coverage']:.0%}" if in_paper else "",
            "Converged": f"{row['converged']} of {row['replicates']}",
        }

    return pd.DataFrame(written(row) for _, row in summary.iterrows())


def looic_gaps(estimates: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Return each fit's LOOIC less a reference on the same replicate, and that reference's name.

    The reference is the true model's LOOIC if it was fitted, and otherwise the models' average.
    """
    fits = estimates.drop_duplicates([*SETTING, "replicate", "model"])
    is_true_model = fits["model"] == "true"
    if is_true_model.any():
        references = fits["looic"].where(is_true_model)
        reference_name = "the true model's"
    else:
        references = fits["looic"]
        reference_name = "the replicate's average"
    by_replicate = references.groupby([fits[name] for name in (*SETTING, "replicate")])
    gaps = fits[[*SETTING, "model"]].assign(gap=fits["looic"] - by_replicate.transform("mean"))
    return gaps, reference_name


def study_notices(records: Sequence[Record]) -> list[Notice]:
    """Return what a reader of these replicates' figures should know."""
    errors = [record["error"] for record in records if "error" in record]
    unconverged = sum(not record.get("converged", True) for record in records)
    outdated = sum(
        bool(faults(PlannedFit(**record["trial"]).spec, record.get("revision", FIRST_REVISION)))
        for record in records
    )
    notices = []
    if outdated:
        fact = f"{counted(outdated, 'fit')} came from an earlier revision of the models."
        notices.append(Notice(Caution.EARLIER_REVISION, fact, "Run the study again."))
    if errors:
        fact = f"{counted(len(errors), 'fit')} gave no result: {a_few(dict.fromkeys(errors), 2)}"
        notices.append(Notice(Failure.NO_ESTIMATE, fact))
    if unconverged:
        fact = (
            f"{counted(unconverged, 'fit')} of {len(records):,} fell short of the checks for "
            "convergence, or of the instant engine's. They are counted all the same."
        )
        notices.append(Notice(Caution.NOT_CONVERGED, fact))
    if any(record["trial"]["case"] == 3 for record in records):
        fact = (
            "Case 3 is only like the paper's, whose trajectories are not published, so the figures "
            "need not agree."
        )
        notices.append(Notice(Note.UNLIKE_THE_PAPER, fact))
    if any(record["trial"]["n"] != 1000 for record in records):
        notices.append(Notice(Note.UNLIKE_THE_PAPER, "The paper's figures are for 1000 subjects."))
    return notices
