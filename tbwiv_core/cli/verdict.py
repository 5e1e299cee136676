"""The command that gives the verdict."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import click
import pandas as pd

from tbwiv_core.cli.data_options import (
    cohort_from,
    data_options,
    naming_remedies,
    study_from,
    with_flags,
)
from tbwiv_core.cli.options import json_option
from tbwiv_core.cli.output import notify, progress_bar, show
from tbwiv_core.cli.saving import saved_dataset
from tbwiv_core.cli.verdict_json import verdict_json
from tbwiv_core.data.study.markers import with_marker_named
from tbwiv_core.data.study.menu import Menu
from tbwiv_core.verdicts import explained, guide
from tbwiv_core.verdicts.details.subgroups import groups_of
from tbwiv_core.verdicts.first_look import FirstLook
from tbwiv_core.verdicts.notices import which_outliers
from tbwiv_core.verdicts.other_markers import OtherMarkers
from tbwiv_core.verdicts.sentences import placebo_result
from tbwiv_core.verdicts.steps import CURVATURES, KINDS, base_model_for
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.workspace.tasks.verdict import VerdictTask


@click.command()
@data_options
@click.option(
    "--wiv",
    type=click.Choice(CURVATURES),
    help="[default: current, or cumulative with --exposure-until]",
)
@click.option("--window", type=float, help="For window and weighted, in the data's time unit.")
@click.option(
    "--placebo",
    type=int,
    default=0,
    metavar="N",
    help="Also test the verdict on these readings, with N outcomes drawn by chance.",
)
@click.option("--by", metavar="COLUMN", help="A ratio in each subgroup, and a test of interaction.")
@click.option(
    "--adjust-marker",
    "adjust_markers",
    metavar="NAME",
    multiple=True,
    help="Adjust for another marker: a column, or another test of the column in --where.",
)
@click.option("--details", is_flag=True, help="Also print the quartiles and the absolute risks.")
@click.option("--seed", type=int, default=1, show_default=True)
@json_option
def verdict(as_json: bool, **options: Any) -> None:
    """Whether curvature and scatter go with the event: robust, fragile, none or undetermined."""
    tables, question = study_from(options)
    cohort = cohort_from(options, (tables, question))
    menu = Menu(tables)
    spec = base_model_for(cohort.columns, options["wiv"], options["window"])
    with naming_remedies():
        others = [
            with_marker_named(tables[0], question, name) for name in options["adjust_markers"]
        ]
        other_markers = OtherMarkers.asked_of(menu, cohort, others)
        groups = groups_of(cohort, menu.values(question, options["by"])) if options["by"] else None
    dataset = saved_dataset(cohort, options)
    task = VerdictTask.request(dataset, spec, options["seed"], options["placebo"], other_markers)
    with progress_bar() as progress:
        replace(task, provisional=_print_provisional).finish(progress)
    if groups is not None:
        task.split(cohort, groups)
    result = task.result(cohort)
    notify(with_flags([*result.all_remarks, *which_outliers(result.outliers)]))
    if as_json:
        show(verdict_json(result, task.id, options["by"]))
    else:
        details = _details(result, options["details"], options["by"])
        show("\n\n".join([*_answers(result), *details, f"Saved as verdict {task.id}."]))


def _print_provisional(first: FirstLook) -> None:
    """Print the first look's answers on standard error, over the progress bar."""
    for kind, sentence in first.provisional.items():
        click.echo(f"\rProvisional, for {kind}: {sentence}", err=True)


def _details(result: Verdict, with_details: bool, by: str | None) -> Iterator[str]:
    """Yield the paragraphs that ``--adjust-marker``, ``--details`` and ``--by`` ask for."""
    if result.adjusted_for:
        for kind in KINDS:
            yield explained.other_markers(result, kind)
    if with_details:
        yield " ".join(explained.graded(result, kind) for kind in KINDS)
        yield from _table_and_note(explained.quartile_table(result), explained.GRADED_NOTE)
        yield " ".join(explained.risks(result, kind) for kind in KINDS)
        yield from _table_and_note(explained.risk_table(result), explained.RISKS_NOTE)
    if by:
        yield " ".join(explained.subgroups(result, by, kind) for kind in KINDS)
        yield from _table_and_note(explained.subgroup_table(result, by), explained.SUBGROUPS_NOTE)


def _table_and_note(table: pd.DataFrame, note: str) -> list[str]:
    """Return a table as text with the note that goes under it, or nothing if it has no rows."""
    return [table.to_string(index=False), note] if len(table) else []


def _answers(result: Verdict) -> list[str]:
    """Return a paragraph for each answer and placebo test, and then the table of steps."""
    paragraphs = [
        f"{kind.title()}: {answer.verdict}. {answer.headline} {answer.reason}"
        for answers in (result.answers, *result.competing.values())
        for kind, answer in answers.items()
    ]
    paragraphs += [placebo_result(kind, test) for kind, test in result.placebo.items()]
    table = guide.table(result)
    if len(table):
        paragraphs.append(table.to_string(index=False))
    return paragraphs
