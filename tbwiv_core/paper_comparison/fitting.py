"""Fit the paper's models together, on all the cores and within one budget."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from threading import Event

from threadpoolctl import threadpool_limits

from tbwiv_core.common.errors import Cancelled, InputError
from tbwiv_core.common.progress import Progress
from tbwiv_core.common.system import usable_cores
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.engines.sampling import AUTOMATIC, Sampling
from tbwiv_core.fits.auto import AutomaticFit
from tbwiv_core.fits.entries import Entry
from tbwiv_core.fits.fit import Fit, fit_id
from tbwiv_core.fits.scheduling import CoreScheduler, budget_for
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.model.sharing import shared_model
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.paper_comparison.models import papers_models
from tbwiv_core.paper_comparison.table import PaperComparison

FitOne = Callable[[ModelSpec, Progress], Fit]

_POLL_SECONDS = 0.2


def paper(
    cohort: Cohort,
    *,
    window: float | None = None,
    seed: int = 1,
    budget: float | None = None,
    progress: Progress | None = None,
    cores: int | None = None,
) -> PaperComparison:
    """Fit and compare the 13 models of the paper's section 5.

    Nothing is saved. For that, and to go on after the budget, use ``Workspace.paper``.

    Args:
        cohort: The data, from ``load_cohort``.
        window: The window of windowed curvature, in the data's time unit. By default a round
            figure that suits the visits and the follow-up.
        seed: The seed of every model's random draws.
        budget: The seconds after which a model is left unfinished. By default five minutes, and
            more for over 1500 subjects.
        progress: Called now and then with the stage and the fraction done. To stop, it raises.
        cores: How many to use. By default, all.

    Returns:
        The comparison, with the tables ``fits`` and ``gains``, the conclusion in ``finding`` and
        ``helps``, the ``seconds`` taken, and ``fit(approach, wiv)`` for one model's ``Fit``.
    """
    check_fittable(cohort)
    sampling = replace(AUTOMATIC, seed=seed)
    seconds = budget_for(cohort, budget)
    scheduler = CoreScheduler(cores or usable_cores())

    def fit_one(spec: ModelSpec, report: Progress) -> Fit:
        automatic = AutomaticFit(
            cohort, lambda: shared_model(cohort, spec), sampling, report, scheduler
        )
        return automatic.run(seconds)

    return fit_together(cohort, papers_models(cohort, window), sampling, fit_one, progress)


def fit_together(
    cohort: Cohort,
    specs: list[ModelSpec],
    sampling: Sampling,
    fit_one: FitOne,
    progress: Progress | None,
) -> PaperComparison:
    """Fit these models at once with ``fit_one``, and return their comparison.

    Each model gets a thread, in which it waits for its turns on the cores. One model's failure
    stops no other.
    """
    started = time.perf_counter()
    stopping = Event()

    def stop_if_asked(stage: str, fraction: float) -> None:
        if stopping.is_set():
            raise Cancelled

    def entry_for(spec: ModelSpec) -> Entry:
        """Fit one model. A failure becomes its entry, unless the computer itself is at fault."""
        entry_id = fit_id(cohort.id, spec, sampling)
        try:
            return Entry.of(fit_one(spec, stop_if_asked))
        except InputError as error:
            return Entry(entry_id, spec, stop=str(error))
        except (OSError, MemoryError):
            raise
        except Exception as error:
            logging.getLogger(__name__).exception("%s failed", spec.label)
            return Entry(entry_id, spec, stop=f"The computation failed: {error!r}.")

    with threadpool_limits(1), ThreadPoolExecutor(len(specs)) as threads:
        futures = [threads.submit(entry_for, spec) for spec in specs]
        try:
            while running := wait(futures, _POLL_SECONDS).not_done:
                if progress:
                    ended = len(specs) - len(running)
                    progress(f"{ended} of {len(specs)} models have ended", ended / len(specs))
        finally:
            stopping.set()
    return PaperComparison([future.result() for future in futures], time.perf_counter() - started)
