"""A question's cohort on disk. It has only the subjects and the columns that the question uses."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from pyarrow import parquet

from tbwiv_core.common.digests import UNSAVED, digest_of
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.text import counted
from tbwiv_core.data.cohort.cohort import Cohort, no_changes
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.labels import Labels, checked_labels
from tbwiv_core.data.roles.naming import name_for
from tbwiv_core.simulation.saved_truth import SavedTruth
from tbwiv_core.workspace import upgrades
from tbwiv_core.workspace.converter import read_cached, read_record, to_saved, write_record
from tbwiv_core.workspace.files import checked_name, loading, new_folder, saving
from tbwiv_core.workspace.formats import mark_current_format
from tbwiv_core.workspace.sources import TABLE_STEM, SavedTables
from tbwiv_core.workspace.tables import mend_table

DATASETS = "datasets"
DATASET_FILE = "dataset.json"
_LONGEST_PROPOSED_NAME = 80  # characters


@dataclass(frozen=True, eq=False, kw_only=True)
class Dataset:
    """A saved cohort. Its id is the cohort's, so its tables never change.

    The attributes that are not listed here are as in ``Cohort``.

    Attributes:
        files: The names of the visits table and any subjects table, where they are known.
        how: How the cohort was made, apart from what its id depends on: the options by which those
            files were read, or the trap that it was simulated from.
        sources: Descriptions of the uploaded tables in its folder. Only formats 1 to 4 kept any
            there.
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
        with loading(f"data set {folder.name}"):
            return read_cached(folder / DATASET_FILE, _read)

    @classmethod
    def of(
        cls, folder: Path, cohort: Cohort, name: str, files: Sequence[str], how: Mapping[str, str]
    ) -> "Dataset":
        """Return the description of a cohort, without saving anything."""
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
        """The question in words, such as ``bilirubin and death; age; sex=female``."""
        columns = self.columns
        labels = Labels(columns, self.labels)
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
        """The counts, as ``40 subjects, 312 visits`` or ``damaged``, from the tables' footers."""
        counts = []
        for noun in ("subject", "visit"):
            try:
                rows = parquet.read_metadata(self.folder / f"{noun}s.parquet").num_rows
            except (OSError, ValueError):
                return "damaged"
            counts.append(counted(rows, noun))
        return ", ".join(counts)

    @property
    def legacy_tables(self) -> SavedTables | None:
        """The uploaded tables in the data set's folder, if an earlier format left them there."""
        return SavedTables(self.id, TABLE_STEM, self.sources) if self.sources else None

    def create(self, cohort: Cohort) -> None:
        """Make the data set's folder, with the cohort's tables and this description."""
        with new_folder(self.folder) as draft:
            for file_name, table in _tables_of(cohort).items():
                table.to_parquet(draft / file_name)
            write_record(draft / DATASET_FILE, self)

    def refresh(self, newer: "Dataset", cohort: Cohort) -> None:
        """Update the description from a newer one of the same cohort, and mend any damaged table.

        Corrected files may give the same id, so the newer notices and file names win. The data set
        keeps its name and its date.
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
        """Save the description, and leave the tables as they are."""
        mark_current_format(self.folder.parents[1])
        write_record(self.folder / DATASET_FILE, self)

    def rename(self, name: str) -> None:
        with saving("the name"):
            replace(Dataset.open(self.folder), name=checked_name(name)).write()

    def relabel(self, labels: Mapping[str, str]) -> None:
        """Change these labels. Others stay as they are, and an empty one is removed."""
        current = Dataset.open(self.folder)
        merged = {**current.labels, **checked_labels(labels, self.columns)}
        with saving("the labels"):
            replace(current, labels={name: text for name, text in merged.items() if text}).write()

    def cohort(self) -> Cohort:
        """Load the cohort, with the labels and notices that are on disk now."""
        with loading(f"data set {self.id}"):
            subjects = pd.read_parquet(self.folder / "subjects.parquet")
            varying = no_changes()
            if self.columns.varying_covariates:
                rows = pd.read_parquet(self.folder / "varying.parquet")
                varying = _columns_with_prefix(rows.set_index(["subject", "time"]), "hazard:")
            current = Dataset.open(self.folder)
            return Cohort(
                subjects[[name for name in subjects.columns if ":" not in name]],
                pd.read_parquet(self.folder / "visits.parquet"),
                _columns_with_prefix(subjects, "marker:"),
                _columns_with_prefix(subjects, "hazard:"),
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
        """Return the true parameters and curves of a simulated study, or else None."""
        path = self.folder / "truth.json"
        if not path.exists():
            return None
        with loading(f"data set {self.id}"):
            return read_record(path, SavedTruth)


def unique_name(base: str, cohort: Cohort, saved: Sequence[Dataset]) -> str:
    """Return a name for the cohort that no other saved data set has.

    It begins with ``base``, and states the cohort's choice of rows and how it differs from others
    of that name.
    """
    others = {dataset.name: dataset.columns for dataset in saved if dataset.id != cohort.id}
    return name_for(base, cohort.columns, others, _LONGEST_PROPOSED_NAME)


def _read(path: Path) -> Dataset:
    return read_record(path, Dataset, upgrades.dataset, folder=path.parent)


def _columns_with_prefix(table: pd.DataFrame, prefix: str) -> pd.DataFrame:
    """Return the columns whose names begin with ``prefix``, with that taken off."""
    names = [name for name in table.columns if name.startswith(prefix)]
    return table[names].rename(columns=lambda name: name.removeprefix(prefix))


def _tables_of(cohort: Cohort) -> dict[str, pd.DataFrame]:
    """Return the cohort's tables as they are saved, by the names of their files."""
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
