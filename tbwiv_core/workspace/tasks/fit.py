"""The task that fits one model to a data set."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from threading import Lock
from weakref import WeakValueDictionary

from threadpoolctl import threadpool_limits

from tbwiv_core.common.digests import UNSAVED
from tbwiv_core.common.errors import Cancelled, InputError, OutOfTime
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.engines.sampling import Sampling
from tbwiv_core.fits.auto import AutomaticFit
from tbwiv_core.fits.entries import Entry
from tbwiv_core.fits.fit import Fit, fit_id
from tbwiv_core.fits.fitting import fit_model
from tbwiv_core.fits.scheduling import SHARED_SCHEDULER, budget_for
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.revisions import faults
from tbwiv_core.model.sharing import shared_model
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.workspace.checkpoints import load_checkpoint, save_checkpoint
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.files import checked_name, new_folder, remove_folder, saving
from tbwiv_core.workspace.results import FitSummary, check_fit, load_fit, load_summary, save_fit
from tbwiv_core.workspace.tasks.lanes import Lane
from tbwiv_core.workspace.tasks.status import Reporter, State
from tbwiv_core.workspace.tasks.task import Task

_COHORTS_IN_USE: WeakValueDictionary[tuple[Path, str], Cohort] = WeakValueDictionary()
_COHORTS_GUARD = Lock()
_WHY_NO_RESULT = {
    State.QUEUED: "It is waiting to start.",
    State.CANCELLED: "It was stopped.",
    State.INTERRUPTED: "It was interrupted.",
}


@dataclass(frozen=True, kw_only=True)
class FitTask(Task):
    """A request to fit a model to a data set.

    While its chains run on to converge, its folder has the result so far as ``provisional-N``. An
    automatic fit that is stopped leaves a ``checkpoint``, and goes on from it.

    Attributes:
        name: The user's name for the fit, which is empty until they give one.
        budget: The seconds allowed to an automatic fit. It belongs to the process that runs the
            fit, and is not saved.
    """

    KIND = "fit"
    SUBFOLDER = "fits"

    spec: ModelSpec
    sampling: Sampling
    name: str = ""
    budget: float | None = field(default=None, metadata=UNSAVED)

    @classmethod
    def request(cls, dataset: Dataset, spec: ModelSpec, sampling: Sampling) -> "FitTask":
        """Queue the fit, unless it is already queued, running or done, and return its task."""
        folder = dataset.folder / cls.SUBFOLDER / fit_id(dataset.id, spec, sampling)
        return cls(folder=folder, spec=spec, sampling=sampling).queued()

    @property
    def label(self) -> str:
        return f"{self.name} ({self.spec.full_label})" if self.name else self.spec.full_label

    @property
    def size(self) -> str:
        return self.sampling.size

    @property
    def lane(self) -> Lane:
        if self.sampling.is_automatic:
            return Lane.AUTOMATIC
        return Lane.INSTANT if self.sampling.is_instant else Lane.SAMPLING

    @property
    def dataset(self) -> Dataset:
        return Dataset.open(self.folder.parents[1])

    @property
    def finished(self) -> int | None:
        """The time at which the result was saved, in nanoseconds, or None if there is none.

        It tells a cached result from one that has since been deleted and fitted again.
        """
        with suppress(OSError):
            return (self.folder / "result" / "fit.json").stat().st_mtime_ns
        return None

    def converged(self) -> bool:
        """Return whether the fit converged, without loading its draws. False if unreadable."""
        summary = self._summary()
        return bool(summary and summary.converged)

    def is_unidentified(self) -> bool:
        """Return whether the automatic engine found that the model is not identified."""
        summary = self._summary()
        return bool(summary and summary.unidentified)

    def is_outdated(self) -> bool:
        """Return whether the fit finished before its model was last corrected."""
        if not (summary := self._summary()):
            return False
        return bool(faults(self.spec, summary.revision, is_instant_fit=bool(summary.checks)))

    def rename(self, name: str) -> None:
        with saving("the name"):
            replace(self, name=checked_name(name)).write(self.folder)

    def result(self, cohort: Cohort | None = None) -> Fit:
        """Load the fit, or refuse if it is unfinished. Pass the cohort if it is already loaded."""
        state = self.status().state
        if state != State.DONE:
            raise InputError(f"Fit {self.id} has no result: it is {state}.")
        loaded = load_fit(self.folder / "result", cohort or self.dataset.cohort(), self.id)
        return replace(loaded, name=self.name)

    def unfinished_entry(self) -> Entry:
        """Return the fit's entry in a comparison, which says why it has no result."""
        status = self.status()
        stop = status.message or _WHY_NO_RESULT.get(status.state, "It has only just ended.")
        return Entry(self.id, self.spec, stop=stop, is_pending=status.is_pending)

    def provisional_folder(self) -> Path | None:
        """Return the folder of the longest run so far, while the chains run on to converge."""
        folders = self.folder.glob("provisional-*")
        return max(folders, key=lambda folder: int(folder.name.rpartition("-")[2]), default=None)

    def keep_provisional(self) -> None:
        """Save the result so far as the fit of a smaller ``extend``, and delete this task."""
        if not (source := self.provisional_folder()):  # it has just finished
            return
        dataset = self.dataset
        sampling = load_fit(source, self.dataset.cohort(), self.id).sampling
        folder = dataset.folder / "fits" / fit_id(dataset.id, self.spec, sampling)
        with saving("the fit"):
            with new_folder(folder) as draft:  # cancelled, so that no worker takes it up
                replace(self, sampling=sampling).write(draft)
                (draft / "cancel").touch()
            with new_folder(folder / "result") as draft:
                shutil.copytree(source, draft, dirs_exist_ok=True)
        self.delete()

    def _summary(self) -> FitSummary | None:
        with suppress(InputError):  # it is unfinished or damaged
            return load_summary(self.folder / "result", self.id)
        return None

    def _check_result(self) -> None:
        check_fit(self.folder / "result", self.id)

    def _work(self, cores: int | None, report: Reporter) -> None:
        """Fit the model, saving a provisional result each time that its chains must run on."""

        def before_running_on(so_far: Fit) -> None:
            save_fit(so_far, self.folder / f"provisional-{so_far.iterations_per_draw}")
            report.move_to_long_lane()

        cohort = _shared_cohort(self.dataset)
        check_fittable(cohort)
        build = partial(shared_model, cohort, self.spec)
        if self.sampling.is_automatic:
            self._work_automatically(cohort, build, report)
            return
        fit = fit_model(cohort, build, self.sampling, report, cores, before_running_on)
        save_fit(fit, self.folder / "result")
        while stale := self.provisional_folder():
            remove_folder(stale)

    def _work_automatically(
        self, cohort: Cohort, build: Callable[[], JointModel], report: Reporter
    ) -> None:
        """Run the automatic engine from any checkpoint, and save a new one if it is stopped."""
        checkpoint_folder = self.folder / "checkpoint"
        earlier = load_checkpoint(checkpoint_folder)
        automatic = AutomaticFit(cohort, build, self.sampling, report, SHARED_SCHEDULER, earlier)
        try:
            with threadpool_limits(1):
                fit = automatic.run(budget_for(cohort, self.budget))
        except (OutOfTime, Cancelled, KeyboardInterrupt):
            if automatic.checkpoint and automatic.checkpoint is not earlier:
                with suppress(OSError):  # it has been deleted, or the disk is full
                    save_checkpoint(automatic.checkpoint, checkpoint_folder)
            raise
        save_fit(fit, self.folder / "result")
        remove_folder(checkpoint_folder)


def _shared_cohort(dataset: Dataset) -> Cohort:
    """Return the same cohort object to all fits that run together, so they can share bases."""
    with _COHORTS_GUARD:
        key = dataset.folder, dataset.description_id
        cohort = _COHORTS_IN_USE.get(key) or dataset.cohort()
        _COHORTS_IN_USE[key] = cohort
        return cohort
