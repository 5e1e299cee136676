"""What a cross-validation shows, in plain sentences and rounded tables."""

from collections.abc import Mapping

import pandas as pd

from tbwiv_core.common.text import agreeing, counted
from tbwiv_core.data.roles.labels import Labels
from tbwiv_core.prediction.accuracy import RESAMPLES, Accuracy

ACCURACY_LIMITS = (
    "Each subject's risk comes from a model that never saw them, and from their visits up to the "
    "landmark. A higher AUC and a lower Brier score are better. Both are weighted for censoring, "
    f"which is taken to be unrelated to risk. The 95% intervals are from {RESAMPLES} resamples of "
    "subjects, with the models held as fitted."
)
CALIBRATION = (
    "Held-out subjects, in groups by predicted risk. Observed risk is by Kaplan-Meier, or by "
    "Aalen-Johansen under competing events, with a 95% interval. A well-calibrated model follows "
    "the dotted line."
)
_FEW_EVENTS = 20


def risk_text(band: pd.DataFrame) -> tuple[str, str]:
    """The risk at the end of its band, and its interval. Neither is ever called certain."""

    def percent(risk: float) -> str:
        if risk < 0.01:
            return "<0.1%" if risk < 0.001 else f"{risk:.1%}"
        return ">99%" if risk > 0.99 else f"{risk:.0%}"

    risk, lower, upper = map(percent, band[["estimate", "lower", "upper"]].iloc[-1])
    return risk, f"95% interval {lower} to {upper}"


def other_outcomes(bands: Mapping[str, pd.DataFrame], labels: Labels) -> str:
    """The rest of a forecast: each competing event's risk, and the chance of no event."""
    names = {
        f"{value}:risk": f"Competing ({labels.competing(value)})"
        for value in labels.columns.competing_names
    }
    return " ".join(
        "{}: {} ({}).".format(title, *risk_text(bands[name]))
        for name, title in (names | {"survival": "No event of any kind"}).items()
    )


def who_was_scored(accuracy: Accuracy, labels: Labels) -> str:
    counts = accuracy.counts
    at_risk, censored, competing = counts["at_risk"], counts["censored"], counts.get("competing")
    others = "; ".join(f"{why} ({len(ids):,})" for why, ids in accuracy.left_out.items())
    texts = {
        f"{counted(at_risk, 'subject')} {agreeing(at_risk, 'was', 'were')} at risk at "
        f"{accuracy.landmark:g}. By {accuracy.horizon:g}, follow-up had ended in {labels.event} "
        f"for {counts['events']:,}, and in censoring for {censored:,}.": True,
        f"A competing event, which rules it out, came to {competing or 0:,} more.": competing,
        f"Left out: those who {others}.": others,
        "So few events make every score unsure.": counts["events"] < _FEW_EVENTS,
    }
    return " ".join(text for text, applies in texts.items() if applies)


def gains(accuracy: Accuracy, twins: Mapping[str, str]) -> list[str]:
    """A sentence for each model, against its twin without variability."""
    return [
        f"{row['model']}: adding variability changes the AUC by {_written(row, 'auc', '+')} and "
        f"the Brier score by {_written(row, 'brier', '+')}: {_verdict(row)}."
        for _, row in accuracy.differences.iterrows()
        if twins.get(row["model"]) == row["against"]
    ]


def readable_scores(table: pd.DataFrame) -> pd.DataFrame:
    """Of ``scores`` or of ``differences``."""
    sign, shown = "+" * ("against" in table), table.filter(["model", "against"])
    for title, name in (("AUC", "auc"), ("Brier score", "brier")):
        shown[title + " difference" * bool(sign)] = table.apply(_written, axis=1, args=(name, sign))
    return shown.rename(columns={"model": "Model", "against": "Against"})


def _written(row: pd.Series, name: str, sign: str) -> str:
    style = f"{sign}.{4 if name == 'brier' else 3}f"
    value, lower, upper = (format(row[name + part], style) for part in ("", "_lower", "_upper"))
    return value if lower == upper else f"{value} ({lower} to {upper})"


def _verdict(row: pd.Series) -> str:
    better = {"AUC": row["auc_lower"] > 0, "Brier score": row["brier_upper"] < 0}
    worse = {"AUC": row["auc_upper"] < 0, "Brier score": row["brier_lower"] > 0}
    clear = [
        f"{word} by the {' and the '.join(name for name, holds in by.items() if holds)}"
        for word, by in (("better", better), ("worse", worse))
        if any(by.values())
    ]
    return ", but ".join(clear) or "no clear difference"
