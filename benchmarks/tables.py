"""Benchmarks' results as Markdown, printed row by row as they come."""

from collections.abc import Iterator

import click

Rows = Iterator[list[str]]  # the heading first


def print_table(rows: Rows) -> None:
    """Print the heading and its rule, and then each row as soon as it is ready."""
    for number, row in enumerate(rows):
        click.echo(f"| {' | '.join(row)} |")
        if number == 0:
            click.echo(f"|{'|'.join('---' for _ in row)}|")
