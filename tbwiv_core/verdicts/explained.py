"""A verdict's details in sentences and tables. None is worded as a finding unless it is robust."""

import math

import pandas as pd

from tbwiv_core.common.text import capitalised, counted, listed
from tbwiv_core.verdicts.details.detail import ByKind, Detail
from tbwiv_core.verdicts.details.risks import QUARTILE_PRIOR_SD
from tbwiv_core.verdicts.details.subgroups import LEAST_EVENTS
from tbwiv_core.verdicts.ratio import Ratio
from tbwiv_core.verdicts.rule import Grade
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.wording.findings import ratio_text

_SIGNIFICANCE = 0.05  # of the tests of a straight line and of interaction
_FROM_PAST = "by the method that sees only past readings"
GRADED_NOTE = (
    f"Hazard ratios {_FROM_PAST}, fully adjusted. Subjects are ranked among those then at risk, by "
    "the variability that their readings so far suggest. That ranking is imperfect, so the true "
    "quartiles would differ more. Quartiles are against the lowest, and the spline against the "
    "median, with 95% intervals."
)
RISKS_NOTE = (
    f"Cumulative incidence {_FROM_PAST}, with 95% intervals. It is standardised over the level, "
    "the other kind of variability and the covariates at the landmark, and not over the other "
    "rivals. It compares subjects, and is not the effect of lowering anyone's variability."
)
SUBGROUPS_NOTE = (
    f"Hazard ratios per SD {_FROM_PAST}, fully adjusted, with 95% intervals. Go by the one test of "
    "interaction: one interval often excludes 1, and another does not, by chance alone."
)
GRADED_METHOD = (
    "For the dose-response, quartiles of each subject's expected variability among those then at "
    "risk, or a natural cubic spline of it with four knots, replaced the linear term of the fully "
    "adjusted Cox model."
)
RISKS_METHOD = (
    "For absolute risks, the subjects at risk at a landmark were put in quartiles by their "
    "readings up to it. It was the end of any exposure window, or else the round time that most "
    "events followed on enough visits. Each cause with 20 later events had a Cox model of the "
    f"quartile, with N(0, {QUARTILE_PRIOR_SD:g}²) priors, a spline of the level, the other kind "
    "of variability and the covariates, and any other had one rate for all. Cumulative "
    "incidence was averaged over these subjects as if all were in one quartile, with intervals by "
    "the delta method."
)
SUBGROUPS_METHOD = (
    "For subgroups, the fully adjusted Cox model was stratified by subgroup, with an effect of "
    f"variability and of the level in each that had {LEAST_EVENTS} events. Interaction was judged "
    "by one Wald test."
)
OTHER_MARKERS_METHOD = (
    "Each other marker was filtered in the same way. Its expected distance from the study's mean, "
    "at its latest visit, was a time-varying covariate in every hazard and in the model of the "
    "noise. Ratios stayed per SD of the unadjusted analysis."
)


def graded(verdict: Verdict, kind: str) -> str:
    """Say how the hazard differs between the extreme quartiles, and whether it is linear."""
    quartiles = verdict.details["quartiles"][kind]
    spline = verdict.details["spline"][kind]
    if quartiles.why:
        return _no_estimate(kind, quartiles)
    highest = ratio_text(*Ratio(*quartiles.rows[list(Ratio._fields)].iloc[-1]), "95% interval ")
    if spline.why:
        shape = f"The spline has no estimate: {spline.why}."
    else:
        departs = "departs" if spline.p < _SIGNIFICANCE else "does not clearly depart"
        shape = f"The spline {departs} from a straight line ({p_text(spline.p)})."
    return _caveated_unless_robust(
        verdict,
        kind,
        f"In the highest quartile of {kind}, the hazard of {verdict.labels.event} was {highest} "
        f"times that in the lowest. {shape}",
    )


def risks(verdict: Verdict, kind: str) -> str:
    """Give the absolute risks in the lowest and the highest quartile, by the last time shown."""
    detail = verdict.details["risks"][kind]
    if detail.why:
        return _no_estimate(kind, detail)
    labels = verdict.labels
    last = detail.rows.groupby("group").last()
    low, high = _risk_text(last.T["low"]), _risk_text(last.T["high"])
    text = (
        f"Among those still at risk at {labels.time_text(detail.landmark)}, the risk of "
        f"{labels.event} by {labels.time_text(last['time'].max())} was {low} in the lowest "
        f"quartile of {kind}, and {high} in the highest."
    )
    if detail.is_extrapolated:
        text += (
            " These quartiles hardly overlap in level, so their risks at one level are the model's "
            "extrapolation, and are not to be trusted."
        )
    return _caveated_unless_robust(verdict, kind, text)


def examples(verdict: Verdict, kind: str) -> str:
    """Return the caption for the picture of real subjects from the extreme quartiles."""
    subjects = f"Real subjects of the lowest and the highest quartile of {kind}"
    if verdict.details["risks"][kind].is_extrapolated:
        return f"{subjects}. They are the nearest in level, but still differ in it."
    return f"{subjects}, at about the same level."


def subgroups(verdict: Verdict, column: str, kind: str) -> str:
    """Say whether the ratio differs between subgroups.

    The words follow the one test of interaction, and never the separate intervals.
    """
    detail = verdict.subgroups[column][kind]
    if detail.why:
        return _no_estimate(kind, detail)
    what = f"the ratio for {kind} differs by {verdict.labels.name(column)}"
    test = p_text(detail.p)
    left_out = ""
    if lacking := len(verdict.cohort.subjects) - detail.rows["subjects"].sum():
        events = verdict.cohort.counts["events"] - detail.rows["events"].sum()
        left_out = (
            f" This leaves out {counted(lacking, 'subject')} with no value there, and "
            f"{counted(events, 'event')}."
        )
    if not detail.p < _SIGNIFICANCE:
        return (
            f"There is no clear sign that {what} ({test} for interaction). So the verdict for "
            "everyone is the best guide to each subgroup, though a difference is not ruled out."
            f"{left_out}"
        )
    return _caveated_unless_robust(
        verdict,
        kind,
        f"There is a sign that {what} ({test} for interaction). Unless this split was planned, it "
        f"needs confirming in another study.{left_out}",
    )


def other_markers(verdict: Verdict, kind: str) -> str:
    """Say how much of the association is left after adjusting for the other markers."""
    before, after = verdict.unadjusted.get(kind, Ratio()), verdict.past[kind]
    if not (before.exists and after.exists):
        return f"There is no estimate for {kind} with and without {listed(verdict.adjusted_for)}."
    text = (
        f"From past readings, the ratio per SD of {kind} is {ratio_text(*before)}, and "
        f"{ratio_text(*after)} once adjusted for {listed(verdict.adjusted_for)}."
    )
    if not before.side:
        return f"{text} That method showed no clear association to explain."
    share_left = math.log(after.ratio) / math.log(before.ratio)
    if share_left <= 0:
        effect = "removes the association"
    elif share_left >= 1:
        effect = "does not weaken the association"
    else:
        effect = f"removes about {1 - share_left:.0%} of the association, on the log scale"
    return (
        f"{text} So the adjustment {effect}. A marker that is read seldom or noisily may explain "
        "more than an adjustment for it removes."
    )


def quartile_table(verdict: Verdict) -> pd.DataFrame:
    """Return each quartile's events and hazard ratio, written out for both kinds."""
    table = _side_by_side(verdict.details["quartiles"], "quartile", "Quartile")
    table.iloc[:1, 2::2] = "1 (reference)"  # the first row of each column of ratios
    return table


def subgroup_table(verdict: Verdict, column: str) -> pd.DataFrame:
    """Return each subgroup's events and hazard ratio, written out for both kinds."""
    return _side_by_side(verdict.subgroups[column], "level", verdict.labels.title(column))


def risk_table(verdict: Verdict) -> pd.DataFrame:
    """Return the absolute risks written out, with a row for each time."""
    columns = {
        f"{capitalised(str(group))} {kind}": rows.set_index("time").apply(_risk_text, axis=1)
        for kind, detail in estimated(verdict.details["risks"]).items()
        for group, rows in detail.rows.groupby("group", sort=False)
    }
    table = pd.DataFrame(columns).rename(index="{:g}".format)
    return table.rename_axis(f"By ({verdict.labels.time_units})").reset_index()


def details_as_numbers(verdict: Verdict) -> pd.DataFrame:
    """Return the quartiles, absolute risks and subgroups, unrounded and in one long table."""
    details = {
        "Quartiles": verdict.details["quartiles"],
        "Absolute risks": verdict.details["risks"],
    }
    for column, by_kind in verdict.subgroups.items():
        details[f"Subgroups by {column}"] = by_kind
    names = {"quartile": "group", "level": "group", "ratio": "estimate", "risk": "estimate"}
    parts = [
        detail.rows.rename(columns=names).assign(table=title, kind=str(kind), p=detail.p)
        for title, by_kind in details.items()
        for kind, detail in estimated(by_kind).items()
    ]
    columns = ["table", "kind", "group", "time", "events", "estimate", "lower", "upper", "p"]
    return (pd.concat(parts) if parts else pd.DataFrame()).reindex(columns=columns)


def estimated(details: ByKind) -> ByKind:
    """Return only the kinds whose detail has an estimate."""
    return {kind: detail for kind, detail in details.items() if not detail.why}


def p_text(p: float) -> str:
    """Write a p-value as a journal would, such as "p = 0.032"."""
    if p < 0.001:
        return "p < 0.001"
    digits = 3 if p < 0.1 else 2
    return f"p = {p:.{digits}f}"


def _side_by_side(details: ByKind, key: str, title: str) -> pd.DataFrame:
    """Return the groups in column ``key`` under ``title``, then each kind's events and ratios."""
    columns = {}
    for kind, detail in estimated(details).items():
        rows = detail.rows
        columns[title] = rows[key].map(capitalised)
        columns[f"{capitalised(kind)}: events"] = rows["events"].astype(str)
        ratios = rows[list(Ratio._fields)].to_numpy(float)
        texts = [ratio_text(*ratio) for ratio in ratios]
        columns[f"{capitalised(kind)}: hazard ratio"] = pd.Series(texts)
    return pd.DataFrame(columns)


def _risk_text(row: pd.Series) -> str:
    style = ".1%" if row["risk"] < 0.1 else ".0%"
    return f"{row['risk']:{style}} ({row['lower']:{style}} to {row['upper']:{style}})"


def _no_estimate(kind: str, detail: Detail) -> str:
    return f"There is no estimate for {kind}: {detail.why}."


def _caveated_unless_robust(verdict: Verdict, kind: str, text: str) -> str:
    """Return the text, after a warning that it is no finding if the grade is not robust."""
    grade = verdict.drafts[kind].verdict
    if grade == Grade.ROBUST:
        return text
    return f"The verdict on {kind} is '{grade}', so this is description, and not a finding. {text}"
