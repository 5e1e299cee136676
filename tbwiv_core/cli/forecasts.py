"""The commands that predict, cross-validate and report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from tbwiv_core.cli.data_options import file_options, label_option, subjects_path, table_from
from tbwiv_core.cli.options import Options, group, json_option
from tbwiv_core.cli.output import notify, progress_bar, show
from tbwiv_core.common.errors import InputError, check_choice
from tbwiv_core.data.cohort.new_tables import subject_columns, subjects_in
from tbwiv_core.data.reading.read import open_file
from tbwiv_core.exploration.groups import baseline_values, usual_grouping
from tbwiv_core.fits.comparison import leading_fit
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.subject_grid import SubjectGrid, one_of_each_approach
from tbwiv_core.prediction import predicting
from tbwiv_core.prediction.accuracy import Accuracy
from tbwiv_core.prediction.folds import USUAL_FOLDS
from tbwiv_core.prediction.forecast import Forecaster
from tbwiv_core.prediction.sentences import (
    ACCURACY_LIMITS,
    gains,
    readable_scores,
    who_was_scored,
)
from tbwiv_core.report.contents import Report
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.wording.outcomes import risk_question
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.history import History
from tbwiv_core.workspace.question_results import QuestionResults
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.verdict import VerdictTask
from tbwiv_core.workspace.validation_comparison import ValidationComparison, request_validations

_LANDMARK = "Visits up to this time are used. By default, up to each subject's last."
_HORIZON = "A time on the same scale as the landmark, not a duration."
_fold_options = group(
    click.argument("fit_ids", nargs=-1, required=True),
    click.option("--folds", type=int, default=USUAL_FOLDS, show_default=True),
    click.option("--seed", type=int, default=1, show_default=True, help="Of the folds."),
)


@click.command()
@click.argument("fit_id")
@click.argument("visits", type=click.Path(path_type=Path))
@click.option("--landmark", type=float, help=_LANDMARK)
@click.option("--horizon", type=float, required=True, help=_HORIZON)
@click.option("--subjects", type=click.Path(path_type=Path), help="Covariates and entry times.")
@click.option("--subjects-sheet", help="Its sheet, or that of VISITS which holds them.")
@file_options
@json_option
def predict(
    fit_id: str, landmark: float | None, horizon: float, as_json: bool, **options: Any
) -> None:
    """New subjects' risk by the horizon. VISITS has the fitted study's column names."""
    fit = Store().fit_task(fit_id).result()
    columns = fit.cohort.columns
    visits = table_from(options, options["visits"], "sheet", columns.reading_columns)
    subjects = None
    if path := subjects_path(options):
        subjects = table_from(options, path, "subjects_sheet", subject_columns(columns))
    elif set(subject_columns(columns)) - set(visits.columns):  # another sheet may have them
        file = open_file(options["visits"], options["encoding"], options["catalog"])
        subjects = subjects_in(file, visits, columns)
    with progress_bar() as progress:
        prediction = predicting.predict(
            fit, visits, landmark=landmark, horizon=horizon, subjects=subjects, progress=progress
        )
    notify(prediction.notices)
    summary = {"predictions": prediction.risks.to_dict("records"), "notices": prediction.notices}
    table = prediction.risks.to_string(index=False, float_format="{:.3f}".format)
    footer = f"{risk_question(fit.cohort, landmark, horizon)}."
    show(summary if as_json else f"{table}\n\n{footer}")


@click.command()
@_fold_options
@click.option("--landmark", type=float, multiple=True, required=True, help="Repeat for several.")
@click.option("--horizon", type=float, multiple=True, required=True, help="One for each landmark.")
@json_option
def validate(
    fit_ids: tuple[str, ...],
    folds: int,
    seed: int,
    landmark: tuple[float, ...],
    horizon: tuple[float, ...],
    as_json: bool,
) -> None:
    """Cross-validate fits' forecasts, beside the same models without variability."""
    if len(landmark) != len(horizon):
        raise click.UsageError("Give one --horizon for each --landmark.")
    times = list(zip(landmark, horizon, strict=True))
    dataset, fits = _load_fits(fit_ids)
    validated, accuracies = _cross_validate(dataset, fits, folds, seed, times)
    notify(validated.warnings)
    texts = [_accuracy_text(accuracy, validated) for accuracy in accuracies]
    summary = {
        "validations": list(map(_accuracy_json, accuracies)),
        "notices": list(map(str, validated.warnings)),
    }
    show(summary if as_json else "\n\n".join([*texts, ACCURACY_LIMITS]))


@click.command()
@_fold_options
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), required=True)
@click.option("--landmark", type=float, help="With --horizon, cross-validate and add the scores.")
@click.option("--horizon", type=float, help=_HORIZON)
@click.option("--subject-level", is_flag=True, help="Add excluded ids, readings and residuals.")
@click.option("--subject-grid", is_flag=True, help="Add nine subjects' readings and curves.")
@click.option("--by", metavar="COLUMN", help="Split Table 1 and the survival curves by it.")
@label_option
def report(fit_ids: tuple[str, ...], out: Path, subject_level: bool, **options: Any) -> None:
    """Write a report as one .docx or .html file, or its tables as .tex or .xlsx.

    A verdict's id may be among FIT_IDS. If none is, the question's own verdict heads the report.
    """
    from tbwiv_core.report.document import FORMATS, format_notices  # Plotly is slow to import

    kind = out.suffix[1:].lower()
    check_choice("kind of report", kind, FORMATS)
    if (options["landmark"] is None) != (options["horizon"] is None):
        raise click.UsageError("Give --landmark and --horizon together.")
    if out.exists():
        raise InputError(f"{out} already exists. Choose another name.")
    if options["labels"]:  # first, so that the report's results are loaded with the new labels
        dataset, _, _ = _load_results(fit_ids)
        dataset.relabel(options["labels"])
    contents = _report_of(fit_ids, subject_level, options)
    notify(contents.gaps)
    out.write_bytes(FORMATS[kind](contents))
    notify(format_notices(contents, kind))
    show(f"Wrote {out}.")


def _report_of(ids: Sequence[str], subject_level: bool, options: Options) -> Report:
    """Gather the report of these saved results, after cross-validating them if that is asked."""
    dataset, fits, verdict = _load_results(ids)
    validated = accuracy = None
    if options["landmark"] is not None:
        if not fits:
            raise click.UsageError("To score forecasts, give the id of a fit.")
        times = [(options["landmark"], options["horizon"])]
        validated, (accuracy,) = _cross_validate(
            dataset, fits, options["folds"], options["seed"], times
        )
    cohort = dataset.cohort()
    if options["by"]:
        check_choice("column to group by", options["by"], baseline_values(cohort))
    known = QuestionResults(Store(), dataset, cohort)
    grid = None
    if options["subject_grid"]:
        if not fits:
            raise click.UsageError("To draw subjects' curves, give the id of a fit.")
        grid = SubjectGrid(one_of_each_approach(leading_fit(fits), fits))
    return Report(
        name=dataset.name,
        fits=fits,
        files=dataset.files,
        validated=validated,
        accuracy=accuracy,
        subject_level=subject_level,
        verdict=verdict,
        group=options["by"] or usual_grouping(cohort),
        tried=[*known.fits, *known.verdicts.values()],
        history=History.of(Store(), Store().question_for(dataset)),
        how=dataset.how,
        gaps=known.gaps,
        grid=grid,
    )


def _load_fits(ids: Sequence[str]) -> tuple[Dataset, list[Fit]]:
    """Return the data set of the first of these saved fits, and each fit once."""
    tasks = [Store().fit_task(id) for id in dict.fromkeys(ids)]
    return tasks[0].dataset, [task.result() for task in tasks]


def _load_results(ids: Sequence[str]) -> tuple[Dataset, list[Fit], Verdict | None]:
    """Return the data set, the fits and the verdict that these ids name.

    If no id is a verdict's, the verdict is the question's own, if it has one.
    """
    verdict_tasks = {task.id: task for task in Store().tasks(VerdictTask) if task.id in ids}
    fit_ids = [id for id in ids if id not in verdict_tasks]
    if not verdict_tasks:
        dataset, fits = _load_fits(fit_ids)
        return dataset, fits, QuestionResults(Store(), dataset, fits[0].cohort).verdict
    if len(verdict_tasks) > 1:
        raise click.UsageError("A report has one verdict.")
    (task,) = verdict_tasks.values()
    fits = []
    if fit_ids:
        _, fits = _load_fits(fit_ids)
    return task.dataset, fits, QuestionResults(Store(), task.dataset).in_place_of(task)


def _cross_validate(
    dataset: Dataset, fits: list[Fit], folds: int, seed: int, times: Sequence[tuple[float, float]]
) -> tuple[ValidationComparison, list[Accuracy]]:
    """Cross-validate the fits, and return that with its scores at each (landmark, horizon)."""
    for landmark, horizon in times:
        Forecaster.of(fits[0]).check_times(landmark, horizon)
    validated = ValidationComparison(
        fits[0].cohort, request_validations(dataset, fits, folds, seed)
    )
    with progress_bar() as progress:
        for validation in validated.validations:
            validation.finish(progress)
        scores = [validated.accuracy(landmark, horizon, progress) for landmark, horizon in times]
    return validated, scores


def _accuracy_text(accuracy: Accuracy, validated: ValidationComparison) -> str:
    """Return what ``validate`` prints for one landmark and horizon."""
    paragraphs = [
        who_was_scored(accuracy, validated.cohort.labels),
        readable_scores(accuracy.scores).to_string(index=False),
        readable_scores(accuracy.differences).to_string(index=False),
        *gains(accuracy, validated.twins),
    ]
    return "\n\n".join(paragraphs)


def _accuracy_json(accuracy: Accuracy) -> dict[str, Any]:
    """Return what ``validate --json`` prints for one landmark and horizon."""
    tables = ("scores", "differences", "calibration")
    return {
        "landmark": accuracy.landmark,
        "horizon": accuracy.horizon,
        **accuracy.counts,
        "left_out": accuracy.left_out,
        **{name: getattr(accuracy, name).to_dict("records") for name in tables},
    }
