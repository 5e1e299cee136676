"""The lessons' speed, and a whole class on one computer: ``python -m benchmarks.teaching WORK``.

``lessons`` times each lesson, from moving a control to receiving its picture.
``class`` takes 30 students through the lessons and the paper's comparison on PBC.
"""

import asyncio
import random
import statistics
import time
from contextlib import suppress
from pathlib import Path

import click
import pandas as pd
import psutil
from streamlit.proto.WidgetStates_pb2 import WidgetState

from benchmarks import size
from benchmarks.client import Client, class_server, new_browser
from benchmarks.tables import print_table
from tbwiv_core.common.paths import cache_root

_LESSONS = "variability", "joint-model", "fpca", "approaches", "curvature", "looic", "traps"
_MOVES = 5
_SECONDS_TO_READ = 10.0  # on average, between one student's clicks


def _moved(client: Client, step: int) -> WidgetState:
    """Return the state of the lesson's first slider, at one of its first few positions."""
    slider = client.widgets("slider")[0]
    state = WidgetState(id=slider.id)
    if slider.options:
        state.string_array_value.data.append(slider.options[step % len(slider.options)])
    else:
        state.double_array_value.data.append(slider.min + step * slider.step)
    return state


async def _lessons(server: psutil.Process, port: int) -> None:
    """Open each lesson, move its first control a few times, and print the times."""
    rows = [["Lesson", "First opening", "A control: median", "Slowest"]]
    async with new_browser(port) as client:
        await client.open("")
        for lesson in size.few(_LESSONS):
            await client.open("learn", f"lesson={lesson}")
            for step in range(_MOVES):
                await client.change(_moved(client, step))
            first, *moves = (seconds for _, seconds in client.times[-1 - _MOVES :])
            rows.append(
                [
                    lesson,
                    *(
                        f"{seconds_taken:.2f} s"
                        for seconds_taken in (first, statistics.median(moves), max(moves))
                    ),
                ]
            )
    print_table(iter(rows))
    click.echo(f"{len(client.errors)} errors.")


async def _student(port: int, seed: int) -> Client:
    """Take one student through the lessons and the comparison, and return their client."""
    rng = random.Random(seed)

    async def read() -> None:
        await asyncio.sleep(rng.uniform(0, 2 * size.sized(_SECONDS_TO_READ, 0.0)))

    async with new_browser(port) as client:
        for lesson in size.few(_LESSONS):
            await read()
            await client.open("learn", f"lesson={lesson}")
            await client.change(_moved(client, rng.randrange(_MOVES)))
        await client.open("")
        for button in ("PBC study", "Fit models", size.sized("Fit and compare", "Fit 2 models")):
            await read()
            await client.click(button)
        await client.wait_while_busy()
        await client.open("compare")
        if not client.shows("clearly improve") and not client.shows("improves the fit"):
            client.errors.append("Compare had no conclusion.")
        await read()
        await client.open("results")
    return client


def _memory(server: psutil.Process) -> int:
    """Return the bytes that the server and its workers now hold."""
    total = 0
    for process in (server, *server.children(recursive=True)):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


async def _class(server: psutil.Process, port: int) -> None:
    """Run all the students at once, and print the pages' times, the memory and any errors."""
    (folder,) = (cache_root() / "classes").glob(f"*-{server.pid}-*")
    started = time.perf_counter()
    peak = 0
    lesson = asyncio.gather(*(_student(port, seed) for seed in range(size.sized(30, 2))))
    while not lesson.done():
        peak = max(peak, _memory(server))
        await asyncio.sleep(0.5)
    clients = lesson.result()

    times = pd.DataFrame(
        [request for client in clients for request in client.times], columns=["page", "s"]
    )
    by_page = times.groupby("page", sort=False)["s"]
    rows = (
        [str(page), f"{seconds.median():.1f} s", f"{seconds.max():.1f} s"]
        for page, seconds in by_page
    )
    print_table(iter([["Page", "Median", "Slowest"], *rows]))
    results = list(Path(folder).glob("*/datasets/*/fits/*/result/fit.json"))
    distinct = {file.stat().st_mtime_ns for file in results}
    errors = [error for client in clients for error in client.errors]
    click.echo(
        f"{len(clients)} students took {time.perf_counter() - started:.0f} s. Their workspaces and "
        f"the common one hold {len(results)} results, from {len(distinct)} fits. The server and "
        f"its workers peaked at {peak / 2**30:.1f} GB. There were {len(errors)} errors."
    )
    for error in set(errors):
        click.echo(error)


@click.command(help=__doc__)
@click.argument("work", type=click.Choice(["lessons", "class"]))
def main(work: str) -> None:
    with class_server() as (server, port):
        asyncio.run((_lessons if work == "lessons" else _class)(psutil.Process(server.pid), port))


if __name__ == "__main__":
    main()
