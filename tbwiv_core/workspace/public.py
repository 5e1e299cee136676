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
from tbwiv_core.fits.scheduling import budget_for
from tbwiv_core.model.guards import check_fittable
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.paper_comparison.fitting import fit_together
from tbwiv_core.paper_comparison.models import papers_models
from tbwiv_core.paper_comparison.table import PaperComparison
from tbwiv_core.verdicts.details.subgroups import groups_of
from tbwiv_core.verdicts.other_markers import OtherMarkers
from tbwiv_core.verdicts.steps import base_model_for
from tbwiv_core.verdicts.verdict import Verdict
from tbwiv_core.workspace.store import Store
from tbwiv_core.workspace.tasks.fit import FitTask
from tbwiv_core.workspace.tasks.status import State
from tbwiv_core.workspace.tasks.verdict import VerdictTask


class Workspace:
    """Saved fits and verdicts, shared with the app and the command line.

    Args:
        path: The workspace's folder, which is created if need be. By default it is ``$TBWIV_HOME``,
            or else the user's data folder.
    """

    def __init__(self, path: str | Path | None = None) -> None:
        self._store = Store(path)

    @property
    def path(self) -> Path:
        """The workspace's folder, as an absolute path."""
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
        """Fit a model and save it, or load it if it has been fitted before.

        Args:
            cohort: The data, from ``load_cohort``.
            spec: The model. By default it is ``ModelSpec()``, with cumulative curvature if the
                cohort has an exposure window.
            sampling: The engine and its settings. By default it is ``Sampling()``.
            name: The name under which the cohort is saved. One that is saved already keeps its
                name.
            progress: Called now and then with the stage and the fraction done. To stop, it raises.

        Returns:
            The ``Fit``, which ``load`` finds again by its ``id``.
        """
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
        """Fit, save and compare the paper's 13 models. A second call resumes any unfinished ones.

        Args:
            cohort: The data, from ``load_cohort``.
            window: The window of windowed curvature, in the data's time unit. By default it is a
                round figure that suits the visits and the follow-up.
            seed: The seed of every fit.
            budget: The seconds after which a model is left unfinished. By default it is five
                minutes, and more for over 1500 subjects.
            name: The name under which the cohort is saved, as in ``fit``.
            progress: Called now and then with the stage and the fraction done. To stop, it raises.

        Returns:
            The comparison, with the tables ``fits`` and ``gains``, as from ``tbwiv_core.paper``.
        """
        check_fittable(cohort)
        specs = papers_models(cohort, window)
        sampling = replace(AUTOMATIC, seed=seed)
        seconds = budget_for(cohort, budget)
        dataset = self._store.add(cohort, name)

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
        """Find whether variability goes with the event and save that, or load it if it is saved.

        Args:
            cohort: The data, from ``load_cohort``.
            wiv: The definition of curvature. By default it is ``current``, or ``cumulative`` over
                an exposure window.
            window: The window of windowed curvature, in the data's time unit.
            seed: The seed of the placebo test's outcomes. The rest does not depend on it.
            name: The name under which the cohort is saved, as in ``fit``.
            progress: Called now and then with the stage and the fraction done. To stop, it raises.
            placebo: The number of runs of the placebo test, which tries the verdict on outcomes
                drawn by chance.
            by: A covariate, or values indexed by id, by which to give ``subgroups``.
            adjust_markers: Cohorts of the same subjects' other markers, for whose levels to adjust.

        Returns:
            The ``Verdict``, with any subgroups that were saved for it before.
        """
        check_fittable(cohort)
        plain = base_model_for(cohort.columns, wiv, window)
        groups = None if by is None else groups_of(cohort, by)
        others = OtherMarkers.of(cohort, adjust_markers)
        task = VerdictTask.request(self._store.add(cohort, name), plain, seed, placebo, others)
        task.finish(progress)
        if groups is not None:
            task.split(cohort, groups)
        return task.result(cohort)

    def load(self, fit_id: str) -> Fit:
        """Load a saved fit.

        Args:
            fit_id: The fit's ``id``, as ``fit_ids`` lists it.

        Returns:
            The ``Fit``. If it is missing, unfinished or damaged, an ``InputError`` is raised.
        """
        return self._store.fit_task(fit_id).result()

    def fit_ids(self) -> list[str]:
        """Return the ids of the finished fits, oldest first."""
        return [task.id for task in self._store.fit_tasks() if task.status().state == State.DONE]
