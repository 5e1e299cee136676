"""A question's cohort on disk. It has only the subjects and the columns that the question uses."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from pyarrow import parquet

from tbwiv_core.common.digests import digest_of
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import counted
from tbwiv_core.common.unsaved import UNSAVED
from tbwiv_core.data.cohort.cohort import Cohort, no_changes
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.labels import Labels, checked_labels
from tbwiv_core.data.roles.naming import name_for
from tbwiv_core.simulation.saved_truth import SavedTruth
from tbwiv_core.workspace import upgrades
from tbwiv_core.workspace.converter import read_record, remembered, to_saved, write_record
from tbwiv_core.workspace.files import checked_name, new_folder, reading, saving
from tbwiv_core.workspace.formats import raise_format
from tbwiv_core.workspace.sources import EARLY_STEM, SavedTables
from tbwiv_core.workspace.tables import mend_table

DATASETS = "datasets"
DESCRIPTION = "dataset.json"
_LONGEST_PROPOSAL = 80  # characters of a name


@dataclass(frozen=True, eq=False, kw_only=True)
class Dataset:
    """A saved cohort. Its id is the cohort's, so its tables never change.

    Attributes:
        files: The names of the visits table and any subjects table, where they are known.
        how: What the id does not depend on: the options by which those files were read, or the
            trap that made the study.
        sources: The descriptions of uploaded tables in its folder, as there were before format 5.

    The rest are as in ``Cohort``.
    """

    folder: Path = field(metadata=UNSAVED)
    name: str
    created: float
    columns: Columns
    origin: float
    notices: tuple[Notice, ...]
    labels: Mapping[str, str] = field(default_factory=dict)
    levels: Mapping[str, list[str]] = field(default_factory=dict)
    meaning: tuple[str, ...] = ()
    censored: Mapping[str, int] = field(default_factory=dict)
    unchosen: int = 0
    recorded_late: Mapping[str, float] = field(default_factory=dict)
    strata: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    how: Mapping[str, str] = field(default_factory=dict)
    sources: tuple[dict[str, Any], ...] = ()

    @classmethod
    def open(cls, folder: Path) -> "Dataset":
        with reading(f"data set {folder.name}"):
            return remembered(folder / DESCRIPTION, _read)

    @classmethod
    def of(
        cls, folder: Path, cohort: Cohort, name: str, files: Sequence[str], how: Mapping[str, str]
    ) -> "Dataset":
        """Describe a cohort that is not saved yet."""
        return cls(
            folder=folder,
            name=name,
            created=time.time(),
            columns=cohort.columns,
            origin=cohort.origin,
            notices=cohort.notices,
            labels=cohort.given_labels,
            levels=cohort.levels,
            meaning=cohort.meaning,
            censored=cohort.censored,
            unchosen=cohort.unchosen,
            recorded_late=cohort.recorded_late,
            strata=cohort.strata,
            files=tuple(files),
            how=how,
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Dataset) and self.folder == other.folder

    def __hash__(self) -> int:
        return hash(self.folder)

    @property
    def id(self) -> str:
        return self.folder.name

    @cached_property
    def description_id(self) -> str:
        """A digest that changes with its name, its labels or its notices."""
        return digest_of(to_saved(replace(self, created=0.0)))

    @cached_property
    def question(self) -> str:
        """What it asks, such as ``bilirubin and death; age; sex=female``."""
        columns, labels = self.columns, Labels(self.columns, self.labels)
        parts = [
            f"{labels.marker} and {labels.event}",
            ", ".join(map(labels.name, columns.predictors)) or "no covariates",
            *(f"competing event: {labels.competing(status)}" for status in columns.competing_names),
            *columns.where,
            *columns.subjects_where,
        ]
        if columns.exposure_until is not None:
            parts.append(f"exposure until {columns.exposure_until:g}")
        return "; ".join(parts)

    @cached_property
    def counts_in_words(self) -> str:
        """Its subjects and visits, from the tables' footers alone."""
        counts = []
        for noun in ("subject", "visit"):
            try:
                rows = parquet.read_metadata(self.folder / f"{noun}s.parquet").num_rows
            except (OSError, ValueError):
                return "damaged"
            counts.append(counted(rows, noun))
        return ", ".join(counts)

    @property
    def early_tables(self) -> SavedTables | None:
        """The uploaded tables in its own folder, if an earlier format has left them there."""
        return SavedTables(self.id, EARLY_STEM, self.sources) if self.sources else None

    def create(self, cohort: Cohort) -> None:
        with new_folder(self.folder) as draft:
            for file_name, table in _tables_of(cohort).items():
                table.to_parquet(draft / file_name)
            write_record(draft / DESCRIPTION, self)

    def refresh(self, newer: "Dataset", cohort: Cohort) -> None:
        """Take what a new reading of the same cohort says, and mend any damaged table.

        Files that were corrected may give the same id, so the newest reading of them wins.
        """
        updated = replace(self, labels={**self.labels, **newer.labels})
        if newer.meaning:  # one that was loaded from an early format has nothing new to say
            updated = replace(
                newer,
                name=self.name,
                created=self.created,
                sources=self.sources,
                labels=updated.labels,
            )
        if not (newer.files or newer.how):
            updated = replace(updated, files=self.files, how=self.how)
        if to_saved(updated) != to_saved(self):
            updated.write()
        for file_name, table in _tables_of(cohort).items():
            mend_table(self.folder / file_name, table)

    def write(self) -> None:
        raise_format(self.folder.parents[1])
        write_record(self.folder / DESCRIPTION, self)

    def rename(self, name: str) -> None:
        with saving("the name"):
            replace(Dataset.open(self.folder), name=checked_name(name)).write()

    def relabel(self, labels: Mapping[str, str]) -> None:
        """Change these labels. Others stay as they are, and an empty one is removed."""
        current = Dataset.open(self.folder)
        every = {**current.labels, **checked_labels(labels, self.columns)}
        with saving("the labels"):
            replace(current, labels={name: text for name, text in every.items() if text}).write()

    def cohort(self) -> Cohort:
        with reading(f"data set {self.id}"):
            subjects = pd.read_parquet(self.folder / "subjects.parquet")
            varying = no_changes()
            if self.columns.varying_covariates:
                rows = pd.read_parquet(self.folder / "varying.parquet")
                varying = _terms(rows.set_index(["subject", "time"]), "hazard:")
            current = Dataset.open(self.folder)
            return Cohort(
                subjects[[name for name in subjects.columns if ":" not in name]],
                pd.read_parquet(self.folder / "visits.parquet"),
                _terms(subjects, "marker:"),
                _terms(subjects, "hazard:"),
                origin=self.origin,
                columns=self.columns,
                notices=current.notices,
                saved_id=self.id,
                levels=current.levels,
                recorded_late=self.recorded_late,
                meaning=current.meaning,
                varying=varying,
                strata=self.strata,
                censored=current.censored,
                unchosen=current.unchosen,
                given_labels=current.labels,
            )

    def save_truth(self, truth: SavedTruth) -> None:
        write_record(self.folder / "truth.json", truth)

    def saved_truth(self) -> SavedTruth | None:
        """Return the truth, if the study was simulated in the app."""
        if not (path := self.folder / "truth.json").exists():
            return None
        with reading(f"data set {self.id}"):
            return read_record(path, SavedTruth)


def fresh_name(base: str, cohort: Cohort, saved: Sequence[Dataset]) -> str:
    """A name that states the choice of rows, and tells the cohort from others of that name."""
    others = {dataset.name: dataset.columns for dataset in saved if dataset.id != cohort.id}
    return name_for(base, cohort.columns, others, _LONGEST_PROPOSAL)


def _read(path: Path) -> Dataset:
    return read_record(path, Dataset, upgrades.dataset, folder=path.parent)


def _terms(table: pd.DataFrame, prefix: str) -> pd.DataFrame:
    names = [name for name in table.columns if name.startswith(prefix)]
    return table[names].rename(columns=lambda name: name.removeprefix(prefix))


def _tables_of(cohort: Cohort) -> dict[str, pd.DataFrame]:
    """Return its tables, by the names of their files."""
    terms = [
        cohort.marker_covariates.add_prefix("marker:"),
        cohort.hazard_covariates.add_prefix("hazard:"),
    ]
    tables = {
        "subjects.parquet": pd.concat([cohort.subjects, *terms], axis=1),
        "visits.parquet": cohort.visits,
    }
    if cohort.varying.size:
        tables["varying.parquet"] = cohort.varying.add_prefix("hazard:").reset_index()
    return tables
