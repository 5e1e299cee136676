"""A requested verdict."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from tbwiv_core.common.codes import Doubt
from tbwiv_core.common.digests import digest_of
from tbwiv_core.common.errors import check_range
from tbwiv_core.common.progress import Progress
from tbwiv_core.common.text import counted
from tbwiv_core.common.unsaved import UNSAVED
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.verdicts.details.detail import ByKind
from tbwiv_core.verdicts.first_look import FirstLook
from tbwiv_core.verdicts.other_markers import OtherMarkers
from tbwiv_core.verdicts.placebo import MOST_RUNS
from tbwiv_core.verdicts.plan import RULE, plain_for, plain_model
from tbwiv_core.verdicts.reaching import in_subgroups, reach
from tbwiv_core.verdicts.verdict import Verdict, adjustment
from tbwiv_core.workspace import upgrades
from tbwiv_core.workspace.converter import read_record, write_record
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.files import new_folder, read_json, reading, saving
from tbwiv_core.workspace.formats import raise_format
from tbwiv_core.workspace.tasks.lanes import Lane
from tbwiv_core.workspace.tasks.task import Task

_LEVELS = "markers.parquet"


@dataclass(frozen=True)
class _Split:
    """The ratios in each subgroup, by the column that the subjects were split by."""

    by_column: dict[str, ByKind]


@dataclass(frozen=True, kw_only=True)
class VerdictTask(Task):
    """``wiv`` and ``window`` define curvature, and ``placebo`` is the number of runs of that test.

    Attributes:
        markers: The id of each other marker that it is adjusted for, by name.
        names_in_files: Each of those markers' column or test.
        provisional: It is told the quick method's answer, as soon as there is one.
    """

    KIND = "verdict"
    SHELF = "verdicts"

    wiv: str
    window: float | None
    seed: int
    rule: int
    placebo: int = 0
    markers: Mapping[str, str] = field(default_factory=dict, compare=False)
    names_in_files: Mapping[str, str] = field(default_factory=dict, compare=False)
    provisional: Callable[[FirstLook], None] | None = field(
        default=None, compare=False, metadata=UNSAVED
    )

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
        others = others or OtherMarkers()
        identity: dict[str, Any] = {"wiv": plain.wiv, "window": plain.window, "seed": seed}
        identity |= {"plan": RULE, "placebo": placebo}
        if others.names:
            identity["markers"] = others.ids
        # A column that is not analysed can change what may be claimed, and not the data set's id.
        if any(notice.code == Doubt.SAMPLING_WEIGHTS for notice in dataset.notices):
            identity["has_weights"] = True
        task = cls(
            folder=dataset.folder / cls.SHELF / digest_of([dataset.id, identity]),
            wiv=plain.wiv,
            window=plain.window,
            seed=seed,
            rule=RULE,
            placebo=placebo,
            markers=others.ids,
            names_in_files=others.names_in_files,
        )
        return task.queued({_LEVELS: others.levels} if others.names else None)

    @property
    def plain(self) -> ModelSpec:
        """The model of the level and curvature."""
        return plain_model(self.wiv, self.window)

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
            levels = pd.read_parquet(self.folder / _LEVELS)
        return OtherMarkers(levels, self.markers, self.names_in_files)

    def result(self, cohort: Cohort) -> Verdict:
        with reading(f"{self.KIND} {self.id}"):
            path = self.folder / "result" / "verdict.json"
            found = read_record(path, Verdict, upgrades.verdict, cohort=cohort)
        return replace(found, subgroups=self.subgroups())

    def split(self, cohort: Cohort, groups: pd.Series) -> None:
        """Find and save the ratios in these subgroups. That takes about as long as a first look."""
        column, shelf = str(groups.name), self.dataset.folder / "subgroups"
        folder = shelf / f"{self._model_id}-{digest_of([column, groups.astype(str).tolist()])}"
        if not folder.exists():
            found = {column: in_subgroups(cohort, self.plain, self.others, groups)}
            with saving("the subgroups"), new_folder(folder) as draft:
                raise_format(self.workspace)
                write_record(draft / "subgroups.json", _Split(found))

    def subgroups(self) -> dict[str, ByKind]:
        """By column. They belong to the model, so a placebo test or another seed has them too."""
        found: dict[str, ByKind] = {}
        files = self.folder.parents[1].glob(f"subgroups/{self._model_id}-*/subgroups.json")
        with reading(f"subgroups of {self.KIND} {self.id}"):
            for file in sorted(files, key=lambda file: file.stat().st_mtime):
                found |= read_record(file, _Split, upgrades.subgroups).by_column
        return found

    @property
    def _model_id(self) -> str:
        return digest_of([self.plain.wiv, self.plain.window, self.rule, self.markers])

    @staticmethod
    def _upgraded(saved: dict[str, Any]) -> dict[str, Any]:
        return upgrades.verdict_request(saved)

    def _check_result(self) -> None:
        read_json(self.folder / "result" / "verdict.json")

    def _work(self, cores: int | None, report: Progress) -> None:
        settings = self.plain, self.others, self.seed, self.placebo
        found = reach(self.dataset.cohort(), *settings, report, cores, self.provisional)
        with new_folder(self.folder / "result") as draft:
            write_record(draft / "verdict.json", found)
