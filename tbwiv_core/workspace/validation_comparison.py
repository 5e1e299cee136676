"""Several models, cross-validated on the same folds and scored side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from tbwiv_core.common.codes import Caution
from tbwiv_core.common.errors import InputError
from tbwiv_core.common.notices import Notice
from tbwiv_core.common.progress import Progress
from tbwiv_core.data.cohort.cohort import Cohort
from tbwiv_core.engines.sampling import Sampling
from tbwiv_core.fits.fit import Fit
from tbwiv_core.fits.names import request_labels
from tbwiv_core.model.revisions import faults
from tbwiv_core.model.spec import ModelSpec
from tbwiv_core.prediction.accuracy import Accuracy, assess
from tbwiv_core.prediction.folds import held_out_risks
from tbwiv_core.prediction.forecast import Forecaster
from tbwiv_core.workspace.datasets import Dataset
from tbwiv_core.workspace.tasks.status import State
from tbwiv_core.workspace.tasks.validation import ValidationTask


def request_validations(
    dataset: Dataset, fits: Sequence[Fit], folds: int, seed: int
) -> list[ValidationTask]:
    """Queue a cross-validation of each fit's model, and of that model without its variability."""
    for fit in fits:
        if fit.cohort.id != dataset.id:
            raise InputError(f"Fit {fit.id} is of another data set. Validate each set apart.")
    return [
        ValidationTask.request(dataset, spec, sampling, folds, seed)
        for spec, sampling in _models_to_validate(fits)
    ]


def finished_comparisons(
    cohort: Cohort, validations: Sequence[ValidationTask], fits: Sequence[Fit] | None = None
) -> list["ValidationComparison"]:
    """Group the finished cross-validations into a comparison for each number of folds and seed.

    If ``fits`` are given, only their models and those models' yardsticks are included.
    """
    groups: dict[tuple[int, int], list[ValidationTask]] = {}
    for task in validations:
        is_wanted = fits is None or (task.spec, task.sampling) in _models_to_validate(fits)
        if is_wanted and task.status().state == State.DONE:
            groups.setdefault((task.folds, task.seed), []).append(task)
    return [ValidationComparison(cohort, group) for group in groups.values()]


def _models_to_validate(fits: Sequence[Fit]) -> list[tuple[ModelSpec, Sampling]]:
    """Return each fit's model and any yardstick of it, with the sampling to use, without repeats.

    The folds of a Stan fit are sampled by the built-in engine, since the model is the same.
    """
    models = []
    for fit in fits:
        sampling = fit.sampling
        if sampling.engine == "stan":
            sampling = replace(sampling, engine="builtin")
        models.append((fit.spec, sampling))
        if yardstick := fit.spec.yardstick:
            models.append((yardstick, sampling))
    return list(dict.fromkeys(models))


@dataclass(frozen=True, eq=False)
class ValidationComparison:
    """Finished cross-validations of one cohort that share their folds."""

    cohort: Cohort
    validations: Sequence[ValidationTask]

    @property
    def label(self) -> str:
        return f"{self.validations[0].folds} folds, seed {self.validations[0].seed}"

    @property
    def specs(self) -> dict[str, ModelSpec]:
        """Each model's spec, by its label."""
        return {label: task.spec for label, task in self.by_label.items()}

    @cached_property
    def by_label(self) -> dict[str, ValidationTask]:
        """Each model's task, by its label. The models that have variability come first."""
        ordered = sorted(self.validations, key=lambda task: not task.spec.has_variability)
        labels = request_labels([(task.spec, task.sampling) for task in ordered])
        return dict(zip(labels, ordered, strict=True))

    @cached_property
    def forecasters(self) -> dict[str, list[Forecaster]]:
        """Each model's forecasters, one for each fold, by its label."""
        return {label: task.forecasters() for label, task in self.by_label.items()}

    @property
    def twins(self) -> dict[str, str]:
        """The label of each model's yardstick (the same without variability), by its own label."""
        labels = {(task.spec, task.sampling): label for label, task in self.by_label.items()}
        return {
            label: labels[spec.yardstick, sampling]
            for (spec, sampling), label in labels.items()
            if spec.yardstick and (spec.yardstick, sampling) in labels
        }

    @property
    def warnings(self) -> list[Notice]:
        """Notices of models that have doubtful folds, or have been corrected since they ran."""
        notices = []
        for label, folds in self.forecasters.items():
            if count := sum(not fold.converged for fold in folds):
                failed = f"{count} of {len(folds)} folds"
                fact = f"{label}: it did not converge or pass its checks in {failed}."
                notices.append(Notice(Caution.DOUBTFUL_FOLDS, fact))
            if any(faults(fold.model.spec, fold.revision) for fold in folds):
                fact = f"{label} was cross-validated under an earlier revision of its model."
                notices.append(Notice(Caution.EARLIER_REVISION, fact, "Run it again."))
        return notices

    def accuracy(
        self, landmark: float, horizon: float, progress: Progress | None = None
    ) -> Accuracy:
        """Score every model's held-out forecasts of risk from ``landmark`` to ``horizon``."""
        times = landmark, horizon
        fold_of = self.validations[0].fold_of
        if any((task.fold_of != fold_of).any() for task in self.validations):
            raise InputError("These cross-validations have different folds. Use another seed.")
        models = {
            label: partial(held_out_risks, forecasters=folds, times=times, progress=progress)
            for label, folds in self.forecasters.items()
        }
        return assess(self.cohort, fold_of, models, *times)
