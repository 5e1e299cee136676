"""Long benchmarks keep each result in a file, so a run that is stopped goes on from there."""

import json
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

Key = tuple[str, int]  # a scenario and a seed


def recorded(
    file: Path, measure: Callable[[Key], dict[str, Any]], keys: Sequence[Key]
) -> pd.DataFrame:
    """Return one row for each key, after measuring on all the cores any that the file lacks."""
    file.touch()
    records = map(json.loads, file.read_text(encoding="utf-8").splitlines())
    done = {(record["scenario"], record["seed"]): record for record in records}
    todo = [key for key in keys if key not in done]
    with (
        ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as processes,
        file.open("a", encoding="utf-8") as lines,
    ):
        started = {processes.submit(measure, key): key for key in todo}
        for ended in as_completed(started):
            key = started[ended]
            done[key] = {"scenario": key[0], "seed": key[1]} | ended.result()
            print(json.dumps(done[key]), file=lines, flush=True)
    return pd.json_normalize([done[key] for key in keys])
