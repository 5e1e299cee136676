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
from tbwiv_core.simulation.replicates.plan import MODEL_LABELS, PlannedFit

SETTING = ["case", "wiv", "null"]
_PAPER = Path(__file__).with_name("paper.csv")  # Chen et al., Tables 1 to 3 and S1


def estimates_table(records: Sequence[Record]) -> pd.DataFrame:
    """One row a parameter of each fit that gave a result."""
    return pd.DataFrame(
        {name: record["trial"][name] for name in (*SETTING, "model", "replicate")}
        | {"seed": record["seed"], "parameter": parameter, **estimate}
        | {name: record[name] for name in ("looic", "converged", "divergences")}
        for record in records
        for parameter, estimate in record.get("parameters", {}).items()
    )


def summarise(estimates: pd.DataFrame) -> pd.DataFrame:
    """Every fit counts, converged or not: leaving some out would select the easy data sets."""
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
    """The same, rounded and written out, with Monte Carlo errors in brackets."""

    def written(row: pd.Series) -> dict[str, object]:
        digits, in_paper = 3 if abs(row["true"]) < 4 else 2, pd.notna(row["paper_bias"])
        error = f" ({row['bias_se']:.{digits}f})" if row["replicates"] > 1 else ""
        points = 100 * row["coverage_se"]
        return {
            "Case": row["case"],
            "WIV": row["wiv"],
            "Approach": MODEL_LABELS[row["model"]],
            "Parameter": row["parameter"],
            "True": f"{row['true']:g}",
            "Bias": f"{row['bias']:+.{digits}f}{error}",
            "Paper's bias": f"{row['paper_bias']:+.2f}" if in_paper else "",
            "Coverage": f"{row['coverage']:.0%}" + f" ({points:.0f})" * bool(points),
            "Paper's coverage": f"{row['paper_coverage']:.0%}" if in_paper else "",
            "Converged": f"{row['converged']} of {row['replicates']}",
        }

    return pd.DataFrame(written(row) for _, row in summary.iterrows())


def looic_gaps(estimates: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Each fit's LOOIC less a yardstick's on the same replicate, and what that yardstick is."""
    fits = estimates.drop_duplicates([*SETTING, "replicate", "model"])
    has_truth = bool((fits["model"] == "true").any())
    counted_in = fits["looic"].where((fits["model"] == "true") | (not has_truth))
    yardstick = counted_in.groupby([fits[name] for name in (*SETTING, "replicate")])
    gaps = fits[[*SETTING, "model"]].assign(gap=fits["looic"] - yardstick.transform("mean"))
    return gaps, "the true model's" if has_truth else "the replicate's average"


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
