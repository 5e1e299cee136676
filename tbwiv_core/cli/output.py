"""Results go to standard output; progress and notices to standard error."""

import json
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import click
from tqdm import tqdm

from tbwiv_core.common.progress import Progress


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Yield a ``Progress`` that draws a bar, which shows only if the work takes half a second."""
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(
        total=1.0, bar_format=layout, leave=False, delay=0.5, mininterval=0.5, miniters=0
    ) as bar:

        def advance(stage: str, fraction: float) -> None:
            bar.mininterval = 0.5 if stage == bar.desc else 0  # a new stage may be a long one
            bar.set_description_str(stage, refresh=False)
            bar.update(fraction - bar.n)

        yield advance


def notify(notices: Iterable[object]) -> None:
    """Print each notice on standard error."""
    for notice in notices:
        click.echo(f"Notice: {notice}", err=True)


def show(result: str | dict[str, Any]) -> None:
    """Print a command's result on standard output: text as it is, and a dictionary as JSON."""
    click.echo(result if isinstance(result, str) else json.dumps(_finite(result), indent=1))


def _finite(value: Any) -> Any:
    """Replace NaN and infinity, which JSON lacks, by None throughout lists and dictionaries."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
