"""A requested fit."""

import shutil
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from tbwiv_core.common.digests import settings_of
from tbwiv_core.common.errors import InputError
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.engines.sampling import Sampling
from tbwiv_core.fits.fit import Fit, fit_id
from tbwiv_core.fits.fitting import fit_model
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.model.joint import JointModel
from tbwiv_core.model.revisions import faults
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.files import (
    checked_name,
    new_folder,
    read_json,
    remove_folder,
    saving,
    write_json,
)
from tbwiv_core.workspace.migrations import current_description
from tbwiv_core.workspace.results import load_fit, save_fit
from tbwiv_core.workspace.tasks.lanes import Lane
from tbwiv_core.workspace.tasks.status import Reporter, State
from tbwiv_core.workspace.tasks.task import Task


@dataclass(frozen=True)
class FitTask(Task):
    """``name`` is the user's own, and empty until they give one.

    While its chains run on to converge, its folder has the result so far as ``provisional-N``.
    """

    KIND = "fit"
    PLACE = "datasets/[!.]*/fits"

    spec: ModelSpec
    sampling: Sampling
    name: str

    @classmethod
    def request(cls, dataset: Dataset, spec: ModelSpec, sampling: Sampling) -> "FitTask":
        folder = dataset.folder / "fits" / fit_id(dataset.id, spec, sampling)
        return cls.queue(folder, {"spec": settings_of(spec), "sampling": settings_of(sampling)})

    @staticmethod
    def _details(saved: dict[str, Any]) -> tuple[Any, ...]:
        spec, sampling = ModelSpec.from_dict(saved["spec"]), Sampling(**saved["sampling"])
        return spec, sampling, str(saved.get("name", ""))

    @property
    def label(self) -> str:
        return f"{self.name} ({self.spec.label})" if self.name else self.spec.label

    @property
    def size(self) -> str:
        return self.sampling.size

    @property
    def lane(self) -> Lane:
        return Lane.INSTANT if self.sampling.is_instant else Lane.SAMPLING

    @property
    def dataset(self) -> Dataset:
        return Dataset.open(self.folder.parents[1])

    def converged(self) -> bool:
        """Of a finished task, without loading its draws. A damaged one has not."""
        return bool(self._description().get("converged"))

    def sample_if_doubtful(self) -> None:
        """Queue the same model by NUTS, if this is an instant fit that has failed its checks."""
        if self.sampling.is_instant and not self.converged():
            FitTask.request(self.dataset, self.spec, self.sampling.longer())

    def is_outdated(self) -> bool:
        """Whether it finished before its model was last corrected."""
        saved = self._description()
        return bool(saved and faults(self.spec, saved["revision"]))

    def rename(self, name: str) -> None:
        with saving("the name"):
            request = read_json(self.folder / "request.json")
            write_json(self.folder / "request.json", request | {"name": checked_name(name)})

    def result(self, cohort: Cohort | None = None) -> Fit:
        state = self.status().state
        if state != State.DONE:
            raise InputError(f"Fit {self.id} has no result: it is {state}.")
        loaded = load_fit(self.folder / "result", cohort or self.dataset.cohort(), self.id)
        return replace(loaded, name=self.name)

    def provisional_folder(self) -> Path | None:
        found = self.folder.glob("provisional-*")
        return max(found, key=lambda folder: int(folder.name.rpartition("-")[2]), default=None)

    def keep_provisional(self) -> None:
        """Stop. What there is becomes the fit that a shorter ``extend`` would have given."""
        if not (source := self.provisional_folder()):  # it has just finished
            return
        dataset, sampling = self.dataset, load_fit(source, self.dataset.cohort(), self.id).sampling
        folder = dataset.folder / "fits" / fit_id(dataset.id, self.spec, sampling)
        with saving("the fit"):
            with new_folder(folder) as draft:  # cancelled, so that no worker takes it up
                request = read_json(self.folder / "request.json")
                write_json(draft / "request.json", request | {"sampling": settings_of(sampling)})
                (draft / "cancel").touch()
            with new_folder(folder / "result") as draft:
                shutil.copytree(source, draft, dirs_exist_ok=True)
        self.delete()

    def _description(self) -> dict[str, Any]:
        with suppress(OSError, ValueError, KeyError, TypeError):
            return current_description(read_json(self.folder / "result" / "fit.json"))
        return {}

    def _work(self, cores: int | None, report: Reporter) -> None:
        def before_running_on(so_far: Fit) -> None:
            save_fit(so_far, self.folder / f"provisional-{so_far.iterations_per_draw}")
            report.make_way()

        check_fittable(cohort := self.dataset.cohort())
        build = partial(JointModel.of, cohort, self.spec)
        save_fit(
            fit_model(cohort, build, self.sampling, report, cores, before_running_on),
            self.folder / "result",
        )
        while stale := self.provisional_folder():
            remove_folder(stale)
