"""The command that gives the verdict."""

from dataclasses import asdict
from typing import Any

import click

from tbwiv_core.cli.data_options import cohort_from, data_options
from tbwiv_core.cli.options import json_option
from tbwiv_core.cli.output import notify, progress_bar, show
from tbwiv_core.cli.saving import saved_dataset
from tbwiv_core.judging.plan import CURVATURES, plain_model
from tbwiv_core.wording.tables import verdict_table
from tbwiv_core.wording.verdicts import which_outliers
from tbwiv_core.workspace.judgements import Judgement


@click.command()
@data_options
@click.option("--wiv", type=click.Choice(CURVATURES), default="current", show_default=True)
@click.option("--window", type=float, help="For window and weighted, in the data's time unit.")
@click.option("--seed", type=int, default=1, show_default=True)
@json_option
def verdict(wiv: str, window: float | None, seed: int, as_json: bool, **options: Any) -> None:
    """Whether curvature and scatter go with the event: robust, fragile, none or undetermined."""
    plain, cohort = plain_model(wiv, window), cohort_from(options)
    judgement = Judgement.request(saved_dataset(cohort, options), plain, seed)
    with progress_bar() as progress:
        judgement.finish(progress)
    result = judgement.result(cohort)
    notify([*result.notices, *which_outliers(result.outliers)])
    summary = {"id": judgement.id, "finding": result.finding} | result.as_dict()
    summary |= {kind: asdict(answer) for kind, answer in result.answers.items()}
    summary["marker"] = result.marker
    summary["notices"] = [*map(str, cohort.notices), *result.notices]
    paragraphs = [
        f"{kind.title()}: {answer.verdict}. {answer.headline} {answer.reason}"
        for kind, answer in result.answers.items()
    ]
    if len(table := verdict_table(result)):
        paragraphs.append(table.to_string(index=False))
    show(summary if as_json else "\n\n".join([*paragraphs, f"Saved as verdict {judgement.id}."]))
