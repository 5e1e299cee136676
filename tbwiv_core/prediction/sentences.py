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
_CHANCE = 0.5  # the AUC of a coin


def risk_text(band: pd.DataFrame) -> tuple[str, str]:
    """The risk at the end of its band, and its interval."""
    risk, lower, upper = map(_percent, band[["estimate", "lower", "upper"]].iloc[-1])
    return risk, f"95% interval {lower} to {upper}"


def _percent(risk: float) -> str:
    """No risk is ever called certain."""
    if risk < 0.01:
        return "<0.1%" if risk < 0.001 else f"{risk:.1%}"
    return ">99%" if risk > 0.99 else f"{risk:.0%}"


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
    """Say how each model's forecasts compare with those of its twin without variability."""
    scores, sentences = accuracy.scores.set_index("model"), []
    for _, row in accuracy.differences.iterrows():
        if twins.get(row["model"]) != row["against"]:
            continue
        own = scores.loc[row["model"]]
        change = (
            f"adding variability changes the AUC by {_written(row, 'auc', '+')} and the Brier "
            f"score by {_written(row, 'brier', '+')}"
        )
        if own["auc_lower"] > _CHANCE:
            sentences.append(f"{row['model']}: {change}: {_verdict(row)}.")
        else:
            sentences.append(
                f"{row['model']}: as far as these data show, it ranks subjects no better than "
                f"chance, with an AUC of {_written(own, 'auc', '')}. So it means little that "
                f"{change}."
            )
    return sentences


def readable_risks(risks: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    """Return a row for each subject, and a column of risks in words for each ``model``."""
    unit = labels.time_units
    first = risks[risks["model"] == risks["model"].iloc[0]]
    shown = {
        "Subject": first["id"].tolist(),
        f"From ({unit})": first["landmark"].map("{:.4g}".format).tolist(),
        f"To ({unit})": first["horizon"].map("{:.4g}".format).tolist(),
    }
    for model, own in risks.groupby("model", sort=False):
        figures = own[["risk", "lower", "upper"]].map(_percent).to_numpy()
        shown[str(model)] = [f"{risk} ({lower} to {upper})" for risk, lower, upper in figures]
    return pd.DataFrame(shown)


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
