"""The options that say which files to read, and which column is which."""

import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click
import pandas as pd

from tbwiv_core.cli.options import Decorator, Options, fields_of, group, names, pairs, rejoined
from tbwiv_core.common.errors import InputError, Question
from tbwiv_core.common.notices import Notice, Remedy
from tbwiv_core.data.cohort.assemble import load_cohort
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.cohort.readings_only import cohort_without_outcome, load_visits
from tbwiv_core.data.reading.dates import ORDERS
from tbwiv_core.data.reading.numbers import MARKS
from tbwiv_core.data.reading.read import open_file, table_in
from tbwiv_core.data.reading.table import Sources, Table
from tbwiv_core.data.roles import wide
from tbwiv_core.data.roles.columns import (
    BAD_READINGS,
    COVARIATE_ROLES,
    DATE_UNITS,
    Columns,
    VisitColumns,
)

_PATH = click.Path(path_type=Path)
_MOST_REMEDIES = 3  # that a message names


def _column(flag: str, help: str, *, required: bool = True) -> Decorator:
    """Declare an option that names one column."""
    return click.option(flag, metavar="COLUMN", required=required, help=help)


def _several(flag: str, metavar: str, help: str) -> Decorator:
    """Declare an option that may be repeated."""
    return click.option(flag, metavar=metavar, multiple=True, help=help)


file_options = group(
    click.option("--sheet", help="The sheet of a workbook, or the data frame of an R file."),
    click.option("--encoding", help="Of text that is not Unicode, such as cp1250."),
    click.option("--decimal", type=click.Choice(list(MARKS)), help="The decimal mark."),
    click.option("--catalog", type=_PATH, help="SAS's value labels, as a .sas7bcat file."),
)

visit_options = group(
    click.argument("visits", type=_PATH),
    _column("--id", "The subject's id."),
    _column("--time", "The time or date of the visit.", required=False),
    _column("--marker", "The biomarker.", required=False),
    names("--wide", "In their place: one column a visit, as names, a pattern or NAME=TIME."),
    click.option("--log", is_flag=True, help="Model the marker's natural logarithm."),
    click.option("--log-shift", type=float, help="A constant to add before taking it."),
    click.option(
        "--bad-readings",
        type=click.Choice(list(BAD_READINGS)),
        help="For readings such as <0.5, or with no log.",
    ),
    _column("--start", "The start date. [default: the first visit]", required=False),
    click.option("--date-unit", type=click.Choice(list(DATE_UNITS)), help="[default: years]"),
    click.option("--date-order", type=click.Choice(list(ORDERS)), help="Day or month first."),
    _several("--where", "COLUMN=VALUE", "Keep these rows of VISITS. Also !=, <, <=, > and >=."),
    _several("--missing", "[COLUMN=]CODE", "A code that means missing."),
    click.option("--drop-repeats", is_flag=True, help="Keep one of each id, time and reading."),
    _column("--id-within", "Ids are unique only within each of its values.", required=False),
    click.option("--fill-ids", is_flag=True, help="Take a blank id from the row above."),
    click.option("--skip-hidden", is_flag=True, help="Leave out a workbook's hidden rows."),
    file_options,
)

label_option = pairs(
    "--label", "labels", "COLUMN=TEXT", "What to call a column or the event, like 'age (years)'."
)

data_options = group(
    visit_options,
    click.option("--subjects", type=_PATH, help="A table of outcomes."),
    click.option("--subjects-sheet", help="Its sheet, or that of VISITS which holds outcomes."),
    _column("--subject-id", "Its id column, if named otherwise.", required=False),
    _several("--subjects-where", "COLUMN=VALUE", "Keep these rows of the outcomes."),
    _several("--event-date", "COLUMN", "When the event came. Of several, the first counts."),
    _several("--competing-date", "COLUMN", "When a competing event came."),
    _several("--undated", "COLUMN=WORD", "A word among dates for an event that has no date."),
    _column("--last-contact", "When those with neither were last known of.", required=False),
    _column(
        "--followup",
        "In place of those: the time of the event or of censoring. A,B is the first with a value.",
        required=False,
    ),
    click.option("--followup-scale", type=float, help="Multiplies it, to the visits' unit."),
    _column("--event", "The status at that time, or the date of the event.", required=False),
    click.option(
        "--event-value", "event_values", multiple=True, help="A status that is the event."
    ),
    _several("--competing", "VALUE", "A status that is a competing event."),
    click.option("--first-event", is_flag=True, help="Of recurrent events, take the first."),
    _column("--entry", "The time of delayed entry.", required=False),
    click.option("--first-visit-entry", is_flag=True, help="Enter at the first visit instead."),
    click.option("--origin", type=float, help="Time zero."),
    click.option(
        "--exposure-until",
        type=float,
        metavar="T",
        help="Use only readings up to T, and count events after it. For a run-in, T is 0.",
    ),
    names("--covariates", "Covariates of both submodels."),
    names("--marker-covariates", "Covariates of the marker only."),
    names("--hazard-covariates", "Covariates of the hazard only."),
    names("--trend-by", "Covariates by which the marker's mean slope differs."),
    names("--varying-covariates", "On the hazard, carried forward from each visit."),
    _column("--strata", "A baseline hazard for each of its levels.", required=False),
    _column("--centre", "Compare subjects within each of its values.", required=False),
    pairs("--reference", "references", "COLUMN=LEVEL", "A covariate's reference level."),
    label_option,
)


def with_flags(notices: Iterable[Notice]) -> list[str]:
    """Return each notice's text, with the options that would remedy it."""
    return [str(notice) + _hint(notice.remedies) for notice in notices]


def _hint(remedies: tuple[Remedy, ...]) -> str:
    """Return a sentence, after a space, with the flags of the first few remedies, or else ""."""
    if not remedies:
        return ""
    choices = " or ".join(map(_as_flags, remedies[:_MOST_REMEDIES]))
    if len(remedies) > _MOST_REMEDIES:
        choices += ", and so on"
    return f" Use {choices}."


def _as_flags(remedy: Remedy) -> str:
    """Write a remedy as the user would type it, such as ``--exposure-until 2``."""
    flag = f"--{remedy.option.replace('_', '-')}"
    value = remedy.value
    if value is True:
        return flag
    if isinstance(value, dict):
        flag = "--reference"
        value = tuple(f"{column}={level}" for column, level in value.items())
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    items = value if isinstance(value, tuple) else [value]
    return " ".join(f"{flag} {shlex.quote(str(item))}" for item in items)


@contextmanager
def naming_remedies() -> Iterator[None]:
    """Add to the message of any refusal the flags that would remedy it."""
    try:
        yield
    except InputError as refusal:
        if not refusal.remedies:
            raise
        raise InputError(f"{refusal}{_hint(refusal.remedies)}") from refusal


@naming_remedies()
def cohort_from(options: Options, study: tuple[Sources, Columns] | None = None) -> Cohort:
    """Return the cohort that the options describe.

    If ``study_from`` has been called already, pass its result so that no file is read twice.
    """
    tables, columns = study or study_from(options)
    visits, *others = tables
    subjects = others[0] if others else None
    return load_cohort(visits, columns, subjects=subjects, labels=options["labels"])


@naming_remedies()
def study_from(options: Options) -> tuple[Sources, Columns]:
    """Read the study's tables, and return them with the roles of their columns."""
    outcome = _outcome_columns(options)
    path = subjects_path(options)
    visits, roles = _visits_table(options, [] if path else outcome)
    wanted = [options["subject_id"] or options["id"], *outcome]
    subjects = [table_from(options, path, "subjects_sheet", wanted)] if path else []
    headers = [name for table in (visits, *subjects) for name in table.columns]
    roles |= {role: rejoined(roles[role], headers) for role in COVARIATE_ROLES}
    return (visits, *subjects), Columns(**fields_of(Columns, roles))


def _outcome_columns(options: Options) -> list[str]:
    """Return the outcome's columns, by which its sheet can be told from a workbook's others."""
    dates = list(options["event_date"])
    if options["last_contact"]:
        dates.append(options["last_contact"])
    if dates:
        return dates
    for role in ("followup", "event"):
        if options[role] is None:
            raise click.UsageError(
                f"Missing option '--{role}'. Or give --event-date and --last-contact."
            )
    if "," in options["followup"]:  # it may name several columns
        return [options["event"]]
    return [options["event"], options["followup"]]


def subjects_path(options: Options) -> Path | None:
    """Return the outcomes' file, or None if they are in the same table as the visits."""
    return options["subjects"] or (options["visits"] if options["subjects_sheet"] else None)


def table_names(options: Options) -> list[str]:
    """Return the name of each table that is read, as ``file`` or ``file (sheet)``."""
    chosen = {"sheet": options["visits"], "subjects_sheet": subjects_path(options)}
    return [
        path.name + (f" ({options[sheet]})" if options[sheet] else "")
        for sheet, path in chosen.items()
        if path
    ]


@naming_remedies()
def visits_from(options: Options) -> tuple[pd.DataFrame, list[Notice]]:
    """Read the visits alone, and return them with the notices of how they were read."""
    visits, roles = _visits_table(options, [])
    return load_visits(visits, VisitColumns(**fields_of(VisitColumns, roles)))


@naming_remedies()
def readings_from(options: Options) -> Cohort:
    """Read the visits alone, as a cohort with no events."""
    visits, roles = _visits_table(options, [])
    columns = VisitColumns(**fields_of(VisitColumns, roles))
    return cohort_without_outcome(visits, columns, options["labels"])


def _visits_table(options: Options, outcome_columns: list[str]) -> tuple[Table, Options]:
    """Read the table of visits, and return it with the options that a wide one's headers fill in.

    ``outcome_columns`` are those that it must have besides the id and the readings.
    """
    readings = [] if options["wide"] else ["time", "marker"]
    for role in readings:
        if options[role] is None:
            raise click.UsageError(f"Missing option '--{role}'.")
    wanted = [options[role] for role in ("id", *readings)] + outcome_columns
    table = table_from(options, options["visits"], "sheet", wanted)
    if not options["wide"]:
        return table, options | {"wide": {}}
    times = wide.visit_columns(table, options["wide"])
    return table, options | {
        "wide": times,
        "time": options["time"] or "time",
        "marker": options["marker"] or wide.marker_name(list(times)),
    }


def table_from(options: Options, path: Path, sheet_option: str, wanted: list[str]) -> Table:
    """Read one table of a file: the sheet that ``sheet_option`` names, or that has ``wanted``.

    ``wanted`` lists columns. If the user must choose a sheet, the refusal names that option.
    """
    file = open_file(path, options["encoding"], options["catalog"])
    try:
        return table_in(file, options[sheet_option], wanted=wanted, decimal=options["decimal"])
    except Question as question:
        question.option = question.option.replace("sheet", sheet_option)
        raise
