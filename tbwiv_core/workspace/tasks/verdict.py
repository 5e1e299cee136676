"""A requested verdict."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from tbwiv_core.common.digests import digest_of
from tbwiv_core.common.errors import check_range
from tbwiv_core.common.progress import Progress
from tbwiv_core.common.text import counted
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.verdicts.details.detail import ByKind, as_saved, from_saved
from tbwiv_core.verdicts.first_look import FirstLook
from tbwiv_core.verdicts.other_markers import OtherMarkers
from tbwiv_core.verdicts.placebo import MOST_RUNS
from tbwiv_core.verdicts.plan import RULE, plain_for, plain_model
from tbwiv_core.verdicts.reaching import in_subgroups, reach
from tbwiv_core.verdicts.verdict import Verdict, adjustment
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.files import new_folder, read_json, reading, saving, write_json
from tbwiv_core.workspace.tasks.lanes import Lane
from tbwiv_core.workspace.tasks.task import Task

_LEVELS = "markers.parquet"


@dataclass(frozen=True)
class VerdictTask(Task):
    """``plain`` is the model of the level and curvature, which has the definition.

    ``placebo`` is the number of runs of that test. ``markers`` has the id of each other marker that
    it is adjusted for, by name. ``provisional`` is told the quick method's answer.
    """

    KIND = "verdict"
    PLACE = "datasets/[!.]*/verdicts"

    plain: ModelSpec
    seed: int
    placebo: int
    rule: int
    markers: Mapping[str, str] = field(compare=False)
    provisional: Callable[[FirstLook], None] | None = field(default=None, compare=False)

    @classmethod
    def request(
        cls,
        dataset: Dataset,
        plain: ModelSpec | None = None,
        seed: int = 1,
        placebo: int = 0,
        others: OtherMarkers | None = None,
    ) -> "VerdictTask":
        plain = plain or plain_for(dataset.columns)
        seed = replace(INSTANT, seed=seed).seed  # which refuses one that is out of range
        check_range("placebo", placebo, 0, MOST_RUNS)
        request: dict[str, Any] = {
            "wiv": plain.wiv,
            "window": plain.window,
            "seed": seed,
            "plan": RULE,
        }
        request["placebo"], tables = placebo, {}
        if others and others.names:
            request["markers"], tables[_LEVELS] = others.ids, others.levels
        folder = dataset.folder / "verdicts" / digest_of([dataset.id, request])
        return cls.queue(folder, request, tables)

    @staticmethod
    def _details(saved: dict[str, Any]) -> tuple[Any, ...]:
        plain, markers = plain_model(saved["wiv"], saved["window"]), dict(saved.get("markers", {}))
        return plain, int(saved["seed"]), int(saved.get("placebo", 0)), int(saved["plan"]), markers

    @property
    def label(self) -> str:
        what = "Placebo test of the verdict" if self.placebo else "Verdict"
        return f"{what} on {self.plain.wiv_label} and scatter{adjustment(self.markers)}"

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

    @property
    def others(self) -> OtherMarkers:
        if not self.markers:
            return OtherMarkers()
        with reading(f"{self.KIND} {self.id}"):
            return OtherMarkers(pd.read_parquet(self.folder / _LEVELS), self.markers)

    def result(self, cohort: Cohort) -> Verdict:
        with reading(f"{self.KIND} {self.id}"):
            found = Verdict.from_dict(cohort, read_json(self.folder / "result" / "verdict.json"))
        return replace(found, subgroups=self.subgroups())

    def split(self, cohort: Cohort, groups: pd.Series) -> None:
        """Find and save the ratios in these subgroups. That takes about as long as a first look."""
        column, shelf = str(groups.name), self.dataset.folder / "subgroups"
        folder = shelf / f"{self._model_id}-{digest_of([column, groups.astype(str).tolist()])}"
        if not folder.exists():
            found = {column: in_subgroups(cohort, self.plain, self.others, groups)}
            with saving("the subgroups"), new_folder(folder) as draft:
                write_json(draft / "subgroups.json", as_saved(found))

    def subgroups(self) -> dict[str, ByKind]:
        """By column. They belong to the model, so a placebo test or another seed has them too."""
        found: dict[str, ByKind] = {}
        files = self.folder.parents[1].glob(f"subgroups/{self._model_id}-*/subgroups.json")
        with reading(f"subgroups of {self.KIND} {self.id}"):
            for file in sorted(files, key=lambda file: file.stat().st_mtime):
                found |= from_saved(read_json(file))
        return found

    @property
    def _model_id(self) -> str:
        return digest_of([self.plain.wiv, self.plain.window, self.rule, self.markers])

    def _work(self, cores: int | None, report: Progress) -> None:
        settings = self.plain, self.others, self.seed, self.placebo
        found = reach(self.dataset.cohort(), *settings, report, cores, self.provisional)
        with new_folder(self.folder / "result") as draft:
            write_json(draft / "verdict.json", found.as_dict())
