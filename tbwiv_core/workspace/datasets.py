"""A cohort on disk."""

import hashlib
import json
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from itertools import zip_longest
from pathlib import Path

import pandas as pd

from tbwiv_core.common.digests import digest_of
from tbwiv_core.data.cohort.cohort import Cohort, no_changes
from tbwiv_core.data.notices import Doubt, Notice
from tbwiv_core.data.reading.table import Sources
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.data.roles.labels import Labels, checked_labels
from tbwiv_core.data.roles.naming import name_for
from tbwiv_core.simulation.saved_truth import SavedTruth
from tbwiv_core.workspace.files import (
    checked_name,
    new_folder,
    read_json,
    reading,
    saving,
    write_json,
)
from tbwiv_core.workspace.patience import patiently
from tbwiv_core.workspace.sources import has_whole_sources, read_sources, write_sources
from tbwiv_core.workspace.tables import mend_table

_OF_NOTICE = [part.name for part in fields(Notice)]
_LONGEST_PROPOSAL = 80  # characters of a name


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


def fresh_name(base: str, cohort: Cohort, saved: Sequence["Dataset"]) -> str:
    """A name that states the choice of rows, and tells the cohort from others of that name."""
    others = {dataset.name: dataset.columns for dataset in saved if dataset.id != cohort.id}
    return name_for(base, cohort.columns, others, _LONGEST_PROPOSAL)


@dataclass(frozen=True)
class Dataset:
    """A saved cohort. Its id is the cohort's, so its content never changes."""

    folder: Path
    name: str
    created: float
    summary: str
    columns: Columns = field(compare=False)
    labels: Mapping[str, str] = field(compare=False)
    how: Mapping[str, str] = field(compare=False)
    description_id: str = field(compare=False)  # which changes with its labels, or a new reading

    @classmethod
    def open(cls, folder: Path) -> "Dataset":
        with reading(f"data set {folder.name}"):
            saved = read_json(folder / "dataset.json")
            columns = Columns(**saved["columns"])
            labels = Labels(columns, {str(k): str(v) for k, v in saved.get("labels", {}).items()})
            terms = ", ".join(map(labels.name, columns.predictors)) or "no covariates"
            competing = (
                f"{labels.competing(value)} competing" for value in columns.competing_names
            )
            rows = [*columns.where, *columns.subjects_where]
            if columns.exposure_until is not None:
                rows.append(f"exposure until {columns.exposure_until:g}")
            summary = "; ".join([labels.marker, terms, *competing, *rows])
            name, created = str(saved["name"]), float(saved["created"])
            return cls(
                folder,
                name,
                created,
                summary,
                columns,
                labels.given,
                dict(saved.get("how", {})),
                digest_of(saved),
            )

    @classmethod
    def save(
        cls,
        folder: Path,
        cohort: Cohort,
        name: str,
        sources: Sources,
        saved_truth: SavedTruth | None,
        files: Sequence[str],
        how: Mapping[str, str],
    ) -> "Dataset":
        """``sources`` are kept so that the columns' roles can be changed later.

        The command line keeps only the names of its ``files``. ``how`` has what the id does not
        depend on: the options by which they were read, or the trap that made the study. Files that
        are corrected may keep their id, so the newest reading of them wins.
        """
        recorded = {
            "levels": cohort.levels,
            "meaning": cohort.meaning,
            "censored": cohort.censored,
            "unchosen": cohort.unchosen,
            "notices": [{k: getattr(each, k) for k in _OF_NOTICE} for each in cohort.notices],
            "doubts": [isinstance(notice, Doubt) for notice in cohort.notices],
        }
        if files := list(files or (table.name for table in sources)):
            recorded["files"] = files
        if files or how:
            recorded["how"] = dict(how)
        if folder.exists():
            with reading(f"data set {folder.name}"):
                saved = read_json(folder / "dataset.json")
                labels = saved.get("labels", {}) | dict(cohort.given_labels)
            # One with no meaning was loaded from an early format, and has nothing new to say.
            newest = saved | (recorded if cohort.meaning else {}) | {"labels": labels}
            if json.loads(json.dumps(newest)) != saved:
                write_json(folder / "dataset.json", newest)
            for file_name, table in _tables_of(cohort).items():
                mend_table(folder / file_name, table)
            if sources and not has_whole_sources(folder, len(saved["sources"])):
                cls.open(folder).replace_sources(sources)
        else:
            with new_folder(folder) as draft:
                for file_name, table in _tables_of(cohort).items():
                    table.to_parquet(draft / file_name)
                description = {
                    "name": name,
                    "created": time.time(),
                    "origin": cohort.origin,
                    "columns": cohort.columns.as_dict(),
                    **recorded,
                    "labels": cohort.given_labels,
                    "recorded_late": cohort.recorded_late,
                    "strata": cohort.strata,
                    "sources": write_sources(draft, sources),
                }
                write_json(draft / "dataset.json", description)
        if saved_truth is not None:
            write_json(folder / "truth.json", vars(saved_truth))
        return cls.open(folder)

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def question(self) -> str:
        """Its summary, with the outcome."""
        labels = Labels(self.columns, self.labels)
        return f"{labels.marker} and {labels.event}{self.summary.removeprefix(labels.marker)}"

    def rename(self, name: str) -> None:
        self._describe("name", checked_name(name))

    def relabel(self, labels: Mapping[str, str]) -> None:
        """Others stay as they are, and an empty one is removed."""
        every = {**self.labels, **checked_labels(labels, self.columns)}
        self._describe("labels", {name: text for name, text in every.items() if text})

    def replace_sources(self, sources: Sources) -> None:
        """Keep these tables, which give the same cohort, and no trace of the earlier ones."""
        with saving("the tables"):
            description = read_json(self.folder / "dataset.json")
            write_json(self.folder / "dataset.json", description | {"sources": []})
            for table in list(self.folder.glob("source-*.parquet")):
                patiently(table.unlink)
            description["sources"] = write_sources(self.folder, sources)
            description["files"] = [table.name for table in sources]
            write_json(self.folder / "dataset.json", description)

    def _describe(self, key: str, value: object) -> None:
        with saving(f"the {key}"):
            description = read_json(self.folder / "dataset.json")
            write_json(self.folder / "dataset.json", description | {key: value})

    def file_names(self) -> list[str]:
        """Of the visits table and any subjects table, where they are known."""
        with reading(f"data set {self.id}"):
            saved = read_json(self.folder / "dataset.json")
            return saved.get("files") or [about["name"] for about in saved["sources"]]

    def fingerprints(self) -> set[bytes]:
        """Digests of its tables."""
        tables = [*self.folder.glob("source-*.parquet"), *self.folder.glob("visits.parquet")]
        return {hashlib.sha256(table.read_bytes()).digest() for table in tables}

    def cohort(self) -> Cohort:
        with reading(f"data set {self.id}"):
            saved = read_json(self.folder / "dataset.json")
            subjects = pd.read_parquet(self.folder / "subjects.parquet")
            columns, varying = Columns(**saved["columns"]), no_changes()
            if columns.varying_covariates:
                rows = pd.read_parquet(self.folder / "varying.parquet")
                varying = _terms(rows.set_index(["subject", "time"]), "hazard:")
            return Cohort(
                subjects[[name for name in subjects.columns if ":" not in name]],
                pd.read_parquet(self.folder / "visits.parquet"),
                _terms(subjects, "marker:"),
                _terms(subjects, "hazard:"),
                origin=saved["origin"],
                columns=columns,
                notices=tuple(
                    (Doubt if is_doubt else Notice)(**notice | {"cases": tuple(notice["cases"])})
                    for notice, is_doubt in zip_longest(saved["notices"], saved.get("doubts", []))
                ),
                saved_id=self.id,
                levels=saved.get("levels", {}),
                recorded_late=saved.get("recorded_late", {}),
                meaning=tuple(saved.get("meaning", ())),
                varying=varying,
                strata=tuple(saved.get("strata", ())),
                censored=saved.get("censored", {}),
                unchosen=int(saved.get("unchosen", 0)),
                given_labels=saved.get("labels", {}),
            )

    def saved_truth(self) -> SavedTruth | None:
        """The truth, if the study was simulated in the app."""
        if not (path := self.folder / "truth.json").exists():
            return None
        with reading(f"data set {self.id}"):
            return SavedTruth.from_dict(read_json(path))

    def sources(self) -> Sources:
        with reading(f"data set {self.id}"):
            return read_sources(self.folder, read_json(self.folder / "dataset.json")["sources"])
