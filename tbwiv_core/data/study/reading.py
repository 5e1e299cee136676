"""How a study's tables are read, as opposed to what is asked of them.

A question chooses a marker, an outcome, covariates, a subgroup and a window. The rest of its
``Columns`` is the reading, which all the questions of one version of a study share.
"""

from collections.abc import Iterable
from dataclasses import replace

from tbwiv_core.data.roles.columns import Columns

_STUDY_WIDE_ROLES = (
    *("id", "subject_id", "time", "start", "date_unit", "date_order"),
    *("entry", "first_visit_entry", "origin", "drop_repeats"),
    *("id_within", "fill_ids", "skip_hidden", "first_event"),
)


def are_read_alike(question: Columns, others: Iterable[Columns]) -> bool:
    """Return whether none of the others reads a column in another way than this question."""
    reading = _reading_choices(question)
    return all(
        reading.get(part, way) == way
        for other in others
        for part, way in _reading_choices(other).items()
    )


def read_like(question: Columns, corrected: Columns) -> Columns:
    """Return the same question, under the reading of the corrected one."""
    if are_read_alike(question, [corrected]):
        return question
    changes = {name: getattr(corrected, name) for name in _STUDY_WIDE_ROLES}
    if question.event == corrected.event:  # which is empty in both if they are from dates
        changes["followup"] = corrected.followup
        changes["last_contact"] = corrected.last_contact
        changes["followup_scale"] = corrected.followup_scale
    if question.wide.keys() == corrected.wide.keys():
        changes["wide"] = corrected.wide
    unshared_columns = set(question.used_columns) - set(corrected.used_columns)
    missing = [code for code in question.missing if code.partition("=")[0] in unshared_columns]
    undated = [code for code in question.undated if code.partition("=")[0] in unshared_columns]
    return replace(
        question,
        **changes,
        missing=(*corrected.missing, *missing),
        undated=(*corrected.undated, *undated),
    )


def _reading_choices(question: Columns) -> dict[tuple[str, str], object]:
    """Return each choice that the question makes in reading, by what it is a choice about."""
    reading = {("role", name): getattr(question, name) for name in _STUDY_WIDE_ROLES}
    reading["role", "date_unit"] = question.date_unit or "years"
    reading["follow-up", question.event] = question.followup_name, question.followup_scale
    for column, time in question.wide.items():
        reading["visit time", column] = time
    for column in question.used_columns:
        reading["missing", column] = _codes_of(column, question)
        undated = {code for code in question.undated if code.startswith(f"{column}=")}
        reading["undated", column] = undated
    return reading


def _codes_of(column: str, question: Columns) -> set[str]:
    """Return the codes that mean missing in this column."""
    general = {code for code in question.missing if code.find("=") < 1}
    specific = (code for code in question.missing if code.startswith(f"{column}="))
    return general | {code.removeprefix(f"{column}=") for code in specific}
