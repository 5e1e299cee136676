"""The commands that repeat an analysis, quoted alike for Windows and for other shells."""

import os
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from tbwiv_core.common.digests import settings_of
from tbwiv_core.data.roles.columns import Columns
from tbwiv_core.engines.sampling import Sampling
from tbwiv_core.model.priors import Priors
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.report.contents import Report
from tbwiv_core.verdicts.verdict import Verdict

# The options whose flag is given once for each value, and that flag.
_REPEATED = {
    "adjust_markers": "adjust-marker",
    "competing": "competing",
    "competing_date": "competing-date",
    "event_date": "event-date",
    "event_values": "event-value",
    "labels": "label",
    "missing": "missing",
    "priors": "prior",
    "references": "reference",
    "subjects_where": "subjects-where",
    "undated": "undated",
    "where": "where",
}


def commands(report: Report) -> list[str]:
    """Return the shell commands that repeat a report's verdicts, fits, comparison and validation.

    The same files give the same ids, so the later commands can name the fits.
    """
    columns = report.cohort.columns
    file_flags = _flags({name: report.how.get(name) for name in ("encoding", "decimal", "catalog")})
    data = [*_data_arguments(report.files, columns), *file_flags]
    verdicts = {verdict.label: verdict for verdict in (report.verdict, *report.adjusted) if verdict}
    lines = []
    for verdict in verdicts.values():
        lines += _verdict_commands(verdict, data)
    for fit in report.fits:
        lines.append([*fit_command(report.files, columns, fit.spec, fit.sampling), *file_flags])
    lines[0] += _flags({"labels": report.cohort.given_labels})

    ids = [fit.id for fit in report.fits]
    if len(ids) > 1:
        lines.append(["compare", *ids])
    if report.validated and report.accuracy:
        validation = report.validated.validations[0]
        options = {
            "folds": validation.folds,
            "seed": validation.seed,
            "landmark": report.accuracy.landmark,
            "horizon": report.accuracy.horizon,
        }
        lines.append(["validate", *ids, *_flags(options)])
    return [" ".join(map(quoted, ["tbwiv", *line])) for line in lines]


def _verdict_commands(verdict: Verdict, data: list[str]) -> list[list[str]]:
    """Return the words of a verdict's command, once for each column that it was split by.

    ``data`` has the arguments that read its study.
    """
    names = verdict.names_in_files
    settings = {
        "wiv": verdict.wiv,
        "window": verdict.window,
        "seed": verdict.seed,
        "placebo": next((test.runs for test in verdict.placebo.values()), None),
        "adjust_markers": tuple(names.get(label, label) for label in verdict.adjusted_for),
    }
    line = ["verdict", *data, *_flags(settings)]
    return [[*line, f"--by={column}"] for column in verdict.subgroups] or [line]


def quoted(argument: str, *, on_windows: bool = os.name == "nt") -> str:
    """Quote an argument for a shell, if it needs it.

    Double quotes suit every shell, unless the text has a sign that one of them acts on.
    """
    if re.fullmatch(r"[\w./:=+-]+", argument):
        return argument
    if not re.search(r'["$`\\!]', argument):
        return f'"{argument}"'
    if not on_windows:
        return shlex.quote(argument)
    # The Command Prompt needs each quote doubled, and the backslashes before a quote or the end.
    escaped = re.sub(r'(\\*)("|$)', r"\1\1\2\2", argument)
    return f'"{escaped}"'


def fit_command(
    files: Sequence[str], columns: Columns, spec: ModelSpec, sampling: Sampling
) -> list[str]:
    """Return the words of the command that fits this model, unquoted and without ``tbwiv``."""
    model = {name: value for name, value in settings_of(spec).items() if name in spec.used_options}
    defaults = Priors()
    model["priors"] = {
        name: value for name, value in model["priors"].items() if value != getattr(defaults, name)
    }
    model["with"] = model.pop("terms", ())
    model["no_level"] = not model.pop("level", True)
    return ["fit", *_data_arguments(files, columns), *_flags(model), *_flags(asdict(sampling))]


def _data_arguments(files: Sequence[str], columns: Columns) -> list[str]:
    """Return the visits' file, and the flags for any file of outcomes and the columns' roles."""
    visits_table, *subjects_tables = files or ["VISITS"]
    visits_file, visits_sheet = _file_and_sheet(visits_table)
    options = columns.as_dict() | {"sheet": visits_sheet}
    for table in subjects_tables:
        options["subjects"], options["subjects_sheet"] = _file_and_sheet(table)
    return [visits_file, *_flags(options)]


def _file_and_sheet(name: str) -> tuple[str, str | None]:
    """Split a table's name, such as ``file.xlsx (sheet)``, into its file and any sheet."""
    match = re.fullmatch(r"(.*?\.\w+) \((.*)\)", name)
    return (match[1], match[2]) if match else (name, None)


def _flags(options: Mapping[str, Any]) -> list[str]:
    """Write options as flags, leaving out any that is None, False or empty."""
    flags = []
    for name, value in options.items():
        flag = f"--{_REPEATED.get(name, name.replace('_', '-'))}"
        if isinstance(value, Mapping):
            value = tuple(f"{key}={item}" for key, item in value.items())
        if isinstance(value, tuple) and name not in _REPEATED:
            value = ",".join(map(str, value))

        if isinstance(value, tuple):
            flags += [f"{flag}={item}" for item in value]
        elif value is True:
            flags.append(flag)
        elif value is not None and value is not False and value != "":
            flags.append(f"{flag}={value}")
    return flags
