"""A requested verdict."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.defaults import usual_wiv
from tbwiv_core.digests import digest_of
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.errors import check_range
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.progress import Progress
from tbwiv_core.text import counted
from tbwiv_core.verdicts.first_look import FirstLook
from tbwiv_core.verdicts.placebo import MOST_RUNS
from tbwiv_core.verdicts.plan import RULE, plain_model
from tbwiv_core.verdicts.reaching import reach
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.files import new_folder, read_json, reading, write_json
from tbwiv_core.workspace.lanes import Lane
from tbwiv_core.workspace.tasks import Task


@dataclass(frozen=True)
class VerdictTask(Task):
    """``plain`` is the model of the level and curvature, which has the definition.

    ``placebo`` is the number of runs of that test. ``provisional`` is told the quick method's
    answer.
    """

    KIND = "verdict"
    PLACE = "datasets/[!.]*/verdicts"

    plain: ModelSpec
    seed: int
    placebo: int
    rule: int
    provisional: Callable[[FirstLook], None] | None = field(default=None, compare=False)

    @classmethod
    def request(
        cls, dataset: Dataset, plain: ModelSpec | None = None, seed: int = 1, placebo: int = 0
    ) -> "VerdictTask":
        plain = plain or plain_model(usual_wiv(dataset.columns.exposure_until))
        seed = replace(INSTANT, seed=seed).seed  # which refuses one that is out of range
        check_range("placebo", placebo, 0, MOST_RUNS)
        request = {"wiv": plain.wiv, "window": plain.window, "seed": seed, "plan": RULE}
        request["placebo"] = placebo
        return cls.queue(dataset.folder / "verdicts" / digest_of([dataset.id, request]), request)

    @staticmethod
    def _details(saved: dict[str, Any]) -> tuple[Any, ...]:
        plain = plain_model(saved["wiv"], saved["window"])
        return plain, int(saved["seed"]), int(saved.get("placebo", 0)), int(saved["plan"])

    @property
    def label(self) -> str:
        what = "Placebo test of the verdict" if self.placebo else "Verdict"
        return f"{what} on {self.plain.wiv_label} and scatter"

    @property
    def size(self) -> str:
        notes = [counted(self.placebo, "run")] if self.placebo else []
        if self.seed != 1:
            notes.append(f"seed {self.seed}")
        if self.rule < RULE:
            notes.append("earlier rule")
        return ", ".join(notes) or "instant"

    @property
    def lane(self) -> Lane:
        return Lane.LONG if self.placebo else Lane.INSTANT

    @property
    def dataset(self) -> Dataset:
        return Dataset.open(self.folder.parents[1])

    def result(self, cohort: Cohort) -> Verdict:
        with reading(f"{self.KIND} {self.id}"):
            return Verdict.from_dict(cohort, read_json(self.folder / "result" / "verdict.json"))

    def _work(self, cores: int | None, report: Progress) -> None:
        cohort = self.dataset.cohort()
        found = reach(cohort, self.plain, self.seed, self.placebo, report, cores, self.provisional)
        with new_folder(self.folder / "result") as draft:
            write_json(draft / "verdict.json", found.as_dict())
