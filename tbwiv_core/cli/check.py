"""The command that only reads a study. It imports no model."""

from typing import Any

import click

from tbwiv_core.cautions.of_data import data_warnings
from tbwiv_core.cli.data_options import cohort_from, data_options, with_flags
from tbwiv_core.cli.options import json_option
from tbwiv_core.cli.output import notify, show
from tbwiv_core.common.notices import present
from tbwiv_core.model.noise.notices import carried_forward


@click.command()
@data_options
@json_option
def check(as_json: bool, **options: Any) -> None:
    """Read a study, and count what is kept and what is left out."""
    cohort = cohort_from(options)
    notices = with_flags(
        [*cohort.notices, *data_warnings(cohort), *present(carried_forward(cohort))]
    )
    summary = cohort.counts | {
        "marker_mean": cohort.visits["marker"].mean(),
        "followup_mean": cohort.subjects["followup"].mean(),
    }
    notify([cohort.outcome_in_words, *notices])
    text = "\n".join(f"{name}: {value:.10g}" for name, value in summary.items())
    show(summary | {"notices": notices} if as_json else text)
