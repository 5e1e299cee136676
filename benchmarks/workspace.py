"""A large workspace against a small one: ``python -m benchmarks.workspace``.

Both have the same study open, with four fits. The large one has 39 more studies, and 150 fits in
all. Each page is redrawn by Streamlit's own test runner, in the two workspaces by turns.
"""

import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
import psutil
from streamlit.testing.v1 import AppTest

import tbwiv_core as tbwiv
from benchmarks import size
from benchmarks.tables import Rows, print_table
from pages.shared import state
from tbwiv_core.data.reading.read import as_table
from tbwiv_core.engines.sampling import INSTANT
from tbwiv_core.model.grid import model_grid
from tbwiv_core.workspace.results import save_fit
from tbwiv_core.workspace.saving_questions import PosedQuestion, save_upload
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.studies import SavedQuestion
from tbwiv_core.workspace.tasks.fit import FitTask

_APP = Path(__file__).parents[1] / "app.py"
_PAGES = "data", "explore", "verdict", "fit", "results", "compare", "report", "workspace"
_BUSY = 20  # per cent of a core, which an idle worker is far below


def _add_study(store: Store, seed: int) -> SavedQuestion:
    """Save a simulated study, as if it had been uploaded."""
    study = tbwiv.simulate(2, n=size.subjects(200), seed=seed)
    tables = as_table(study.visits, "visits"), as_table(study.subjects, "subjects")
    return save_upload(
        store, f"Study {seed}", PosedQuestion(tables, study.columns, study.cohort())
    )[0]


def _fill(store: Store, studies: int, fit_count: int, fits: list[tbwiv.Fit]) -> None:
    """Add so many studies and fits.

    Every study gets copies of the first one's fits, which only that one ever loads.
    """
    questions = [_add_study(store, seed) for seed in range(1, studies + 1)]
    places = [(question.dataset, fit) for question in questions for fit in fits]
    for dataset, fit in places[:fit_count]:
        task = FitTask.request(dataset, fit.spec, fit.sampling)
        save_fit(replace(fit, id=task.id), task.folder / "result")
    store.remember(questions[0].study.id, questions[0].dataset)


def _use(store: Store) -> None:
    """Make this the workspace that the pages open."""
    os.environ["TBWIV_HOME"] = str(store.path)
    state.shared_store.cache_clear()


def _idle_percent(store: Store) -> float:
    """Start the app's worker, wait for it to warm up, and return its share of a core."""
    _use(store)
    state.workers().ensure_running()
    children = psutil.Process().children()
    (worker,) = (child for child in children if str(store.path) in child.cmdline())
    while worker.cpu_percent(2) > _BUSY:
        pass
    return float(worker.cpu_percent(size.sized(60, 1)))


def _redraws(page: str, stores: list[Store]) -> np.ndarray:
    """Return the median seconds in each workspace, after a first draw that fills the caches."""
    tabs = [AppTest.from_file(str(_APP), default_timeout=120) for _ in stores]
    seconds = np.empty((size.sized(10, 2), len(stores)))
    for turn, side in np.ndindex(seconds.shape):
        _use(stores[side])
        if turn == 0:
            tabs[side].run().switch_page(f"pages/{page}.py")
        started = time.perf_counter()
        tabs[side].run()
        seconds[turn, side] = time.perf_counter() - started
        is_shown = tabs[side].title[0].value.lower() == ("tb-wiv" if page == "data" else page)
        if tabs[side].exception or tabs[side].error or not is_shown:
            raise click.ClickException(f"The page {page} was not drawn.")
    return np.median(seconds[1:], axis=0)


def _rows(small: Store, large: Store) -> Rows:
    """Tabulate each page's redraw in the two workspaces."""
    yield ["Page", "One study", "Many", "Ratio"]
    for page in size.few(_PAGES):
        one, many = _redraws(page, [small, large])
        yield [page.title(), f"{1000 * one:.0f} ms", f"{1000 * many:.0f} ms", f"{many / one:.2f}"]


@click.command(help=__doc__)
def main() -> None:
    cohort = tbwiv.simulate(2, n=size.subjects(200), seed=1).cohort()
    specs = model_grid(["fpca", "smre"], ["none", "current"])
    fits = [tbwiv.fit(cohort, spec, INSTANT) for spec in size.few(specs)]
    with tempfile.TemporaryDirectory() as folder:
        small, large = Store(Path(folder, "small")), Store(Path(folder, "large"))
        _fill(small, 1, len(fits), fits)
        _fill(large, size.sized(40, 2), 150, fits)
        try:
            idle = _idle_percent(large)
            print_table(_rows(small, large))
        finally:
            state.workers().stop()
    click.echo(f"\nThe idle worker used {idle:.2f}% of a core.")


if __name__ == "__main__":
    main()
