"""What the groups of options are made from."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import fields
from typing import Any

import click

Options = dict[str, Any]
Decorator = Callable[[Any], Any]


def group(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def names(flag: str, help: str) -> Decorator:
    def split(context: click.Context, option: click.Parameter, text: str) -> tuple[str, ...]:
        return tuple(name.strip() for name in text.split(",") if name.strip())

    return click.option(flag, metavar="A,B", default="", callback=split, help=help)


def rejoined(pieces: Sequence[str], columns: Collection[str]) -> tuple[str, ...]:
    """A column such as ``Age, years`` comes from ``names`` in pieces."""
    if not pieces:
        return ()
    for name in sorted(columns, key=lambda name: -name.count(",")):
        own = [piece.strip() for piece in name.split(",")]
        if not set(own) <= set(columns) and own == list(pieces[: len(own)]):
            return (name, *rejoined(pieces[len(own) :], columns))
    return (pieces[0], *rejoined(pieces[1:], columns))


def pairs(flag: str, name: str, metavar: str, help: str) -> Decorator:
    def split(context: click.Context, option: click.Parameter, texts: list[str]) -> dict[str, str]:
        if not all("=" in text for text in texts):
            raise click.BadParameter(f"write it as {metavar}")
        return dict(text.split("=", 1) for text in texts)

    return click.option(flag, name, metavar=metavar, multiple=True, callback=split, help=help)


json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def fields_of(kind: Any, options: Options) -> Options:
    names = (field.name for field in fields(kind))
    return {name: options[name] for name in names if options.get(name) is not None}
