"""The pieces from which commands' options are made, and ways to read their values."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import fields
from typing import Any

import click

Options = dict[str, Any]  # a command's options, by their names in Python
Decorator = Callable[[Any], Any]


def group(*decorators: Decorator) -> Decorator:
    """Combine options into one decorator, which lists them in this order in the help."""

    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def names(flag: str, help: str) -> Decorator:
    """Declare an option that takes names separated by commas. Its value is a tuple."""

    def split(context: click.Context, option: click.Parameter, text: str) -> tuple[str, ...]:
        return tuple(name.strip() for name in text.split(",") if name.strip())

    return click.option(flag, metavar="A,B", default="", callback=split, help=help)


def rejoined(pieces: Sequence[str], columns: Collection[str]) -> tuple[str, ...]:
    """Put back together any column, such as ``Age, years``, that ``names`` split at its comma.

    Pieces stay apart if each of them is a column too. The name with the most commas is tried first.
    """
    if not pieces:
        return ()
    for name in sorted(columns, key=lambda name: -name.count(",")):
        parts = [part.strip() for part in name.split(",")]
        are_all_columns = set(parts) <= set(columns)
        if not are_all_columns and parts == list(pieces[: len(parts)]):
            return (name, *rejoined(pieces[len(parts) :], columns))
    return (pieces[0], *rejoined(pieces[1:], columns))


def pairs(flag: str, name: str, metavar: str, help: str) -> Decorator:
    """Declare an option that takes ``KEY=VALUE`` and may be repeated. Its value is a dictionary."""

    def split(context: click.Context, option: click.Parameter, texts: list[str]) -> dict[str, str]:
        if not all("=" in text for text in texts):
            raise click.BadParameter(f"write it as {metavar}")
        return dict(text.split("=", 1) for text in texts)

    return click.option(flag, name, metavar=metavar, multiple=True, callback=split, help=help)


json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def fields_of(kind: Any, options: Options) -> Options:
    """Return the options that are not None and are named like a field of this dataclass."""
    names = (field.name for field in fields(kind))
    return {name: options[name] for name in names if options.get(name) is not None}
