"""What is known about one question. Every page, report and command asks here."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar

from tbwiv_core.common.codes import Caution
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice, present
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.comparison import leading_fit, unsuperseded
from tbwiv_core.fits.entries import Entry
from tbwiv_core.fits.fit import Fit
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.verdicts.plan import is_verdicts_model
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.studies import SavedQuestion
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.status import State
from tbwiv_core.workspace.tasks.task import Task
from tbwiv_core.workspace.tasks.validation import ValidationTask
from tbwiv_core.workspace.tasks.verdict import VerdictTask

KindOfTask = TypeVar("KindOfTask", bound=Task)
Result = TypeVar("Result")


class Known:
    """A question's verdicts and fits, and what of them is damaged or unfinished.

    Each part is read when it is first asked for. The app passes a ``load_fit`` that has a cache.
    """

    def __init__(
        self,
        store: Store,
        dataset: Dataset,
        cohort: Cohort | None = None,
        load_fit: Callable[[FitTask], Fit] | None = None,
    ) -> None:
        self._store, self._dataset = store, dataset
        self._cohort = cohort or dataset.cohort()
        self._load_fit = load_fit or (lambda task: task.result(self._cohort))

    @property
    def fits(self) -> list[Fit]:
        """The finished fits that can be read, oldest first."""
        return list(self._fits[0].values())

    @property
    def compared_fits(self) -> list[Fit]:
        """Those that a comparison starts with: each model's best, but not the verdict's own."""
        fits = unsuperseded(self.fits)
        return [fit for fit in fits if not is_verdicts_model(self._cohort, fit.spec)]

    def unfinished_entries(self, fits: Sequence[Fit]) -> list[Entry]:
        """Return an entry for each other model that was asked for, and has no result."""
        fitted = {fit.spec for fit in fits}
        entries = {
            task.spec: task.unfinished_entry()
            for task in self._store.fit_tasks(self._dataset)
            if task.spec not in fitted and task.status().state != State.DONE
            if not is_verdicts_model(self._cohort, task.spec)
        }
        return list(entries.values())

    @cached_property
    def verdicts(self) -> dict[VerdictTask, Verdict]:
        """The verdict that stands for each definition of curvature and each set of other markers.

        The one that was asked for last comes last.
        """
        rivals: dict[str, list[tuple[VerdictTask, Verdict]]] = {}
        for task, verdict in self._verdicts[0].items():
            rivals[verdict.label] = [*rivals.pop(verdict.label, []), (task, verdict)]
        return dict(max(alike, key=_precedence) for alike in rivals.values())

    def verdict_task(self, plain: ModelSpec | None = None) -> VerdictTask | None:
        """Return the task of the unadjusted verdict with this definition, or the last asked."""
        tasks = [task for task in self.verdicts if not task.markers and plain in (None, task.plain)]
        return tasks[-1] if tasks else None

    @property
    def verdict(self) -> Verdict | None:
        """The question's own verdict: unadjusted, and with the definition asked for last."""
        task = self.verdict_task()
        return self.verdicts[task] if task else None

    def in_place_of(self, task: VerdictTask) -> Verdict:
        """Return that task's verdict, with the placebo test that belongs to it if there is one."""
        own = task.result(self._cohort)
        alike = (verdict for verdict in self.verdicts.values() if verdict.label == own.label)
        return next((each for each in alike if each.placebo and each.rule == own.rule), own)

    @property
    def usual_fit(self) -> Fit:
        """The fit to open first. If the verdict found only scatter, it has scatter if any has."""
        fits, verdict = self.fits, self.verdict
        if verdict and verdict.scatter.side and not verdict.curvature.side:
            of_scatter = [fit for fit in fits if fit.spec.has_scatter and not fit.is_doubtful]
            return leading_fit(of_scatter or fits)
        return leading_fit(fits)

    @property
    def damaged_fits(self) -> list[Notice]:
        """A notice for each finished fit that cannot be read."""
        return self._fits[1]

    @property
    def damaged_verdicts(self) -> list[Notice]:
        return self._verdicts[1]

    @property
    def damage(self) -> list[Notice]:
        """A notice for each of its requests and results that cannot be read."""
        requests = [damage.notice for damage in self._store.damage_to(self._dataset)]
        validations = self._results(ValidationTask, ValidationTask.forecasters)[1]
        return [*self.damaged_verdicts, *self.damaged_fits, *validations, *requests]

    @property
    def unfinished(self) -> list[Task]:
        tasks = self._store.work_on(self._dataset)
        return [task for task in tasks if task.status().state != State.DONE]

    @property
    def gaps(self) -> list[Notice]:
        """What a report of it lacks: results that are damaged or unfinished, or newer data."""
        facts = (f"'{task.label}' was asked for, and has not finished." for task in self.unfinished)
        question = self._store.question(self._dataset.id)
        return present(
            older_version(question) if question else None,
            *self.damage,
            *(Notice(Caution.UNFINISHED, fact) for fact in facts),
        )

    @cached_property
    def _fits(self) -> tuple[dict[FitTask, Fit], list[Notice]]:
        return self._results(FitTask, self._load_fit)

    @cached_property
    def _verdicts(self) -> tuple[dict[VerdictTask, Verdict], list[Notice]]:
        return self._results(VerdictTask, self._load_verdict)

    def _load_verdict(self, task: VerdictTask) -> Verdict:
        task.others.added_to(self._cohort)  # which reads the table of other markers
        return task.result(self._cohort)

    def _results(
        self, kind: type[KindOfTask], load: Callable[[KindOfTask], Result]
    ) -> tuple[dict[KindOfTask, Result], list[Notice]]:
        """Return the results of the finished tasks, and why any cannot be read."""
        results, damaged = {}, []
        for task in self._store.tasks(kind, self._dataset):
            if task.status().state == State.DONE:
                try:
                    results[task] = load(task)
                except InputError as error:
                    damaged.append(error.notice)
        return results, damaged


def older_version(question: SavedQuestion) -> Notice | None:
    """Say that a question's data have been corrected since, if they have."""
    if question.is_current:
        return None
    return Notice(
        Caution.OLDER_VERSION,
        f"These results are from {question.version.title}. The study's files or their reading were "
        f"corrected afterwards, in {question.study.latest.title}.",
    )


def _precedence(result: tuple[VerdictTask, Verdict]) -> tuple[int, bool, int, float]:
    """A later verdict never hides a placebo test, and a test that passed never hides a failure."""
    task, verdict = result
    return verdict.rule, verdict.is_fooled, task.placebo, task.created
