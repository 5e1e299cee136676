"""The commands that look after saved data sets and fits."""

import io
from pathlib import Path

import click
import pandas as pd

from tbwiv_core.cli.options import json_option
from tbwiv_core.cli.output import notify, show
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.text import counted
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.deleting import delete_folder, studies_with_same_data
from tbwiv_core.workspace.exporting import Export
from tbwiv_core.workspace.importing import import_analysis
from tbwiv_core.workspace.saving_questions import rename_study
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.studies import SavedQuestion
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.verdict import VerdictTask


@click.command("list")
@json_option
def list_all(as_json: bool) -> None:
    """List the data sets and fits in the workspace."""
    store = Store()
    notify(store.damage())
    datasets = [_dataset_row(store.question_for(dataset)) for dataset in store.datasets()]
    fits = [
        {
            "id": task.id,
            "data": dataset.name,
            "data_id": dataset.id,
            "model": task.spec.label,
            "state": task.listed_state,
            "name": task.name,
            "outdated": task.is_outdated(),
        }
        for dataset in store.datasets()
        for task in store.fit_tasks(dataset)
    ]
    verdicts = [
        {"id": task.id, "data": dataset.name, "wiv": task.plain.wiv, "state": task.listed_state}
        for dataset in store.datasets()
        for task in store.tasks(VerdictTask, dataset)
    ]
    text = "\n\n".join(
        f"{title}:\n{pd.DataFrame(rows).to_string(index=False)}"
        for title, rows in (("Data sets", datasets), ("Verdicts", verdicts), ("Fits", fits))
        if rows
    )
    summary: dict[str, object] = {"datasets": datasets, "fits": fits}
    if verdicts:
        summary["verdicts"] = verdicts
    show(summary if as_json else text or f"No fits in {store.path}.")


@click.command()
@click.argument("id")
@click.argument("name")
def rename(id: str, name: str) -> None:
    """Rename a data set or a fit."""
    folder = Store().folder_of(id)
    if _kind(folder) == "verdict":
        raise InputError(f"{id} is a verdict. Only a data set or a fit has a name.")
    if _kind(folder) == "fit":
        FitTask.open(folder).rename(name)
        return
    dataset = Dataset.open(folder)
    store = Store()
    study = store.question_for(dataset).study
    if study.name == dataset.name and list(study.datasets) == [id]:  # they are one thing
        rename_study(store, study, name)
    dataset.rename(name)


@click.command()
@click.argument("id")
@click.option("--yes", is_flag=True, help="Do not ask first.")
def delete(id: str, yes: bool) -> None:
    """Delete a fit or a verdict, or a data set with all its fits."""
    store = Store()
    folder = store.folder_of(id)
    kind = _kind(folder)
    what = f"{kind} {id}"
    if kind == "data set":
        what += ", with its patients' data and fits"
    question = store.question(id)
    copies = [question.study, *studies_with_same_data(store, question.study)] if question else []
    if not yes:
        click.confirm(f"Delete {what}?", abort=True, err=True)
    delete_folder(store, folder)
    notify(
        f"Data set {dataset.id} ({dataset.name}) holds the same patients' data."
        for study in copies
        for dataset in study.datasets.values()
        if dataset.id != id
    )
    show(f"Deleted {what}.")


@click.command()
@click.argument("id")
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), required=True)
@click.option("--whole-study", is_flag=True, help="Every table and question of its study.")
def export(id: str, out: Path, whole_study: bool) -> None:
    """Write a question's data and finished results to one zip file. It holds patients' data."""
    store = Store()
    folder = store.folder_of(id)
    dataset = Dataset.open(folder if _kind(folder) == "data set" else folder.parents[1])
    contents = Export(store, store.question_for(dataset), whole_study)
    if out.exists():
        raise InputError(f"{out} already exists. Choose another name.")
    try:
        with out.open("wb") as target:
            contents.write(target)
    except BaseException:
        out.unlink(missing_ok=True)
        raise
    show(f"Wrote {dataset.name} to {out}. {contents.holds}")


@click.command("import")
@click.argument("file", type=click.File("rb"))
def import_file(file: io.BufferedReader) -> None:
    """Add an exported analysis to the workspace."""
    store = Store()
    dataset = import_analysis(store, file, Path(file.name).name).dataset
    fits = counted(len(store.fit_tasks(dataset)), "fit")
    show(f"Data set {dataset.id} ({dataset.name}) has {fits}.")


def _dataset_row(question: SavedQuestion) -> dict[str, object]:
    """Return a question's row in the list of data sets."""
    return {
        "id": question.dataset.id,
        "name": question.dataset.name,
        "study": question.study.name,
        "version": question.version.number,
        "current": question.is_current,
    }


def _kind(folder: Path) -> str:
    """Say whether this folder of the workspace holds a data set, a fit or a verdict."""
    return {"datasets": "data set", "fits": "fit", "verdicts": "verdict"}[folder.parent.name]
