"""The commands that predict, cross-validate and report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from tbwiv_core.cli.data_options import file_options, label_option, subjects_path, table_from
from tbwiv_core.cli.options import group, json_option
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
from tbwiv_core.workspace.known import Known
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
    columns, subjects = fit.cohort.columns, None
    visits = table_from(options, options["visits"], "sheet", columns.reading_columns)
    if path := subjects_path(options):
        subjects = table_from(options, path, "subjects_sheet", subject_columns(columns))
    elif set(subject_columns(columns)) - set(visits.columns):
        file = open_file(options["visits"], options["encoding"], options["catalog"])
        subjects = subjects_in(file, visits, columns)
    with progress_bar() as progress:
        found = predicting.predict(
            fit, visits, landmark=landmark, horizon=horizon, subjects=subjects, progress=progress
        )
    notify(found.notices)
    summary = {"predictions": found.risks.to_dict("records"), "notices": found.notices}
    table = found.risks.to_string(index=False, float_format="{:.3f}".format)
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
    validated, found = _scored(*_fits(fit_ids), folds, seed, times)
    notify(validated.warnings)
    texts = [
        "\n\n".join(
            [
                who_was_scored(each, validated.cohort.labels),
                readable_scores(each.scores).to_string(index=False),
                readable_scores(each.differences).to_string(index=False),
                *gains(each, validated.twins),
            ]
        )
        for each in found
    ]
    summary = {
        "validations": list(map(_as_json, found)),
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
    from tbwiv_core.report.document import FORMATS, notices_of  # Plotly is slow to import

    check_choice("kind of report", kind := out.suffix[1:].lower(), FORMATS)
    times = options["landmark"], options["horizon"]
    if times.count(None) == 1:
        raise click.UsageError("Give --landmark and --horizon together.")
    if out.exists():
        raise InputError(f"{out} already exists. Choose another name.")
    if options["labels"]:
        _results(fit_ids)[0].relabel(options["labels"])
    (dataset, fits, verdict), validated, accuracy = _results(fit_ids), None, None
    if None not in times:
        if not fits:
            raise click.UsageError("To score forecasts, give the id of a fit.")
        validated, (accuracy,) = _scored(dataset, fits, options["folds"], options["seed"], [times])
    cohort = dataset.cohort()
    if options["by"]:
        check_choice("column to group by", options["by"], baseline_values(cohort))
    known = Known(Store(), dataset, cohort)
    grid = None
    if options["subject_grid"]:
        if not fits:
            raise click.UsageError("To draw subjects' curves, give the id of a fit.")
        grid = SubjectGrid(one_of_each_approach(leading_fit(fits), fits))
    contents = Report(
        dataset.name,
        fits,
        dataset.files,
        validated,
        accuracy,
        subject_level,
        verdict,
        options["by"] or usual_grouping(cohort),
        [*known.fits, *known.verdicts.values()],
        History.of(Store(), Store().place_of(dataset)),
        dataset.how,
        known.gaps,
        grid=grid,
    )
    notify(known.gaps)
    out.write_bytes(FORMATS[kind](contents))
    notify(notices_of(contents, kind))
    show(f"Wrote {out}.")


def _fits(ids: Sequence[str]) -> tuple[Dataset, list[Fit]]:
    tasks = [Store().fit_task(id) for id in dict.fromkeys(ids)]
    return tasks[0].dataset, [task.result() for task in tasks]


def _results(ids: Sequence[str]) -> tuple[Dataset, list[Fit], Verdict | None]:
    named = {each.id: each for each in Store().tasks(VerdictTask) if each.id in ids}
    fit_ids = [id for id in ids if id not in named]
    if not named:
        dataset, fits = _fits(fit_ids)
        return dataset, fits, Known(Store(), dataset, fits[0].cohort).verdict
    if len(named) > 1:
        raise click.UsageError("A report has one verdict.")
    (task,) = named.values()
    fits = _fits(fit_ids)[1] if fit_ids else []
    return task.dataset, fits, Known(Store(), task.dataset).in_place_of(task)


def _scored(
    dataset: Dataset, fits: list[Fit], folds: int, seed: int, times: Sequence[tuple[float, float]]
) -> tuple[ValidationComparison, list[Accuracy]]:
    for pair in times:
        Forecaster.of(fits[0]).check_times(*pair)
    validated = ValidationComparison(
        fits[0].cohort, request_validations(dataset, fits, folds, seed)
    )
    with progress_bar() as progress:
        for validation in validated.validations:
            validation.finish(progress)
        return validated, [validated.accuracy(*pair, progress) for pair in times]


def _as_json(accuracy: Accuracy) -> dict[str, Any]:
    tables = ("scores", "differences", "calibration")
    return {
        "landmark": accuracy.landmark,
        "horizon": accuracy.horizon,
        **accuracy.counts,
        "left_out": accuracy.left_out,
        **{name: getattr(accuracy, name).to_dict("records") for name in tables},
    }
