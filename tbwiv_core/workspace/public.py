"""The workspace as the Python API offers it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from tbwiv_core.common.errors import Cancelled
from tbwiv_core.common.progress import Progress
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.data.defaults import usual_wiv
from tbwiv_core.engines.sampling import AUTOMATIC, Sampling
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.turns import budget_for
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.paper_comparison.fitting import fit_together
from tbwiv_core.paper_comparison.models import papers_models
from tbwiv_core.paper_comparison.table import PaperComparison
from tbwiv_core.verdicts.details.subgroups import groups_of
from tbwiv_core.verdicts.other_markers import OtherMarkers
from tbwiv_core.verdicts.plan import plain_for
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.status import State
from tbwiv_core.workspace.tasks.verdict import VerdictTask


class Workspace:
    """Saved fits, shared with the app and the command line.

    By default it is ``$TBWIV_HOME``, or else the user's data folder.
    """

    def __init__(self, path: str | Path | None = None) -> None:
        self._store = Store(path)

    @property
    def path(self) -> Path:
        return self._store.path

    def fit(
        self,
        cohort: Cohort,
        spec: ModelSpec | None = None,
        sampling: Sampling | None = None,
        *,
        name: str = "Untitled",
        progress: Progress | None = None,
    ) -> Fit:
        """Fit and save a model, or load it if it has been fitted before. ``name`` is the data's."""
        check_fittable(cohort)
        task = FitTask.request(
            self._store.add(cohort, name),
            spec or ModelSpec(wiv=usual_wiv(cohort.columns.exposure_until)),
            sampling or Sampling(),
        )
        task.finish(progress)
        return task.result(cohort)

    def paper(
        self,
        cohort: Cohort,
        *,
        window: float | None = None,
        seed: int = 1,
        budget: float | None = None,
        name: str = "Untitled",
        progress: Progress | None = None,
    ) -> PaperComparison:
        """Fit and save the paper's models. A second call goes on with those that are unfinished."""
        check_fittable(cohort)
        specs, sampling = papers_models(cohort, window), replace(AUTOMATIC, seed=seed)
        seconds, dataset = budget_for(cohort, budget), self._store.add(cohort, name)

        def fit_one(spec: ModelSpec, report: Progress) -> Fit:
            task = replace(FitTask.request(dataset, spec, sampling), budget=seconds)
            try:
                task.finish(report)
            except Cancelled:  # by the caller, so the app must not take it up
                task.cancel()
                raise
            return task.result(cohort)

        return fit_together(cohort, specs, sampling, fit_one, progress)

    def verdict(
        self,
        cohort: Cohort,
        *,
        wiv: str | None = None,
        window: float | None = None,
        seed: int = 1,
        name: str = "Untitled",
        progress: Progress | None = None,
        placebo: int = 0,
        by: str | pd.Series | None = None,
        adjust_markers: Sequence[Cohort] = (),
    ) -> Verdict:
        """Find and save the verdict, or load it if it has been found before."""
        check_fittable(cohort)
        plain, groups = (
            plain_for(cohort.columns, wiv, window),
            None if by is None else groups_of(cohort, by),
        )
        others = OtherMarkers.of(cohort, adjust_markers)
        task = VerdictTask.request(self._store.add(cohort, name), plain, seed, placebo, others)
        task.finish(progress)
        if groups is not None:
            task.split(cohort, groups)
        return task.result(cohort)

    def load(self, fit_id: str) -> Fit:
        return self._store.fit_task(fit_id).result()

    def fit_ids(self) -> list[str]:
        """The finished fits, oldest first."""
        return [task.id for task in self._store.fit_tasks() if task.status().state == State.DONE]
