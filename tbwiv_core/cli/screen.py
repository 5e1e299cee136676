"""The command that screens several markers."""

from dataclasses import replace
from typing import Any

import click

from tbwiv_core.cli.data_options import data_options, study_from
from tbwiv_core.cli.options import json_option, names
from tbwiv_core.cli.output import notify, progress_bar, show
from tbwiv_core.data.study.markers import tests_in, with_test
from tbwiv_core.data.study.menu import Asked, Menu
from tbwiv_core.report.commands import quoted
from tbwiv_core.verdicts.screen import NOTE, gaps, readable, screened, summary


@click.command()
@data_options
@names("--markers", "In place of --marker: the columns to screen.")
@click.option("--each", metavar="COLUMN", help="Instead, screen every test that this column names.")
@json_option
def screen(markers: tuple[str, ...], each: str | None, as_json: bool, **options: Any) -> None:
    """Which markers deserve a verdict? One table, with false discovery rates. Nothing is saved."""
    if bool(markers) == bool(each) or options["wide"] or (markers and options["marker"]):
        raise click.UsageError(
            "Give either --markers, or --each with --marker. Neither takes --wide."
        )
    first_marker = markers[0] if markers else None
    tables, question = study_from(options | {"marker": options["marker"] or first_marker})
    if each:
        questions = {
            test: replace(question, where=with_test(tables[0], question.where, each, test))
            for test in tests_in(tables[0], each)
        }
    else:
        questions = {name: replace(question, marker=name) for name in markers}
    menu = Menu(tables, [Asked(question, options["labels"])])
    with progress_bar() as progress:
        table = screened(menu, list(questions.values()), progress, with_competing=True)
    marker_names = list(questions)
    table["marker"] = [marker_names[place] for place in table.pop("question")]
    table["verdict"] = [_verdict_option(name, each) for name in table["marker"]]
    if as_json:
        show({"summary": summary(table), "note": NOTE, "rows": table.to_dict("records")})
        return
    notify(gaps(table))
    shown = readable(table).assign(**{"For its verdict": table["verdict"]})
    show("\n\n".join([summary(table), shown.to_string(index=False), NOTE]))


def _verdict_option(marker: str, test_column: str | None) -> str:
    """Return the option that chooses this marker for ``tbwiv verdict``.

    The marker is one of the tests that ``test_column`` names, or else a column of its own.
    """
    if test_column:
        condition = f"{test_column}={marker}"
        return f"--where {quoted(condition)}"
    return f"--marker {quoted(marker)}"
