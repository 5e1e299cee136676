"""A requested fit."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from tbwiv_core.analysis.fit import Fit, fit_id
from tbwiv_core.data.cohort import Cohort
from tbwiv_core.digests import settings_of
from tbwiv_core.engines.sampling import Sampling
from tbwiv_core.errors import InputError
from tbwiv_core.fitting import fit
from tbwiv_core.model.revisions import faults
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.progress import Progress
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.files import checked_name, read_json, saving, write_json
from tbwiv_core.workspace.migrations import current_description
from tbwiv_core.workspace.results import load_fit, save_fit
from tbwiv_core.workspace.status import State
from tbwiv_core.workspace.tasks import Task


@dataclass(frozen=True)
class Job(Task):
    """``name`` is the user's own, and empty until they give one."""

    KIND = "fit"
    PLACE = "datasets/[!.]*/fits"

    spec: ModelSpec
    sampling: Sampling
    name: str

    @classmethod
    def request(cls, dataset: Dataset, spec: ModelSpec, sampling: Sampling) -> "Job":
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
        engine = "Stan, " * (self.sampling.engine == "stan")
        return f"{engine}{self.sampling.chains} × {self.sampling.draws} draws"

    @property
    def dataset(self) -> Dataset:
        return Dataset.open(self.folder.parents[1])

    def converged(self) -> bool:
        """Of a finished job, without loading its draws. A damaged one has not."""
        return bool(self._description().get("converged"))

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

    def _description(self) -> dict[str, Any]:
        with suppress(OSError, ValueError, KeyError, TypeError):
            return current_description(read_json(self.folder / "result" / "fit.json"))
        return {}

    def _work(self, cores: int | None, report: Progress) -> None:
        result = fit(self.dataset.cohort(), self.spec, self.sampling, progress=report, cores=cores)
        save_fit(result, self.folder / "result")
