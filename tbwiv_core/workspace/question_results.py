"""The saved results of one question. Every page, report and command gets them from here."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

from tbwiv_core.common.codes import Caution
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice, present
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.fits.comparison import leading_fit, unsuperseded
from tbwiv_core.fits.entries import Entry
from tbwiv_core.fits.fit import Fit
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.verdicts.steps import is_verdicts_model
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


class _Loaded(NamedTuple, Generic[KindOfTask, Result]):
    """The results of the finished tasks of one kind, and a notice for each that cannot be read."""

    results: dict[KindOfTask, Result]
    damage: list[Notice]


class QuestionResults:
    """A question's verdicts and fits, and which of them are damaged or unfinished.

    Each part is read when it is first asked for. The app passes a ``load_fit`` that has a cache.
    """

    def __init__(
        self,
        store: Store,
        dataset: Dataset,
        cohort: Cohort | None = None,
        load_fit: Callable[[FitTask], Fit] | None = None,
    ) -> None:
        self._store = store
        self._dataset = dataset
        self._cohort = cohort or dataset.cohort()
        self._load_fit = load_fit or (lambda task: task.result(self._cohort))

    @property
    def fits(self) -> list[Fit]:
        """The finished fits that can be read, oldest first."""
        return list(self._fits.results.values())

    @property
    def compared_fits(self) -> list[Fit]:
        """The fits that a comparison starts with: each model's best, less the verdict's model."""
        fits = unsuperseded(self.fits)
        return [fit for fit in fits if not is_verdicts_model(self._cohort, fit.spec)]

    def unfinished_entries(self, fits: Sequence[Fit]) -> list[Entry]:
        """Return an entry for each requested model that has no result and is not in ``fits``."""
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

        Among verdicts that share both, ``_precedence`` chooses. The definition and set that were
        asked for last come last.
        """
        rivals: dict[str, list[tuple[VerdictTask, Verdict]]] = {}
        for task, verdict in self._verdicts.results.items():
            earlier = rivals.pop(verdict.label, [])  # so that the label moves to the end
            rivals[verdict.label] = [*earlier, (task, verdict)]
        return dict(max(alike, key=_precedence) for alike in rivals.values())

    def verdict_task(self, plain: ModelSpec | None = None) -> VerdictTask | None:
        """Return the task of the standing verdict that is adjusted for no other marker, if any.

        Give ``plain`` to choose a definition of curvature. By default it is the last asked for.
        """
        tasks = [task for task in self.verdicts if not task.markers and plain in (None, task.plain)]
        return tasks[-1] if tasks else None

    @property
    def verdict(self) -> Verdict | None:
        """The question's own verdict: unadjusted, and with the definition asked for last."""
        task = self.verdict_task()
        return self.verdicts[task] if task else None

    def in_place_of(self, task: VerdictTask) -> Verdict:
        """Return the task's verdict, or a standing one that repeats it with a placebo test."""
        requested = task.result(self._cohort)
        for verdict in self.verdicts.values():
            is_alike = verdict.label == requested.label and verdict.rule == requested.rule
            if is_alike and verdict.placebo:
                return verdict
        return requested

    @property
    def usual_fit(self) -> Fit:
        """The fit to open first. If the verdict found only scatter, a model of that goes first."""
        fits = self.fits
        verdict = self.verdict
        if verdict and verdict.scatter.side and not verdict.curvature.side:
            scatter_fits = [fit for fit in fits if fit.spec.has_scatter and not fit.is_doubtful]
            return leading_fit(scatter_fits or fits)
        return leading_fit(fits)

    @property
    def damaged_fits(self) -> list[Notice]:
        """A notice for each finished fit that cannot be read."""
        return self._fits.damage

    @property
    def damaged_verdicts(self) -> list[Notice]:
        """A notice for each finished verdict that cannot be read."""
        return self._verdicts.damage

    @property
    def damage(self) -> list[Notice]:
        """A notice for each of the question's requests and results that cannot be read."""
        requests = [damage.notice for damage in self._store.damage_to(self._dataset)]
        validations = self._load_results(ValidationTask, ValidationTask.forecasters).damage
        return [*self.damaged_verdicts, *self.damaged_fits, *validations, *requests]

    @property
    def unfinished(self) -> list[Task]:
        """The question's tasks that have no result, whether they wait, run or have stopped."""
        tasks = self._store.tasks_of(self._dataset)
        return [task for task in tasks if task.status().state != State.DONE]

    @property
    def gaps(self) -> list[Notice]:
        """Notices of what a report would lack: newer data, and damaged or unfinished results."""
        facts = (f"'{task.label}' was asked for, and has not finished." for task in self.unfinished)
        question = self._store.question(self._dataset.id)
        return present(
            older_version_notice(question) if question else None,
            *self.damage,
            *(Notice(Caution.UNFINISHED, fact) for fact in facts),
        )

    @cached_property
    def _fits(self) -> _Loaded[FitTask, Fit]:
        return self._load_results(FitTask, self._load_fit)

    @cached_property
    def _verdicts(self) -> _Loaded[VerdictTask, Verdict]:
        return self._load_results(VerdictTask, self._load_verdict)

    def _load_verdict(self, task: VerdictTask) -> Verdict:
        task.others.added_to(self._cohort)  # which raises if the table of other markers is damaged
        return task.result(self._cohort)

    def _load_results(
        self, kind: type[KindOfTask], load: Callable[[KindOfTask], Result]
    ) -> _Loaded[KindOfTask, Result]:
        """Load the result of each of the question's finished tasks of this kind."""
        results, damaged = {}, []
        for task in self._store.tasks(kind, self._dataset):
            if task.status().state == State.DONE:
                try:
                    results[task] = load(task)
                except InputError as error:
                    damaged.append(error.notice)
        return _Loaded(results, damaged)


def older_version_notice(question: SavedQuestion) -> Notice | None:
    """Return a notice if the question's data have been corrected since, or else None."""
    if question.is_current:
        return None
    return Notice(
        Caution.OLDER_VERSION,
        f"These results are from {question.version.title}. The study's files or their reading were "
        f"corrected afterwards, in {question.study.latest.title}.",
    )


def _precedence(result: tuple[VerdictTask, Verdict]) -> tuple[int, bool, int, float]:
    """Return a key that is greatest for the verdict that stands among those of one label.

    The newest rule comes first, then a failed placebo test, the longest test and the newest
    verdict. So a later verdict never hides a placebo test, and a test that passed never hides a
    failure.
    """
    task, verdict = result
    return verdict.rule, verdict.is_fooled, task.placebo, task.created
