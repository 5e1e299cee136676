"""A cohort on disk."""

import time
from dataclasses import asdict, dataclass
from pathlib import Path

import pandas as pd

from tbwiv_core.data.cohort import Cohort, Notice
from tbwiv_core.data.columns import Columns
from tbwiv_core.data.table import Table
from tbwiv_core.workspace.files import new_folder, read_json, reading, write_json

Sources = tuple[Table, ...]  # the visits table, and the subjects table if there is one


@dataclass(frozen=True)
class Dataset:
    """A saved cohort. Its id is the cohort's, so its content never changes."""

    folder: Path
    name: str
    created: float
    summary: str

    @classmethod
    def open(cls, folder: Path) -> "Dataset":
        with reading(f"data set {folder.name}"):
            saved = read_json(folder / "dataset.json")
            columns = Columns(**saved["columns"])
            terms = ", ".join(columns.all_covariates) or "no covariates"
            return cls(folder, saved["name"], saved["created"], f"{columns.marker_label}; {terms}")

    @classmethod
    def save(cls, folder: Path, cohort: Cohort, name: str, sources: Sources) -> "Dataset":
        """``sources`` are kept so that the columns' roles can be changed later."""
        if not folder.exists():
            with new_folder(folder) as draft:
                terms = [
                    cohort.marker_covariates.add_prefix("marker:"),
                    cohort.hazard_covariates.add_prefix("hazard:"),
                ]
                pd.concat([cohort.subjects, *terms], axis=1).to_parquet(draft / "subjects.parquet")
                cohort.visits.to_parquet(draft / "visits.parquet")
                for number, table in enumerate(sources):
                    table.cells.to_parquet(draft / f"source-{number}.parquet")
                description = {
                    "name": name,
                    "created": time.time(),
                    "origin": cohort.origin,
                    "columns": asdict(cohort.columns),
                    "notices": [asdict(notice) for notice in cohort.notices],
                    "sources": [{"name": table.name, "notes": table.notes} for table in sources],
                }
                write_json(draft / "dataset.json", description)
        return cls.open(folder)

    @property
    def id(self) -> str:
        return self.folder.name

    def cohort(self) -> Cohort:
        with reading(f"data set {self.id}"):
            saved = read_json(self.folder / "dataset.json")
            subjects = pd.read_parquet(self.folder / "subjects.parquet")

            def terms(prefix: str) -> pd.DataFrame:
                names = [name for name in subjects.columns if name.startswith(prefix)]
                return subjects[names].rename(columns=lambda name: name.removeprefix(prefix))

            return Cohort(
                subjects[["id", "entry", "followup", "event"]],
                pd.read_parquet(self.folder / "visits.parquet"),
                terms("marker:"),
                terms("hazard:"),
                origin=saved["origin"],
                columns=Columns(**saved["columns"]),
                notices=tuple(Notice(**n | {"cases": tuple(n["cases"])}) for n in saved["notices"]),
                saved_id=self.id,
            )

    def sources(self) -> Sources:
        with reading(f"data set {self.id}"):
            return tuple(
                Table(
                    about["name"],
                    pd.read_parquet(self.folder / f"source-{number}.parquet"),
                    tuple(about["notes"]),
                )
                for number, about in enumerate(read_json(self.folder / "dataset.json")["sources"])
            )
