"""A requested verdict."""

from dataclasses import dataclass, replace
from typing import Any

from tbwiv_core.data.cohort import Cohort
from tbwiv_core.digests import digest_of
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.judging.plan import PLAN_REVISION, plain_model
from tbwiv_core.judging.verdict import Verdict
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.progress import Progress
from tbwiv_core.verdicts import verdict
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.files import new_folder, read_json, reading, write_json
from tbwiv_core.workspace.lanes import Lane
from tbwiv_core.workspace.tasks import Task


@dataclass(frozen=True)
class Judgement(Task):
    """``plain`` is the model of the level and curvature, which has the definition."""

    KIND = "verdict"
    PLACE = "datasets/[!.]*/verdicts"

    plain: ModelSpec
    seed: int

    @classmethod
    def request(cls, dataset: Dataset, plain: ModelSpec, seed: int = 1) -> "Judgement":
        seed = replace(INSTANT, seed=seed).seed  # which refuses one that is out of range
        request = {"wiv": plain.wiv, "window": plain.window, "seed": seed, "plan": PLAN_REVISION}
        return cls.queue(dataset.folder / "verdicts" / digest_of([dataset.id, request]), request)

    @staticmethod
    def _details(saved: dict[str, Any]) -> tuple[Any, ...]:
        return plain_model(saved["wiv"], saved["window"]), int(saved["seed"])

    @property
    def label(self) -> str:
        return f"Verdict on {self.plain.wiv_label} and scatter"

    @property
    def size(self) -> str:
        return f"seed {self.seed}" * (self.seed != 1) or "instant"

    @property
    def lane(self) -> Lane:
        return Lane.INSTANT

    @property
    def dataset(self) -> Dataset:
        return Dataset.open(self.folder.parents[1])

    def result(self, cohort: Cohort) -> Verdict:
        with reading(f"{self.KIND} {self.id}"):
            return Verdict.from_dict(cohort, read_json(self.folder / "result" / "verdict.json"))

    def _work(self, cores: int | None, report: Progress) -> None:
        found = verdict(
            self.dataset.cohort(),
            wiv=self.plain.wiv,
            window=self.plain.window,
            seed=self.seed,
            progress=report,
            cores=cores,
        )
        with new_folder(self.folder / "result") as draft:
            write_json(draft / "verdict.json", found.as_dict())
