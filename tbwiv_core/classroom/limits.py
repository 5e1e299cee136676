"""What one student may use, so that nobody can hold up the rest or fill the disk."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from tbwiv_core.common.errors import InputError
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.simulation.saved_truth import SavedTruth
from tbwiv_core.workspace.datasets import DATASETS, Dataset
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.confirmation import ConfirmationTask
from tbwiv_core.workspace.tasks.simulation import SimulationTask
from tbwiv_core.workspace.tasks.task import Task

MOST_STUDENTS = 200
MOST_SUBJECTS = 2500
MOST_READINGS = 60_000
MOST_QUESTIONS = 20
MOST_MEGABYTES = 500
MOST_WAITING = 16  # tasks, which leaves room for the paper's 13 models and a verdict
MOST_SIMULATED_FITS = 40
MOST_SECONDS = 600  # for which one task may run

_MAKE_ROOM = "Delete something on the Workspace page."


class StudentStore(Store):
    """A workspace that refuses to grow past a student's limits."""

    def add(
        self,
        cohort: Cohort,
        name: str,
        *,
        saved_truth: SavedTruth | None = None,
        files: Sequence[str] = (),
        how: Mapping[str, str] | None = None,
    ) -> Dataset:
        """Save a cohort as ``Store.add`` does, after refusing a new one that breaks a limit."""
        if not (self.path / DATASETS / cohort.id).exists():
            check_size(len(cohort.subjects), len(cohort.visits))
            check_disk(self.path)
            if len(self.datasets()) >= MOST_QUESTIONS:
                raise InputError(
                    f"In a class, each student can keep {MOST_QUESTIONS} studies and questions.",
                    _MAKE_ROOM,
                )
        return super().add(cohort, name, saved_truth=saved_truth, files=files, how=how)


def check_size(subjects: int, readings: int = 0) -> None:
    """Refuse a study that has too many subjects or readings for a class."""
    if subjects > MOST_SUBJECTS or readings > MOST_READINGS:
        raise InputError(
            f"In a class, a study can have {MOST_SUBJECTS:,} subjects and {MOST_READINGS:,} "
            "readings. Make it smaller."
        )


def check_disk(workspace: Path) -> None:
    """Refuse more work once a student's workspace takes more than its share of the disk."""
    size = 0
    for folder, _, names in os.walk(workspace):  # unlike rglob, it skips a folder that has gone
        for name in names:
            with suppress(OSError):  # a draft may have gone since it was listed
                size += Path(folder, name).stat().st_size
    if size > MOST_MEGABYTES * 2**20:
        raise InputError(f"In a class, each student has {MOST_MEGABYTES} MB of disk.", _MAKE_ROOM)


def check_task(task: Task, waiting_before: int) -> None:
    """Refuse a task that is too large, or whose student already has too many waiting."""
    if waiting_before >= MOST_WAITING:
        raise InputError(
            f"In a class, each student can have {MOST_WAITING} tasks waiting.",
            "Restart this one when some have ended.",
        )
    if isinstance(task, ConfirmationTask):
        check_size(task.proposal.n, task.proposal.n * task.proposal.visits)
    if isinstance(task, SimulationTask):
        check_size(task.plan.n)
        if len(task.plan.fits) > MOST_SIMULATED_FITS:
            raise InputError(
                f"In a class, a simulation study can have {MOST_SIMULATED_FITS} fits.",
                "Ask for fewer replicates or models.",
            )
