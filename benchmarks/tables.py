"""Benchmarks' results as Markdown, printed row by row as they come."""

from collections.abc import Iterator

import click

Rows = Iterator[list[str]]  # the heading first


def print_table(rows: Rows) -> None:
    for number, row in enumerate(rows):
        click.echo(f"| {' | '.join(row)} |" + ("\n" + "|---" * len(row) + "|") * (number == 0))
