"""A requested screen. It belongs to a study, and not to one of its questions."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tbwiv_core.common.digests import digest_of
from tbwiv_core.common.progress import Progress
from tbwiv_core.common.text import counted, listed
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.rows import in_words
from tbwiv_core.data.study.menu import Menu
from tbwiv_core.verdicts.plan import RULE
from tbwiv_core.verdicts.screen import COLUMNS, screened
from tbwiv_core.workspace.files import new_folder, read_json, reading, write_json
from tbwiv_core.workspace.studies import Study
from tbwiv_core.workspace.tasks.lanes import Lane
from tbwiv_core.workspace.tasks.task import Task


@dataclass(frozen=True)
class ScreenTask(Task):
    KIND = "screen"
    PLACE = "*/[!.]*/screens"  # a study's folder is an upload's, or else its one data set's

    questions: list[Columns] = field(compare=False)

    @classmethod
    def request(cls, study: Study, questions: list[Columns]) -> "ScreenTask":
        request = {"questions": [each.as_dict() for each in questions], "plan": RULE}
        return cls.queue(study.folder / "screens" / digest_of([study.id, request]), request)

    @staticmethod
    def _details(saved: dict[str, Any]) -> tuple[Any, ...]:
        return ([Columns(**roles) for roles in saved["questions"]],)

    @property
    def label(self) -> str:
        return f"Screen of {counted(len(self.questions), 'question')}"

    @property
    def size(self) -> str:
        return "past readings only"

    @property
    def lane(self) -> Lane:
        return Lane.SAMPLING  # a verdict need not wait for it

    @property
    def setting(self) -> str:
        """What its questions share, which may not be what is now being asked."""
        first = self.questions[0]
        parts = [f"Adjusted for {listed(first.predictors) or 'no covariates'}"]
        if first.subjects_where:
            parts.append(f"where {in_words(first.subjects_where)}")
        if first.exposure_until is not None:
            parts.append(f"with exposure until {first.exposure_until:g}")
        return f"{', '.join(parts)}."

    def is_of(self, question: Columns) -> bool:
        """Whether it screened that question's subjects, over its window."""
        setting = question.subjects_where, question.exposure_until
        return setting in [(own.subjects_where, own.exposure_until) for own in self.questions]

    def result(self) -> pd.DataFrame:
        with reading(f"{self.KIND} {self.id}"):
            return pd.DataFrame(read_json(self.folder / "result" / "screen.json"), columns=COLUMNS)

    def _work(self, cores: int | None, report: Progress) -> None:
        study = Study.at(self.folder.parents[1])
        menu = Menu(study.sources(), study.asked)
        rows = screened(menu, self.questions, report, with_competing=False)
        with new_folder(self.folder / "result") as draft:
            write_json(draft / "screen.json", rows.to_dict("records"))
