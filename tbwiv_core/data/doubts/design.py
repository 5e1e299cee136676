"""Designs that the models do not allow for unless they are told, or cannot allow for at all."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from tbwiv_core.common.codes import Doubt
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice, Remedy, present
from tbwiv_core.common.text import counted
from tbwiv_core.data.limits import MOST_CENTRES
from tbwiv_core.data.reading.table import words_of
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.selection import Selection

_CENTRE = (
    r"(?:(?:study|trial|recruiting|treating|transplant|dialysis|gp) ?)?"
    r"(?:site|cent(?:re|er|ro)|zentrum|hosp(?:ital)?|clinic|practice|facility|inst(?:itution)?)"
    r" ?(?:id|no|nr|num|number|code|name)?"
)
_SAMPLING_WEIGHT = (
    r"(?:sampl(?:e|ing)|samp|survey|design|ipt?w?|ipc|inverse probability|propensity|p|s) ?"
    r"(?:weights?|wts?|wgt)|ip[tc]?w|wt(?:mec|int)\w*"
)
_ANY_WEIGHT = r"weights?|wts?|wgt"
_SUBCOHORT = r"(?:in ?)?sub ?co(?:h|hort)?|case cohort"
_MOST_WEIGHTS = 10  # different values, in a column whose name would suit a body weight too
_LEAST_EVENTS = 20
_NEARLY_ALL = 0.9
_LEAST_SUBJECTS = 20


def unused_column_doubts(
    sources: Sequence[Selection], columns: Columns, event: pd.Series, handled: Sequence[str]
) -> list[Notice]:
    """Warn of at most one column of centres, and one of weights, that the model ignores.

    ``event`` is indexed by id. A centre is ``handled`` already if it is a covariate with levels.
    """
    centres, weights = [], []
    for name, values in _centre_or_weight_columns(sources, columns, event.index):
        words = words_of(name)
        if re.fullmatch(_CENTRE, words) and not (columns.centre or name in handled):
            centres.append(_ignored_centre_doubt(name, values))
        elif name not in columns.predictors and _holds_weights(words, values, event):
            weights.append(name)
    return present(*centres)[:1] + [_weight_doubt(name) for name in weights[-1:]]


def _centre_or_weight_columns(
    sources: Sequence[Selection], columns: Columns, ids: pd.Index
) -> Iterator[tuple[str, pd.Series]]:
    """Yield each column that is named like a centre or a weight, with its value for each id.

    A column that varies within many subjects, or between none, is skipped.
    """
    taken = {columns.outcomes_id, columns.strata, *columns.reading_columns, *columns.dates}
    pattern = "|".join([_CENTRE, _SAMPLING_WEIGHT, _ANY_WEIGHT, _SUBCOHORT])
    for source in reversed(sources):
        for name in source.table.columns:
            if name in taken or not re.fullmatch(pattern, words_of(name)):
                continue
            by_subject = source.table.text(name).groupby(source.ids)
            values = by_subject.first().reindex(ids)
            if (by_subject.nunique() > 1).mean() < 1 - _NEARLY_ALL and values.nunique() > 1:
                taken.add(name)
                yield name, values


def _ignored_centre_doubt(name: str, values: pd.Series) -> Notice | None:
    """Offer the column as the centre, unless it has too many values to be one."""
    count = values.nunique()
    if count > min(MOST_CENTRES, len(values) / 2):
        return None
    return Notice(
        Doubt.IGNORED_CENTRES,
        f"Column {name!r} seems to name {count} centres, and subjects are compared across them. A "
        "centre whose readings are noisier and whose risk is higher can make a link that no centre "
        "has.",
        remedies=(Remedy(f"Compare subjects within each {name}", "centre", name),),
    )


def _holds_weights(words: str, values: pd.Series, event: pd.Series) -> bool:
    """Return whether a column with this name and these values marks a weighted sample."""
    if re.fullmatch(_SAMPLING_WEIGHT, words):
        return True
    event_rates = event.groupby(values).mean()
    if re.fullmatch(_SUBCOHORT, words):  # all who are outside it are cases
        return bool((event_rates == 1).any())
    numbers = pd.to_numeric(values.str.replace(",", "."), errors="coerce")
    is_coarse = len(event_rates) <= _MOST_WEIGHTS < len(values) / 2
    return bool(re.fullmatch(_ANY_WEIGHT, words) and is_coarse and numbers.min() <= 1)


def _weight_doubt(name: str) -> Notice:
    return Notice(
        Doubt.SAMPLING_WEIGHTS,
        f"Column {name!r} suggests that subjects have weights, as in a case-cohort sample or a "
        "survey. No model here uses weights. So the hazard ratios can be biased, usually towards "
        "1, and risks and survival curves are those of the sample and not of its population.",
    )


def event_from_marker_doubts(
    visits: pd.DataFrame, subjects: pd.DataFrame, columns: Columns
) -> list[Notice]:
    """Say so if the event is a reading, or two in a row, that first passes some threshold.

    The threshold may be on the reading itself, or on its change since the subject's first.
    """
    rows = visits[["id", "time", "marker"]].sort_values(["id", "time"], ignore_index=True)
    exits = rows["id"].map(subjects["followup"])
    events = rows["id"].map(subjects["event"])
    by_subject = rows.groupby("id")
    is_last = ~rows["id"].duplicated(keep="last")
    is_at_event = is_last & (events == 1)
    is_at_event &= exits - rows["time"] <= by_subject["time"].diff().median() / 20
    if is_at_event.sum() < max(_LEAST_EVENTS, _NEARLY_ALL * subjects["event"].sum()):
        return []
    marker = rows["marker"]
    first = by_subject["marker"].transform("first")
    measures = [("reading", marker), ("change from the first reading", marker - first)]
    if not columns.log and (first > 0).all():
        measures.append(("change from the first reading", marker / first))
    for what, values in measures:
        for signed in (values, -values):
            twice = np.minimum(signed, signed.groupby(rows["id"]).shift().fillna(-np.inf))
            if _separates(signed, is_at_event) or _separates(pd.Series(twice), is_at_event):
                return [_defined_by_marker_doubt(what, columns)]
    return []


def _separates(values: pd.Series, is_at_event: pd.Series) -> bool:
    """Return whether nearly all the values at events are above nearly all the others."""
    threshold = values[is_at_event].quantile(0.02, interpolation="higher")
    return bool((values[~is_at_event] >= threshold).sum() <= (1 - _NEARLY_ALL) * is_at_event.sum())


def _defined_by_marker_doubt(what: str, columns: Columns) -> Notice:
    return Notice(
        Doubt.EVENT_FROM_MARKER,
        f"The event seems to be defined by {columns.marker!r} itself: it comes at the visit whose "
        f"{what} first passes a threshold. Variable readings pass a threshold sooner by "
        "definition, so a link with variability is no finding.",
        "Use an outcome that is measured apart from the marker.",
    )


def refuse_outcome_as_covariate(terms: pd.DataFrame, subjects: pd.DataFrame) -> None:
    """Refuse a term that is the event or the follow-up time under another name.

    Both tables have a row for each subject, in the same order.
    """
    if len(subjects) < _LEAST_SUBJECTS:
        return
    outcomes = {"event": "the event", "followup": "the follow-up time"}
    for name, values in terms.items():
        for role, what in outcomes.items():
            outcome = subjects[role].to_numpy(float)
            if np.ptp(outcome) > 0 and abs(np.corrcoef(values, outcome)[0, 1]) > 0.9999:
                raise InputError(
                    f"Covariate {name!r} is {what} under another name, so it cannot be known at "
                    "the start. Leave it out."
                )


def immortal_time_doubts(
    recorded: pd.DataFrame, starts: pd.Series, lacking: pd.Series
) -> list[Notice]:
    """Warn of a covariate that some had to survive to have, while those without it are left out.

    ``recorded`` has when each was first known, and ``lacking`` how many subjects never had it.
    """
    late = recorded.reindex(starts.index).gt(starts, axis=0).sum()
    return [
        Notice(
            Doubt.IMMORTAL_TIME,
            f"For {counted(count, 'subject')}, {name!r} was first recorded after their time at "
            "risk began, and those who never had it are left out. So they count as at risk for a "
            "time that they had to survive, which biases the hazard ratios.",
            "Leave that covariate out, or use an exposure window by whose end it is known.",
        )
        for name, count in late.items()
        if count and lacking.get(name, 0)
    ]
