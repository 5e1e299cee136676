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
from tbwiv_core.verdicts.steps import KINDS
from tbwiv_core.verdicts.verdict import Answer, Verdict
from tbwiv_core.wording.findings import ratio_text
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.question_results import QuestionResults
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.studies import SavedQuestion, Study
from tbwiv_core.workspace.tasks.screen import ScreenTask
from tbwiv_core.workspace.tasks.verdict import VerdictTask

_NO_VERDICT = "no verdict"
_ADAM_ENDPOINT = re.compile(r"(?i)PARAM(CD|N)?=")


@dataclass(frozen=True, eq=False)
class History:
    """The analyses of a study, for its report.

    Attributes:
        table: A row for each analysis, with its results for curvature and scatter.
        of_everyone: For a question on a subgroup, a caveat that gives the whole cohort's verdict.
    """

    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    subgroup_caveat: Notice | None = None

    @classmethod
    def of(cls, store: Store, question: SavedQuestion) -> "History":
        """Gather the history of the study that this question belongs to."""
        siblings = _sibling_datasets(store, question)
        table = _table_of_analyses(store, question.study, siblings)
        subgroup = _subgroup_of(question)
        whole_cohort_verdicts = [
            _verdict_of(store, sibling)
            for sibling in siblings
            if _is_without_subgroup(subgroup, sibling.columns, question.dataset.columns)
        ]
        return cls(table, _whole_cohort_notice(subgroup, whole_cohort_verdicts))


def _sibling_datasets(store: Store, question: SavedQuestion) -> list[Dataset]:
    """Return the data sets of the question's version, including its own.

    A question from a script has no upload, so its siblings are those with the same file names.
    """
    files = question.dataset.files
    if not question.study.is_upload and files:
        return [dataset for dataset in store.datasets() if dataset.files == files]
    return list(question.study.questions_of(question.version))


def _table_of_analyses(store: Store, study: Study, datasets: list[Dataset]) -> pd.DataFrame:
    """Return rows for these data sets, then for other versions' verdicts, then for the screens."""
    rows = [row for dataset in datasets for row in _question_rows(store, dataset)]
    for other in study.datasets.values():
        if other not in datasets and store.tasks(VerdictTask, other):
            version = f" (version {study.version_of(other).number} of the data)"
            rows += [[name + version, *results] for name, *results in _question_rows(store, other)]
    for task in store.tasks(ScreenTask, study):
        with suppress(InputError):  # it is unfinished or damaged
            rows.append([f"{task.label}. {screen.summary(task.result())}", "", ""])
    return pd.DataFrame(rows, columns=["Question", *map(capitalised, KINDS)])


def _subgroup_of(question: SavedQuestion) -> tuple[str, ...]:
    """Return the conditions that choose among subjects, and not among a subject's endpoints."""
    columns = question.dataset.columns
    conditions = columns.subjects_where
    with suppress(InputError):  # its tables are damaged
        if conditions and (tables := question.study.sources(question.version)):
            conditions = Menu(tables).subgroup(columns)
    return tuple(text for text in conditions if not _ADAM_ENDPOINT.match(text))


def _is_without_subgroup(subgroup: tuple[str, ...], wide: Columns, narrow: Columns) -> bool:
    """Return whether ``wide`` has the marker, outcome and rows of ``narrow``, less its subgroup."""
    names = "marker", "where", "event_name", "event_values", "exposure_until"
    is_alike = all(getattr(wide, name) == getattr(narrow, name) for name in names)
    return is_alike and set(wide.subjects_where) == set(narrow.subjects_where) - set(subgroup)


def _verdict_of(store: Store, dataset: Dataset) -> Verdict | None:
    """Return the question's own verdict, or None if it has none or its data are damaged."""
    with suppress(InputError):  # it is damaged
        return QuestionResults(store, dataset).verdict
    return None


def _whole_cohort_notice(
    subgroup: tuple[str, ...], verdicts: list[Verdict | None]
) -> Notice | None:
    """Return a subgroup's caveat, quoting the first of the whole cohort's verdicts that exists."""
    if not subgroup:
        return None
    opening = f"This is of the subjects for whom {in_words(subgroup)}."
    verdict = next(filter(None, verdicts), None)
    if not verdict:
        return Notice(Caution.SUBGROUP, f"{opening} There is no verdict without that choice.")
    return Notice(
        Caution.SUBGROUP,
        f"{opening} In the whole cohort, the verdict was {_answer_text(verdict.curvature)} for "
        f"curvature, and {_answer_text(verdict.scatter)} for scatter. A different result in a "
        "subgroup does not show that its true ratio differs.",
    )


def _question_rows(store: Store, dataset: Dataset) -> Iterator[list[str]]:
    """Yield a row for each standing verdict and each of its splits, or one for having none.

    A row has a name, and then a result for curvature and for scatter.
    """
    question = capitalised(dataset.question)
    by_model = {}
    if store.tasks(VerdictTask, dataset):  # or else its data need not be loaded
        with suppress(InputError):  # they are damaged
            for verdict in QuestionResults(store, dataset).verdicts.values():
                by_model[f"{question}; {verdict.label}"] = verdict.answers, verdict.subgroups
    if not by_model:
        yield [question, _NO_VERDICT, _NO_VERDICT]
    for name, (answers, subgroups) in by_model.items():
        yield [name, *map(_answer_text, answers.values())]
        for column, details in subgroups.items():
            tests = (
                "no estimate" if detail.why else p_text(detail.p) for detail in details.values()
            )
            yield [f"  interaction with {column}", *tests]


def _answer_text(answer: Answer) -> str:
    return f"{answer.verdict}, {ratio_text(answer.ratio, answer.lower, answer.upper)}"
