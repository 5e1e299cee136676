"""The task that reaches a verdict on a data set."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from tbwiv_core.common.codes import Doubt
from tbwiv_core.common.digests import UNSAVED, digest_of
from tbwiv_core.common.errors import check_range
from tbwiv_core.common.progress import Progress
from tbwiv_core.common.text import counted
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.verdicts.details.detail import ByKind
from tbwiv_core.verdicts.first_look import FirstLook
from tbwiv_core.verdicts.other_markers import OtherMarkers
from tbwiv_core.verdicts.placebo import MOST_RUNS
from tbwiv_core.verdicts.reaching import in_subgroups, reach_verdict
from tbwiv_core.verdicts.steps import RULE, base_model, base_model_for
from tbwiv_core.verdicts.verdict import Verdict, adjustment
from tbwiv_core.workspace import upgrades
from tbwiv_core.workspace.converter import read_record, write_record
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.files import loading, new_folder, read_json, saving
from tbwiv_core.workspace.formats import mark_current_format
from tbwiv_core.workspace.tasks.lanes import Lane
from tbwiv_core.workspace.tasks.task import Task

_OTHER_MARKERS_FILE = "markers.parquet"


@dataclass(frozen=True)
class _Split:
    """The ratios in each subgroup, by the column that the subjects were split by."""

    by_column: dict[str, ByKind]


@dataclass(frozen=True, kw_only=True)
class VerdictTask(Task):
    """A request for a verdict.

    Attributes:
        wiv: The definition of curvature.
        window: The window of that definition, if it has one.
        seed: The seed of the placebo test's outcomes.
        rule: The number of the rule by which the verdict is reached.
        placebo: The number of runs of the placebo test.
        markers: The id of each other marker that the verdict is adjusted for, by name.
        names_in_files: Each of those markers' column or test.
        provisional: Called with the quick method's answer, as soon as there is one.
    """

    KIND = "verdict"
    SUBFOLDER = "verdicts"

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
        """Queue the verdict, unless it is already queued, running or done, and return its task.

        The spec ``plain`` gives the definition of curvature, and by default has the usual one.
        """
        plain = plain or base_model_for(dataset.columns)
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
            folder=dataset.folder / cls.SUBFOLDER / digest_of([dataset.id, identity]),
            wiv=plain.wiv,
            window=plain.window,
            seed=seed,
            rule=RULE,
            placebo=placebo,
            markers=others.ids,
            names_in_files=others.names_in_files,
        )
        return task.queued({_OTHER_MARKERS_FILE: others.levels} if others.names else None)

    @property
    def plain(self) -> ModelSpec:
        """The model of the level and curvature alone, with this definition of curvature."""
        return base_model(self.wiv, self.window)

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
        """The other markers that the verdict is adjusted for, with their levels read from disk."""
        if not self.markers:
            return OtherMarkers()
        with loading(f"{self.KIND} {self.id}"):
            levels = pd.read_parquet(self.folder / _OTHER_MARKERS_FILE)
        return OtherMarkers(levels, self.markers, self.names_in_files)

    def result(self, cohort: Cohort) -> Verdict:
        """Load the verdict, with any subgroups that have been saved for its model."""
        with loading(f"{self.KIND} {self.id}"):
            path = self.folder / "result" / "verdict.json"
            verdict = read_record(path, Verdict, upgrades.verdict, cohort=cohort)
        return replace(verdict, subgroups=self.subgroups())

    def split(self, cohort: Cohort, groups: pd.Series) -> None:
        """Find and save the ratios in subgroups, which takes about as long as a first look.

        The series has each subject's subgroup, and is named after the column that it came from.
        """
        column = str(groups.name)
        split_id = digest_of([column, groups.astype(str).tolist()])
        folder = self.dataset.folder / "subgroups" / f"{self._model_id}-{split_id}"
        if not folder.exists():
            by_column = {column: in_subgroups(cohort, self.plain, self.others, groups)}
            with saving("the subgroups"), new_folder(folder) as draft:
                mark_current_format(self.workspace)
                write_record(draft / "subgroups.json", _Split(by_column))

    def subgroups(self) -> dict[str, ByKind]:
        """Load the saved ratios in subgroups, by the column that the subjects were split by.

        They belong to the model, so a verdict with a placebo test or another seed has them too.
        """
        by_column: dict[str, ByKind] = {}
        files = self.folder.parents[1].glob(f"subgroups/{self._model_id}-*/subgroups.json")
        with loading(f"subgroups of {self.KIND} {self.id}"):
            for file in sorted(files, key=lambda file: file.stat().st_mtime):
                by_column |= read_record(file, _Split, upgrades.subgroups).by_column
        return by_column

    @property
    def _model_id(self) -> str:
        """A digest of the request, less its seed and its placebo test."""
        return digest_of([self.plain.wiv, self.plain.window, self.rule, self.markers])

    @staticmethod
    def _upgraded(saved: dict[str, Any]) -> dict[str, Any]:
        return upgrades.verdict_request(saved)

    def _check_result(self) -> None:
        read_json(self.folder / "result" / "verdict.json")

    def _work(self, cores: int | None, report: Progress) -> None:
        settings = self.plain, self.others, self.seed, self.placebo
        verdict = reach_verdict(self.dataset.cohort(), *settings, report, cores, self.provisional)
        with new_folder(self.folder / "result") as draft:
            write_record(draft / "verdict.json", verdict)
