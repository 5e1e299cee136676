"""The task that screens several questions. It belongs to a study, and not to one question."""

from dataclasses import dataclass, field

import pandas as pd

from tbwiv_core.common.digests import digest_of
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.progress import Progress
from tbwiv_core.common.text import counted, listed
from tbwiv_core.data.roles.columns import BAD_READINGS, Columns
from tbwiv_core.data.roles.rows import in_words
from tbwiv_core.verdicts.screen import COLUMNS, screened
from tbwiv_core.verdicts.steps import RULE
from tbwiv_core.workspace.datasets import DATASETS
from tbwiv_core.workspace.files import loading, new_folder, read_json, write_json
from tbwiv_core.workspace.studies import UPLOADS, Study, Version
from tbwiv_core.workspace.tasks.lanes import Lane
from tbwiv_core.workspace.tasks.task import Task


@dataclass(frozen=True, kw_only=True)
class ScreenTask(Task):
    """A request for a screen. ``version`` is the id of a study's version, and empty in format 4."""

    KIND = "screen"
    SUBFOLDER = "screens"
    OWNER_FOLDERS = UPLOADS, DATASETS  # before format 5, a data set could hold a study's tables

    questions: list[Columns] = field(compare=False)
    version: str = ""

    @classmethod
    def request(cls, study: Study, version: Version, questions: list[Columns]) -> "ScreenTask":
        """Queue the screen, unless it is already queued, running or done, and return its task."""
        identity = [version.id, [question.as_dict() for question in questions], RULE]
        folder = study.folder / cls.SUBFOLDER / digest_of(identity)
        return cls(folder=folder, questions=questions, version=version.id).queued()

    def belongs_to(self, version: Version) -> bool:
        """Return whether the screen is of this version.

        A screen of format 4 has no version's id, and is matched by its date and its first question.
        """
        if self.version:
            return self.version == version.id
        return version.created <= self.created and version.is_read_like(self.questions[0])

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
        """The settings that the screened questions share, in words. The open one's may differ."""
        first = self.questions[0]
        parts = [f"Adjusted for {listed(first.predictors) or 'no covariates'}"]
        if first.subjects_where:
            parts.append(f"where {in_words(first.subjects_where)}")
        if first.exposure_until is not None:
            parts.append(f"with exposure until {first.exposure_until:g}")
        text = f"{', '.join(parts)}."
        rules = dict.fromkeys(question.bad_readings for question in self.questions)
        choices = " or ".join(BAD_READINGS[rule] for rule in rules if rule)
        if choices:
            text += f" For readings that are not numbers, the choice was to {choices}."
        return text

    def covers_question(self, question: Columns) -> bool:
        """Return whether the screen covers this question's subgroup and exposure window."""
        return any(
            asked.subjects_where == question.subjects_where
            and asked.exposure_until == question.exposure_until
            for asked in self.questions
        )

    def result(self) -> pd.DataFrame:
        """Load the finished screen's table."""
        with loading(f"{self.KIND} {self.id}"):
            return pd.DataFrame(read_json(self.folder / "result" / "screen.json"), columns=COLUMNS)

    def _check_result(self) -> None:
        self.result()

    def _work(self, cores: int | None, report: Progress) -> None:
        """Screen the questions on the tables of the screen's version, and save the table."""
        study = Study.open(self.folder.parents[1])
        version = next(filter(self.belongs_to, reversed(study.versions)), None)
        if version is None:
            raise InputError("Its version of the study has been deleted.")
        menu = study.menu(version, study.sources(version))
        rows = screened(menu, self.questions, report, with_competing=False)
        with new_folder(self.folder / "result") as draft:
            write_json(draft / "screen.json", rows.to_dict("records"))
