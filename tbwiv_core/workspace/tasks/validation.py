"""The task that cross-validates a model. It keeps each fold's fit, to score any landmark later."""

from dataclasses import dataclass, field
from functools import partial

from tbwiv_core.common.arrays import Ints
from tbwiv_core.common.digests import digest_of, settings_of
from tbwiv_core.common.progress import Progress
from tbwiv_core.engines.sampling import Sampling
from tbwiv_core.fits.fitting import fit
from tbwiv_core.model.revisions import revision_key
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.prediction.folds import assign_folds, training_set
from tbwiv_core.prediction.forecast import Forecaster
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.files import loading
from tbwiv_core.workspace.results import load_forecaster, save_forecaster
from tbwiv_core.workspace.tasks.lanes import Lane
from tbwiv_core.workspace.tasks.task import Task


@dataclass(frozen=True, kw_only=True)
class ValidationTask(Task):
    """A request for a cross-validation. Each fold is saved as it ends, so stopped work resumes.

    Attributes:
        folds: The number of folds.
        seed: The seed that deals the subjects into folds.
        fold_of: The fold in which each subject is held out, with shape (subjects,).
    """

    KIND = "cross-validation"
    SUBFOLDER = "validations"

    spec: ModelSpec
    sampling: Sampling
    folds: int
    seed: int
    fold_of: Ints = field(compare=False)

    @classmethod
    def request(
        cls, dataset: Dataset, spec: ModelSpec, sampling: Sampling, folds: int, seed: int
    ) -> "ValidationTask":
        """Queue the cross-validation, unless it is queued, running or done, and return its task."""
        cohort = dataset.cohort()
        fold_of = assign_folds(cohort, folds, seed)
        for fold in range(folds):
            training_set(cohort, fold_of, fold)  # which refuses now what would fail later
        request = {
            "spec": settings_of(spec),
            "sampling": settings_of(sampling),
            "folds": folds,
            "seed": seed,
        }
        folder = (
            dataset.folder / cls.SUBFOLDER / digest_of([dataset.id, request | revision_key(spec)])
        )
        task = cls(
            folder=folder, spec=spec, sampling=sampling, folds=folds, seed=seed, fold_of=fold_of
        )
        return task.queued()

    @property
    def label(self) -> str:
        return self.spec.full_label

    @property
    def size(self) -> str:
        return f"{self.folds} folds, {self.sampling.size}"

    @property
    def lane(self) -> Lane:
        return Lane.SAMPLING if self.sampling.is_instant else Lane.LONG

    def forecasters(self) -> list[Forecaster]:
        """Load each fold's forecaster, which was fitted without that fold's subjects."""
        with loading(f"{self.KIND} {self.id}"):
            return [load_forecaster(self.folder / f"fold-{fold}") for fold in range(self.folds)]

    def _check_result(self) -> None:
        self.forecasters()

    def _work(self, cores: int | None, report: Progress) -> None:
        """Fit and save each fold that is not saved yet."""

        def report_fold(fold: int, stage: str, fraction: float) -> None:
            report("Fitting the folds", (fold + min(fraction, 1)) / self.folds)

        cohort = Dataset.open(self.folder.parents[1]).cohort()
        for fold in range(self.folds):
            folder = self.folder / f"fold-{fold}"
            if not folder.exists():
                training = training_set(cohort, self.fold_of, fold)
                progress = partial(report_fold, fold)
                fitted = fit(training, self.spec, self.sampling, progress=progress, cores=cores)
                save_forecaster(Forecaster.of(fitted), folder)
        (self.folder / "result").touch()
