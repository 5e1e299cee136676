"""Everything that was asked of a study, since a reader should know how much was tried."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import pandas as pd

from tbwiv_core.common.errors import InputError
from tbwiv_core.common.text import capitalised
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.rows import in_words
from tbwiv_core.data.study.menu import Menu
from tbwiv_core.verdicts import screen
from tbwiv_core.verdicts.explained import p_text
from tbwiv_core.verdicts.plan import KINDS
from tbwiv_core.verdicts.verdict import Answer
from tbwiv_core.wording.findings import ratio_text
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.known import Known
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.studies import Study
from tbwiv_core.workspace.tasks.screen import ScreenTask
from tbwiv_core.workspace.tasks.verdict import VerdictTask

_NO_VERDICT = "no verdict"


@dataclass(frozen=True, eq=False)
class History:
    """``table`` has a row an analysis. ``of_everyone`` is a caveat for a subgroup's report."""

    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    of_everyone: str = ""

    @classmethod
    def of(cls, store: Store, dataset: Dataset) -> "History":
        """Of the data set's study. That of a script's is told by the names of its files."""
        studies = [study for study in store.studies() if dataset in study.questions]
        datasets = [each for study in studies for each in study.questions]
        if not any(study.is_upload for study in studies) and (files := dataset.file_names()):
            datasets = [each for each in store.datasets() if each.file_names() == files]
        by_question = {each: list(_of_question(store, each)) for each in datasets}
        rows = [row for own in by_question.values() for row in own]
        for task in (task for study in studies for task in store.tasks(ScreenTask, study)):
            with suppress(InputError):  # it is unfinished or damaged
                rows.append([f"{task.label}. {screen.summary(task.result())}", "", ""])
        table = pd.DataFrame(rows, columns=["Question", *map(capitalised, KINDS)])
        subgroup = _subgroup_of(dataset.columns, studies)
        of_everyone = [
            own[0]
            for other, own in by_question.items()
            if _is_without(subgroup, other.columns, dataset.columns)
        ]
        return cls(table, _of_everyone(subgroup, of_everyone))


def _subgroup_of(columns: Columns, studies: list[Study]) -> tuple[str, ...]:
    """Return the conditions that choose among subjects, and not among a subject's endpoints."""
    if columns.subjects_where and studies:
        with suppress(InputError):  # its tables are damaged
            if tables := studies[0].sources():
                return Menu(tables, studies[0].asked).subgroup(columns)
    return columns.subjects_where


def _is_without(subgroup: tuple[str, ...], wide: Columns, narrow: Columns) -> bool:
    """Whether it asks about the same marker and outcome, with no part of this subgroup."""
    names = "marker", "where", "event_name", "event_values", "exposure_until"
    is_alike = all(getattr(wide, name) == getattr(narrow, name) for name in names)
    return is_alike and set(wide.subjects_where) == set(narrow.subjects_where) - set(subgroup)


def _of_everyone(subgroup: tuple[str, ...], wider: list[list[str]]) -> str:
    if not subgroup:
        return ""
    opening = f"This is of the subjects for whom {in_words(subgroup)}."
    if not (judged := [row for row in wider if row[1] != _NO_VERDICT]):
        return f"{opening} There is no verdict without that choice."
    _, curvature, scatter = judged[0]
    return (
        f"{opening} In the whole cohort, the verdict was {curvature} for curvature, and {scatter} "
        "for scatter. A different result in a subgroup does not show that its true ratio differs."
    )


def _of_question(store: Store, dataset: Dataset) -> Iterator[list[str]]:
    question, by_model = capitalised(dataset.question), {}
    if store.tasks(VerdictTask, dataset):  # or else its data need not be loaded
        with suppress(InputError):  # they are damaged
            for verdict in Known(store, dataset).verdicts.values():
                by_model[f"{question}; {verdict.label}"] = verdict.answers, verdict.subgroups
    if not by_model:
        yield [question, _NO_VERDICT, _NO_VERDICT]
    for name, (answers, subgroups) in by_model.items():
        yield [name, *map(_result, answers.values())]
        for column, details in subgroups.items():
            tests = ("no estimate" if each.why else p_text(each.p) for each in details.values())
            yield [f"  interaction with {column}", *tests]


def _result(answer: Answer) -> str:
    return f"{answer.verdict}, {ratio_text(answer.ratio, answer.lower, answer.upper)}"
