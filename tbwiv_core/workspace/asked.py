"""Everything that was asked of a study, since a reader should know how much was tried."""

from collections.abc import Iterator
from contextlib import suppress

import pandas as pd

from tbwiv_core.errors import InputError
from tbwiv_core.text import capitalised
from tbwiv_core.verdicts import screen
from tbwiv_core.verdicts.explained import p_text
from tbwiv_core.verdicts.plan import KINDS
from tbwiv_core.verdicts.verdict import Answer, adjustment
from tbwiv_core.wording.findings import ratio_text
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.screens import ScreenTask
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.verdicts import VerdictTask


def asked_beside(store: Store, dataset: Dataset) -> pd.DataFrame:
    """Its own study's questions, with their results. Those of a script are told by their files."""
    studies = [study for study in store.studies() if dataset in study.questions]
    datasets = [each for study in studies for each in study.questions]
    if not any(study.is_upload for study in studies) and (files := dataset.file_names()):
        datasets = [each for each in store.datasets() if each.file_names() == files]
    rows = [row for each in dict.fromkeys(datasets) for row in _of_question(store, each)]
    for task in (task for study in studies for task in store.tasks(ScreenTask, study)):
        with suppress(InputError):  # it is unfinished or damaged
            rows.append([f"{task.label}. {screen.summary(task.result())}", "", ""])
    return pd.DataFrame(rows, columns=["Question", *map(capitalised, KINDS)])


def _of_question(store: Store, dataset: Dataset) -> Iterator[list[str]]:
    question, by_model = capitalised(dataset.question), {}
    for task in store.tasks(VerdictTask, dataset):
        with suppress(InputError):
            name = f"{question}; {task.plain.wiv_label}{adjustment(task.markers)}"
            by_model[name] = task.answers(), task.subgroups()
    if not by_model:
        yield [question, "no verdict", "no verdict"]
    for name, (answers, subgroups) in by_model.items():
        yield [name, *map(_result, answers.values())]
        for column, details in subgroups.items():
            tests = ("no estimate" if each.why else p_text(each.p) for each in details.values())
            yield [f"  interaction with {column}", *tests]


def _result(answer: Answer) -> str:
    return f"{answer.verdict}, {ratio_text(answer.ratio, answer.lower, answer.upper)}"
