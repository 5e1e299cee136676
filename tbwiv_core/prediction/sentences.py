"""Forecasts and their cross-validation, in plain sentences and rounded tables."""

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
    """Return the risk at the end of its band in words, and its interval in words."""
    risk, lower, upper = map(_percent, band[["estimate", "lower", "upper"]].iloc[-1])
    return risk, f"95% interval {lower} to {upper}"


def _percent(risk: float) -> str:
    """Write a risk as a percentage, which is never 0% or 100%: no risk is called certain."""
    if risk < 0.01:
        return "<0.1%" if risk < 0.001 else f"{risk:.1%}"
    return ">99%" if risk > 0.99 else f"{risk:.0%}"


def other_outcomes(bands: Mapping[str, pd.DataFrame], labels: Labels) -> str:
    """Describe the rest of a forecast: each competing event's risk, and the chance of no event."""
    titles = {
        f"{value}:risk": f"Competing ({labels.competing(value)})"
        for value in labels.columns.competing_names
    }
    titles["survival"] = "No event of any kind"
    sentences = []
    for name, title in titles.items():
        risk, interval = risk_text(bands[name])
        sentences.append(f"{title}: {risk} ({interval}).")
    return " ".join(sentences)


def who_was_scored(accuracy: Accuracy, labels: Labels) -> str:
    """Say how many subjects were scored, how their follow-up ended, and who was left out."""
    counts = accuracy.counts
    at_risk = counts["at_risk"]
    sentences = [
        f"{counted(at_risk, 'subject')} {agreeing(at_risk, 'was', 'were')} at risk at "
        f"{accuracy.landmark:g}. By {accuracy.horizon:g}, follow-up had ended in {labels.event} "
        f"for {counts['events']:,}, and in censoring for {counts['censored']:,}."
    ]
    if competing := counts.get("competing"):
        sentences.append(f"A competing event, which rules it out, came to {competing:,} more.")
    if accuracy.left_out:
        others = "; ".join(f"{why} ({len(ids):,})" for why, ids in accuracy.left_out.items())
        sentences.append(f"Left out: those who {others}.")
    if counts["events"] < _FEW_EVENTS:
        sentences.append("So few events make every score unsure.")
    return " ".join(sentences)


def gains(accuracy: Accuracy, twins: Mapping[str, str]) -> list[str]:
    """Say how each model's forecasts compare with those of its twin without variability.

    ``twins`` maps each model's name to its twin's.
    """
    scores = accuracy.scores.set_index("model")
    sentences = []
    for _, difference in accuracy.differences.iterrows():
        model = difference["model"]
        if twins.get(model) != difference["against"]:
            continue
        model_scores = scores.loc[model]
        change = (
            f"adding variability changes the AUC by {_score_text(difference, 'auc', '+')} and the "
            f"Brier score by {_score_text(difference, 'brier', '+')}"
        )
        if model_scores["auc_lower"] > _CHANCE:
            sentences.append(f"{model}: {change}: {_better_or_worse(difference)}.")
        else:
            sentences.append(
                f"{model}: as far as these data show, it ranks subjects no better than chance, "
                f"with an AUC of {_score_text(model_scores, 'auc', '')}. So it means little that "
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
    for model, model_risks in risks.groupby("model", sort=False):
        figures = model_risks[["risk", "lower", "upper"]].map(_percent).to_numpy()
        shown[str(model)] = [f"{risk} ({lower} to {upper})" for risk, lower, upper in figures]
    return pd.DataFrame(shown)


def readable_scores(table: pd.DataFrame) -> pd.DataFrame:
    """Return an ``Accuracy``'s ``scores`` or ``differences`` as text, with headings for people."""
    are_differences = "against" in table
    sign = "+" if are_differences else ""
    shown = table.filter(["model", "against"])
    for title, name in (("AUC", "auc"), ("Brier score", "brier")):
        heading = f"{title} difference" if are_differences else title
        shown[heading] = table.apply(_score_text, axis=1, args=(name, sign))
    return shown.rename(columns={"model": "Model", "against": "Against"})


def _score_text(row: pd.Series, name: str, sign: str) -> str:
    """Write a score with its interval, if that has any width. ``sign`` is "+" or empty."""
    decimals = 4 if name == "brier" else 3
    style = f"{sign}.{decimals}f"
    value = format(row[name], style)
    lower = format(row[f"{name}_lower"], style)
    upper = format(row[f"{name}_upper"], style)
    return value if lower == upper else f"{value} ({lower} to {upper})"


def _better_or_worse(difference: pd.Series) -> str:
    """Say by which scores a model is clearly better or worse than its twin."""
    better = {"AUC": difference["auc_lower"] > 0, "Brier score": difference["brier_upper"] < 0}
    worse = {"AUC": difference["auc_upper"] < 0, "Brier score": difference["brier_lower"] > 0}
    clauses = []
    for word, is_clear in (("better", better), ("worse", worse)):
        names = [name for name in is_clear if is_clear[name]]
        if names:
            clauses.append(f"{word} by the {' and the '.join(names)}")
    return ", but ".join(clauses) or "no clear difference"
