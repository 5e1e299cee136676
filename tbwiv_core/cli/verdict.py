"""The command that gives the verdict."""

from dataclasses import replace
from typing import Any

import click

from tbwiv_core.cli.data_options import cohort_from, data_options, with_window_flag
from tbwiv_core.cli.options import json_option
from tbwiv_core.cli.output import notify, progress_bar, show
from tbwiv_core.cli.saving import saved_dataset
from tbwiv_core.defaults import usual_wiv
from tbwiv_core.verdicts import guide
from tbwiv_core.verdicts.first_look import FirstLook
from tbwiv_core.verdicts.notices import which_outliers
from tbwiv_core.verdicts.plan import CURVATURES, plain_model
from tbwiv_core.verdicts.sentences import placebo_result
from tbwiv_core.verdicts.verdict import Verdict, as_dicts
from tbwiv_core.workspace.verdicts import VerdictTask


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
@click.option("--seed", type=int, default=1, show_default=True)
@json_option
def verdict(
    wiv: str | None, window: float | None, placebo: int, seed: int, as_json: bool, **options: Any
) -> None:
    """Whether curvature and scatter go with the event: robust, fragile, none or undetermined."""
    cohort = cohort_from(options)
    plain = plain_model(wiv or usual_wiv(cohort.columns.exposure_until), window)
    task = VerdictTask.request(saved_dataset(cohort, options), plain, seed, placebo)
    with progress_bar() as progress:
        replace(task, provisional=_tell).finish(progress)
    result = task.result(cohort)
    notify([*with_window_flag(cohort, result.notices), *which_outliers(result.outliers)])
    show(_summary(result, task.id) if as_json else _text(result, task.id))


def _tell(first: FirstLook) -> None:
    for kind, sentence in first.provisional.items():
        click.echo(f"\rProvisional, for {kind}: {sentence}", err=True)


def _summary(result: Verdict, id: str) -> dict[str, Any]:
    return {
        "id": id,
        "finding": result.finding,
        **result.as_dict(),
        **as_dicts(result.answers),
        "competing": {status: as_dicts(own) for status, own in result.competing.items()},
        "marker": result.marker,
        "notices": [*map(str, result.cohort.notices), *result.notices],
    }


def _text(result: Verdict, id: str) -> str:
    paragraphs = [
        f"{kind.title()}: {answer.verdict}. {answer.headline} {answer.reason}"
        for own in (result.answers, *result.competing.values())
        for kind, answer in own.items()
    ]
    paragraphs += [placebo_result(kind, each) for kind, each in result.placebo.items()]
    if len(table := guide.table(result)):
        paragraphs.append(table.to_string(index=False))
    return "\n\n".join([*paragraphs, f"Saved as verdict {id}."])
