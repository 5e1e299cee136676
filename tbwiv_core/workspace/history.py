"""Everything that was asked of a study, since a reader should know how much was tried."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import pandas as pd

from tbwiv_core.common.codes import Caution
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import capitalised
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.rows import in_words
from tbwiv_core.data.study.menu import Menu
from tbwiv_core.verdicts import screen
from tbwiv_core.verdicts.explained import p_text
from tbwiv_core.verdicts.plan import KINDS
from tbwiv_core.verdicts.verdict import Answer, Verdict
from tbwiv_core.wording.findings import ratio_text
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.known import Known
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.studies import SavedQuestion
from tbwiv_core.workspace.tasks.screen import ScreenTask
from tbwiv_core.workspace.tasks.verdict import VerdictTask

_NO_VERDICT = "no verdict"
_ADAM_ENDPOINT = re.compile(r"(?i)PARAM(CD|N)?=")


@dataclass(frozen=True, eq=False)
class History:
    """``table`` has a row an analysis. ``of_everyone`` is a caveat for a subgroup's report."""

    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    of_everyone: Notice | None = None

    @classmethod
    def of(cls, store: Store, question: SavedQuestion) -> "History":
        """Gather the question's study. That of a script's is told by the names of its files."""
        study, dataset = question.study, question.dataset
        datasets = list(study.questions_of(question.version))
        if not study.is_upload and dataset.files:
            datasets = [other for other in store.datasets() if other.files == dataset.files]
        by_question = {other: list(_of_question(store, other)) for other in datasets}
        rows = [row for own in by_question.values() for row in own]
        for other in study.datasets.values():
            if other not in by_question and store.tasks(VerdictTask, other):
                version = f" (version {study.version_of(other).number} of the data)"
                rows += [[name + version, *rest] for name, *rest in _of_question(store, other)]
        for task in store.tasks(ScreenTask, study):
            with suppress(InputError):  # it is unfinished or damaged
                rows.append([f"{task.label}. {screen.summary(task.result())}", "", ""])
        table = pd.DataFrame(rows, columns=["Question", *map(capitalised, KINDS)])

        subgroup = _subgroup_of(question)
        wider = [
            other for other in datasets if _is_without(subgroup, other.columns, dataset.columns)
        ]
        return cls(table, _of_everyone(subgroup, [_own_verdict(store, other) for other in wider]))


def _subgroup_of(question: SavedQuestion) -> tuple[str, ...]:
    """Return the conditions that choose among subjects, and not among a subject's endpoints."""
    columns = question.dataset.columns
    conditions = columns.subjects_where
    with suppress(InputError):  # its tables are damaged
        if conditions and (tables := question.study.sources(question.version)):
            conditions = Menu(tables).subgroup(columns)
    return tuple(text for text in conditions if not _ADAM_ENDPOINT.match(text))


def _is_without(subgroup: tuple[str, ...], wide: Columns, narrow: Columns) -> bool:
    """Whether it asks about the same marker and outcome, with no part of this subgroup."""
    names = "marker", "where", "event_name", "event_values", "exposure_until"
    is_alike = all(getattr(wide, name) == getattr(narrow, name) for name in names)
    return is_alike and set(wide.subjects_where) == set(narrow.subjects_where) - set(subgroup)


def _own_verdict(store: Store, dataset: Dataset) -> Verdict | None:
    with suppress(InputError):  # it is damaged
        return Known(store, dataset).verdict
    return None


def _of_everyone(subgroup: tuple[str, ...], wider: list[Verdict | None]) -> Notice | None:
    if not subgroup:
        return None
    opening = f"This is of the subjects for whom {in_words(subgroup)}."
    if not (verdict := next(filter(None, wider), None)):
        return Notice(Caution.SUBGROUP, f"{opening} There is no verdict without that choice.")
    return Notice(
        Caution.SUBGROUP,
        f"{opening} In the whole cohort, the verdict was {_result(verdict.curvature)} for "
        f"curvature, and {_result(verdict.scatter)} for scatter. A different result in a subgroup "
        "does not show that its true ratio differs.",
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
