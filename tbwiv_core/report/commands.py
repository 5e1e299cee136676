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

_REPEATED = {"event_values": "event-value", "references": "reference", "priors": "prior"}
_REPEATED |= {"where": "where", "subjects_where": "subjects-where", "missing": "missing"}
_REPEATED |= {"competing": "competing", "labels": "label", "adjust_markers": "adjust-marker"}
_REPEATED |= {"event_date": "event-date", "competing_date": "competing-date", "undated": "undated"}


def commands(report: Report) -> list[str]:
    """The same files give the same ids, so the later commands can name the fits."""
    columns, ids = report.cohort.columns, [fit.id for fit in report.fits]
    how = _flags({name: report.how.get(name) for name in ("encoding", "decimal", "catalog")})
    lines = [
        [*fit_command(report.files, columns, fit.spec, fit.sampling), *how] for fit in report.fits
    ]
    verdicts = {each.label: each for each in (report.verdict, *report.adjusted) if each}
    data = [*_data_arguments(report.files, columns), *how]
    lines[:0] = [line for verdict in verdicts.values() for line in _verdict_commands(verdict, data)]
    lines[0] += _flags({"labels": report.cohort.given_labels})
    if len(ids) > 1:
        lines.append(["compare", *ids])
    if report.validated and report.accuracy:
        first, accuracy = report.validated.validations[0], report.accuracy
        options = {"folds": first.folds, "seed": first.seed}
        times = {"landmark": accuracy.landmark, "horizon": accuracy.horizon}
        lines.append(["validate", *ids, *_flags(options | times)])
    return [" ".join(map(quoted, ["tbwiv", *line])) for line in lines]


def _verdict_commands(verdict: Verdict, data: list[str]) -> list[list[str]]:
    """Return one command for each column that it was split by, or else one."""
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
    """Double quotes suit every shell, unless the text has a sign that one of them acts on."""
    if re.fullmatch(r"[\w./:=+-]+", argument):
        return argument
    if not re.search(r'["$`\\!]', argument):
        return f'"{argument}"'
    if not on_windows:
        return shlex.quote(argument)
    escaped = re.sub(r'(\\*)("|$)', lambda found: 2 * found[1] + 2 * found[2], argument)
    return f'"{escaped}"'  # as the Command Prompt takes it


def fit_command(
    files: Sequence[str], columns: Columns, spec: ModelSpec, sampling: Sampling
) -> list[str]:
    model = {name: value for name, value in settings_of(spec).items() if name in spec.used_options}
    model["priors"] = {k: v for k, v in model["priors"].items() if v != getattr(Priors(), k)}
    model |= {"with": model.pop("terms", ()), "no_level": not model.pop("level", True)}
    return ["fit", *_data_arguments(files, columns), *_flags(model), *_flags(asdict(sampling))]


def _data_arguments(files: Sequence[str], columns: Columns) -> list[str]:
    (visits, sheet), *subjects = map(_file_and_sheet, files or ["VISITS"])
    data = columns.as_dict() | {"sheet": sheet}
    for file, its_sheet in subjects:
        data |= {"subjects": file, "subjects_sheet": its_sheet}
    return [visits, *_flags(data)]


def _file_and_sheet(name: str) -> tuple[str, str | None]:
    """A table of a workbook is named ``file.xlsx (sheet)``."""
    found = re.fullmatch(r"(.*?\.\w+) \((.*)\)", name)
    return (found[1], found[2]) if found else (name, None)


def _flags(options: Mapping[str, Any]) -> list[str]:
    flags = []
    for name, value in options.items():
        flag = f"--{_REPEATED.get(name, name.replace('_', '-'))}"
        if isinstance(value, Mapping):
            value = tuple(f"{key}={item}" for key, item in value.items())
        if isinstance(value, tuple):
            items = value if name in _REPEATED else filter(None, [",".join(map(str, value))])
            flags += [f"{flag}={item}" for item in items]
        elif value is not None and value is not False and value != "":
            flags.append(flag if value is True else f"{flag}={value}")
    return flags
